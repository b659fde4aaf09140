import { connectionOf } from '../../src/cluster/cluster.js';
import { openCluster } from '../../src/cluster/open.js';

/** Ranks that take turns in this one thread, so that tests need no MPI. */
export function localClusters(size) {
  let waiting = [];
  const sum = (rank, values) =>
    new Promise((resolve, reject) => {
      waiting[rank] = { values, resolve, reject };
      if (waiting.filter(Boolean).length < size) return;
      const all = waiting;
      waiting = [];
      if (all.some((call) => call.values.length !== values.length)) {
        for (const call of all) call.reject(new Error('MPI would hang: the lengths differ.'));
        return;
      }
      const totals = new Float64Array(values.length);
      for (const call of all)
        for (let at = 0; at < totals.length; at++) totals[at] += call.values[at];
      for (const call of all) call.values.set(totals);
      for (const call of all) call.resolve();
    });
  return Array.from({ length: size }, (_, rank) =>
    openCluster({ rank, size, sum: (values) => sum(rank, values), close() {} }),
  );
}

/** What each rank's `work` returns. */
export function onRanks(size, work) {
  return Promise.all(localClusters(size).map((cluster) => work(cluster)));
}

/** What each rank's `work` throws. */
export function errorsOnRanks(size, work) {
  return onRanks(size, (cluster) =>
    work(cluster).then(
      () => undefined,
      (error) => error,
    ),
  );
}

export const trafficOf = (cluster) => ({ ...connectionOf(cluster).traffic });
