// Rank 1 ends as the argument says, while the others wait for it.
import { connect } from 'tfjs-cg/mpi';
import { Ranks } from '../../../src/cluster/ranks.js';

const [ending, when] = process.argv.slice(2);
const endings = {
  exit: () => process.exit(3),
  exitCode() {
    process.exitCode = 3;
  },
  throw() {
    throw new Error('Rank 1 gives up.');
  },
  kill: () => process.kill(process.pid, 'SIGKILL'),
  return() {},
  success: () => process.exit(0),
  library() {
    process.env.TFJS_CG_MPI_LIBRARY = 'libabsent.so';
  },
};
const isChosen = (process.env.PMI_RANK ?? process.env.PMIX_RANK) === '1';

if (isChosen && when === 'before connect') endings[ending]();
const cluster = await connect();
const count = () => Ranks.run(cluster, {}, (ranks) => ranks.totals(1));
await count();
if (isChosen && when === 'between runs') endings[ending]();
else console.log(`Counted ${await count()}.`);
if (when === 'at the end') endings[ending]();
