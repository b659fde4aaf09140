// The entry `tfjs-cg/mpi`, for Node only. It loads no tfjs.

export type { Cluster } from './cluster/cluster.js';
export { connect } from './node/mpi/connect.js';
