// Loaded before the command. Rank 0 kills rank 1 once it has saved a checkpoint of KILL_AFTER iterations.
import fs from 'node:fs';

const { PMI_RANK, OMPI_COMM_WORLD_RANK, PID_FILE, KILL_AFTER } = process.env;
const rank = Number(PMI_RANK ?? OMPI_COMM_WORLD_RANK);

if (rank === 1) fs.writeFileSync(PID_FILE, `${process.pid}`);

if (rank === 0) {
  // A clock that only counts its readings, so that a slow disk puts off no save.
  let readings = 0;
  performance.now = () => readings++ / 100;

  const { rename } = fs;
  fs.rename = (from, to, done) =>
    rename(from, to, (error) => {
      const { iterations } = JSON.parse(fs.readFileSync(to, 'utf8').split('\n')[0]);
      if (iterations >= Number(KILL_AFTER)) {
        process.kill(Number(fs.readFileSync(PID_FILE, 'utf8')), 'SIGKILL');
      }
      done(error);
    });
}
