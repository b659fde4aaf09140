import { createRequire } from 'node:module';
import { Command, Option } from 'commander';
import { LOSS_NAMES } from '../glm/losses.js';
import { DATE_ORDERS } from '../table/dates.js';
import { MISSING_POLICIES } from '../table/missing.js';
import { BACKENDS } from './device.js';
import * as value from './flag-values.js';
import type { FitFlags, PredictFlags } from './flags.js';
import type { Job } from './job.js';
import { printable, type Terminal } from './terminal.js';

const DATA_FILE = 'a CSV, TSV or LIBSVM file, gzipped or not; - is standard input';

const FIT_EXAMPLES = `
  tfjs-cg fit houses.csv --target price --out model.json
  tfjs-cg fit patients.csv --target outcome --cv --holdout 0.2
  tfjs-cg fit genes.tsv --target yield --l1 auto --json
  tfjs-cg fit policies.csv --target claims --loss poisson --offset log_years
  tfjs-cg fit mail.svm.gz --loss logistic --l2 1e-4 --test new-mail.svm
  mpirun -n 8 tfjs-cg fit part-*.svm --loss logistic --l2 1e-6 --mpi`;

const PREDICT_EXAMPLES = `
  tfjs-cg predict model.json new-houses.csv --keep id --out prices.csv
  tfjs-cg predict model.json new-mail.svm --probabilities --json`;

const EXIT_CODES = `
Exit codes:
  0 done   2 wrong usage   3 bad data or model file
  4 the fit did not converge   5 the output cannot be written   1 a bug`;

export function createProgram(terminal: Terminal, job: Job): Command {
  const { stdout, stderr } = terminal.streams;
  const program = new Command('tfjs-cg')
    .description('Regularized linear models for tables and LIBSVM files.')
    .version(ownVersion())
    .exitOverride()
    .configureOutput({
      writeOut: (text) => stdout.write(text),
      writeErr: (text) =>
        job.holdsUsageErrors || stderr.write(text.split('\n').map(printable).join('\n')),
    })
    .showHelpAfterError('Add --help for the options and examples.')
    .addHelpText('after', `\nExamples:${FIT_EXAMPLES}${PREDICT_EXAMPLES}`)
    .addHelpText('afterAll', EXIT_CODES)
    .hook('preAction', (_, command) => {
      terminal.quiet = command.opts().quiet === true;
    });
  // Each command loads only its own code.
  defineFit(program.command('fit')).action(async (files: string[], flags: FitFlags) => {
    await job.start(flags);
    await (await import('./fit.js')).fit(files, flags, terminal, job);
  });
  definePredict(program.command('predict')).action(
    async (model: string, file: string, flags: PredictFlags) => {
      await (await import('./predict.js')).predict(model, file, flags, terminal);
    },
  );
  return program;
}

function ownVersion(): string {
  return createRequire(import.meta.url)('tfjs-cg/package.json').version;
}

function choice(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices);
}

// biome-ignore format: one flag a line
function defineFit(command: Command): Command {
  command
    .summary('fit a model to a file')
    .description('Fit a linear model: minimise mean(loss) + (l2/2)‖w‖² + l1‖w‖₁.')
    .argument('<file...>', `${DATA_FILE}; several LIBSVM files are read as one`)
    .addHelpText('after', `\nExamples:${FIT_EXAMPLES}`)
    .optionsGroup('Model:')
    .option('-t, --target <name>', 'the column to predict (default: the last)', value.nonEmpty)
    .addOption(choice('--loss <name>', 'by default squared, or for a text target logistic or softmax', LOSS_NAMES))
    .option('--l2 <value>', 'ridge penalty (default: 0); a list, or auto, is cross-validated', value.penalty)
    .option('--l1 <value>', 'lasso penalty, likewise', value.penalty)
    .option('--penalty-factor <pairs>', "multiplies features' penalties, as in age=0,dose=2", value.penaltyFactors)
    .option('--lower-bound <value>', 'on every weight, or on some, as in age=0,dose=-1', value.lowerBounds)
    .option('--upper-bound <value>', 'likewise', value.upperBounds)
    .option('--offset <name>', 'a column to add to the margin, such as a log exposure', value.nonEmpty)
    .option('--no-intercept', 'fit no intercept')
    .option('--sample-weight <name>', "the column of the rows' weights", value.nonEmpty)
    .option('--class-weight <weights>', 'balanced, or pairs such as yes=5,no=1', value.classWeights)
    .option('--huber-delta <size>', 'where the huber loss turns linear (default: 1)', value.positive)
    .optionsGroup('Validation:')
    .addOption(new Option('--cv [folds]', 'cross-validate, choosing l2 unless a penalty is given').preset('5').argParser(value.wholeNumber(2)))
    .addOption(new Option('--l1-ratio <share>', 'cross-validate an elastic net with this l1/(l1 + l2)').argParser(value.share).conflicts(['l1', 'l2']))
    .option('--holdout <fraction>', 'keep this share of the rows out of the fit, and score on them', value.fraction)
    .option('--test <file>', 'score on the rows of this file', value.nonEmpty)
    .option('--seed <number>', 'decides the folds and the held-out rows (default: 0)', value.wholeNumber(0))
    .optionsGroup('Solver:')
    .addOption(choice('--backend <name>', 'by default float64, or for a large file wasm or a GPU', BACKENDS))
    .option('--max-iterations <count>', 'for each fit (default: 10000)', value.wholeNumber(0))
    .option('--max-seconds <seconds>', 'for all the fitting (default: no limit)', value.positive)
    .option('--allow-unconverged', 'take a fit that stops short as a success')
    .option('--mpi', 'divide the rows of LIBSVM files among the processes of mpirun or srun')
    .option('--checkpoint <file>', 'save progress here, and resume from it if it exists', value.nonEmpty)
    .optionsGroup('Output:')
    .option('-o, --out <file>', 'save the model, for predict', value.nonEmpty)
    .option('--json', 'print the coefficients and all else as JSON');
  return withSharedFlags(command)
    .option('--columns <names>', 'use only these columns as features', value.names)
    .option('--text-columns <names>', 'take these as categories, such as postcodes', value.names)
    .option('--number-columns <names>', 'insist that these hold numbers', value.names);
}

function definePredict(command: Command): Command {
  command
    .summary('apply a saved model to a file')
    .description("Print a prediction for each row, as CSV. A table's columns are matched by name.")
    .argument('<model>', 'a file saved by fit --out, or by the library')
    .argument('<file>', DATA_FILE)
    .addHelpText('after', `\nExamples:${PREDICT_EXAMPLES}`)
    .optionsGroup('Output:')
    .option('-o, --out <file>', 'write to this file, not to standard output', value.nonEmpty)
    .option('-p, --probabilities', "add each class's probability (logistic and softmax)")
    .option(
      '--keep <names>',
      'copy these columns to the output, such as an identifier',
      value.names,
    )
    .option('--json', 'write JSON, not CSV');
  return withSharedFlags(command);
}

// biome-ignore format: one flag a line
function withSharedFlags(command: Command): Command {
  return command
    .option('-q, --quiet', 'leave out notes and progress')
    .optionsGroup('Input (detected unless given):')
    .addOption(choice('--format <name>', 'the kind of file', ['csv', 'tsv', 'libsvm']))
    .option('--index-base <0|1>', "a LIBSVM file's first index", value.indexBase)
    .option('--delimiter <character>', 'between fields, such as ";" or tab', value.delimiter)
    .addOption(choice('--decimal <mark>', 'the decimal mark', ['.', ',']))
    .option('--encoding <name>', 'such as utf-8, windows-1252 or shift_jis', value.nonEmpty)
    .option('--header', 'the first row holds names')
    .option('--no-header', 'the first row holds data')
    .option('--skip-lines <count>', 'pass over the first lines', value.wholeNumber(0))
    .option('--comment <mark>', 'pass over lines that start with this', value.nonEmpty)
    .addOption(choice('--date-order <order>', 'for dates such as 03/04/2020', DATE_ORDERS))
    .addOption(choice('--missing <policy>', 'what to do about missing values (default: fill)', MISSING_POLICIES))
    .optionsGroup('Columns (names, or positions from 1, between commas):')
    .option('--allow-unseen', 'give no weight to a category that the fit did not see')
    .option('--rename <old=new>', "match a column of new data to one of the model's", value.renames)
    .option('--ignore <names>', 'leave these columns out', value.names);
}
