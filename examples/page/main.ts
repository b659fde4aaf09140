// CG and Adam train the same model side by side: npm run page
import {
  type Command,
  type Job,
  METHODS,
  type Method,
  type Report,
  type Snapshot,
} from './messages.js';
import { lossChart, paintSurface } from './plots.js';

/** The error maps reach their full colour here. */
const ERROR_LIMIT = 0.1;

function element<T extends HTMLElement = HTMLInputElement>(id: string): T {
  return document.getElementById(id) as T;
}

let workers: Worker[] = [];
let chart = lossChart(element('chart'), readSettings().seconds);

function readSettings(): Omit<Job, 'method'> {
  const number = (id: string): number => Number(element(id).value);
  return {
    backend: element('backend').value || undefined,
    seconds: number('seconds'),
    adam: { rate: number('rate'), batchSize: number('batch') },
  };
}

function showStatus(text: string, hasFailed = false): void {
  element('status').textContent = text;
  element('status').classList.toggle('failed', hasFailed);
  const isRunning = workers.length > 0;
  element('settings').disabled = isRunning;
  element('start').disabled = isRunning;
  element('stop').disabled = !isRunning;
}

function showSnapshot(method: Method, snapshot: Snapshot): void {
  chart.add(method, snapshot);
  element(`${method}-loss`).textContent = snapshot.loss.toExponential(2);
  element(`${method}-steps`).textContent = String(snapshot.steps);
  element(`${method}-seconds`).textContent = snapshot.seconds.toFixed(1);
  paintSurface(element<HTMLCanvasElement>(`${method}-surface`), snapshot.surface, 1);
  paintSurface(element<HTMLCanvasElement>(`${method}-error`), snapshot.error, ERROR_LIMIT);
}

function clearResults(seconds: number): void {
  chart.dispose();
  chart = lossChart(element('chart'), seconds);
  for (const figure of document.querySelectorAll('dd')) figure.textContent = '–';
  for (const canvas of document.querySelectorAll('canvas')) canvas.getContext('2d')?.reset();
}

/** Termination a worker frees its tensors and its backend. */
function endRun(status: string, hasFailed = false): void {
  for (const worker of workers) worker.terminate();
  workers = [];
  showStatus(status, hasFailed);
}

function startRun(): void {
  const settings = readSettings();
  let backend = '';
  let ready = 0;
  let done = 0;

  function receive(method: Method, report: Report): void {
    if (report.kind === 'snapshot') showSnapshot(method, report.snapshot);
    if (report.kind === 'failed') endRun(report.reason, true);
    if (report.kind === 'done' && ++done === METHODS.length) endRun(`Finished on ${backend}.`);
    if (report.kind === 'ready' && ++ready === METHODS.length) {
      backend = report.backend;
      for (const worker of workers) worker.postMessage('go' satisfies Command);
      showStatus(`Training on ${backend}…`);
    }
  }

  clearResults(settings.seconds);
  workers = METHODS.map((method) => {
    const worker = new Worker(new URL('./trainer.ts', import.meta.url), { type: 'module' });
    worker.onmessage = ({ data }) => receive(method, data);
    worker.onerror = ({ message }) => endRun(message ?? 'The trainer did not load.', true);
    worker.postMessage({ ...settings, method } satisfies Command);
    return worker;
  });
  showStatus('Starting the backend…');
}

element('controls').addEventListener('submit', (event) => {
  event.preventDefault();
  startRun();
  element('stop').focus();
});
element('stop').addEventListener('click', () => {
  endRun('Stopped.');
  element('start').focus();
});
showStatus('Ready.');
