// Trains a spam filter with 2²⁰ features: npm start [-- --backend NAME]
import { parseArgs } from 'node:util';
import { fitLinear, SparseMatrix, selectBackend } from 'tfjs-cg';
import { loadSpam } from './spam-data.js';

const { values: flags } = parseArgs({ options: { backend: { type: 'string' } } });
const backend = await selectBackend(flags.backend);
for (const { name, reason } of backend.skipped) console.log(`Skipped ${name}: ${reason}`);

console.log('Hashing the words and word pairs of the SpamAssassin corpus...');
const train = loadSpam((index) => index % 5 !== 0);
const heldOut = loadSpam((index) => index % 5 === 0);
const { rows, columns, values } = train.csr;
console.log(`Training on ${rows} mails, ${columns} features, ${values.length} entries\n`);

const start = performance.now();
const X = SparseMatrix.fromCSR(train.csr);
const model = await fitLinear(X, train.labels, {
  loss: 'logistic',
  l2: 1 / (100 * rows),
  onIteration: ({ iteration, value, gradientNorm }) => {
    if (iteration % 5 !== 0) return;
    const step = String(iteration).padStart(4);
    console.log(
      `${step}  objective ${value.toFixed(7)}  gradient ${gradientNorm.toExponential(1)}`,
    );
  },
});
const seconds = (performance.now() - start) / 1000;

const unseen = SparseMatrix.fromCSR(heldOut.csr);
const predictions = model.predict(unseen);
const correct = (await predictions.data()).filter((label, i) => label === heldOut.labels[i]).length;
const total = heldOut.labels.length;

console.log(`
Backend:     ${backend.name}
Iterations:  ${model.result.iterations} (${model.result.status})
Time:        ${seconds.toFixed(2)} s
Accuracy:    ${((100 * correct) / total).toFixed(2)}% (${correct} of ${total} held-out mails)`);

for (const resource of [predictions, unseen, model, X]) resource.dispose();
