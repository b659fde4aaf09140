// The ranks give vectors of different lengths, which MPI refuses.
import { connect } from 'tfjs-cg/mpi';
import { connectionOf } from '../../../src/cluster/cluster.js';

const cluster = await connect();
const { transport } = connectionOf(cluster);
await transport.sum(new Float64Array(2 ** (16 + cluster.rank))).catch(async (error) => {
  const next = await transport.sum(new Float64Array(1)).catch((thrown) => thrown);
  console.log(`Caught ${next === error ? 'twice' : 'once'}: ${error.message}`);
});
