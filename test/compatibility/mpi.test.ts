import { connect } from 'tfjs-cg/mpi';
import { expect, it } from 'vitest';

it('connects to a cluster of one without a launcher, until that is closed', async () => {
  const cluster = await connect();
  expect(cluster).toMatchObject({ rank: 0, size: 1 });
  expect(await connect()).toBe(cluster);
  await cluster.close();
  await cluster.close();
  await expect(connect()).rejects.toThrow(/closed/);
});
