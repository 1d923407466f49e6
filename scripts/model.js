// Runs the model test with fresh seeds until the time is up, and lists the histories that broke a rule.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';

const { values: options } = parseArgs({
  options: {
    minutes: { type: 'string', default: '60' },
    // Repeats one history, and shrinks it if it fails.
    seed: { type: 'string' },
    // The numbers of rules, with commas between them.
    ignore: { type: 'string', default: '' },
  },
});

// Jest never frees a module, so each batch gets a new process.
const BATCH = 20;
const JEST = ['--experimental-vm-modules', '--disable-warning=ExperimentalWarning', 'node_modules/jest/bin/jest.js'];

function runBatch(seed, count) {
  const shrink = options.seed === undefined ? '' : 'true';
  const env = { MODEL_SEED: seed, MODEL_HISTORIES: count, MODEL_IGNORE: options.ignore, MODEL_SHRINK: shrink };
  const { stdout, stderr } = spawnSync(process.execPath, [...JEST, '--json', 'test/model/'], {
    env: { ...process.env, ...env, CI: 'true' },
    encoding: 'utf8',
    maxBuffer: 64 * 1024 * 1024,
  });
  const results = stdout ? JSON.parse(stdout).testResults[0].assertionResults : [];
  if (results.length !== count) throw new Error(`The model test did not run:\n${stderr}`);
  return results;
}

const start = Date.now();
const minutes = () => (Date.now() - start) / 60_000;
let [total, failed] = [0, 0];
do {
  const results = options.seed === undefined ? runBatch(randomInt(2 ** 30), BATCH) : runBatch(options.seed, 1);
  for (const { title, failureMessages } of results.filter(({ status }) => status !== 'passed')) {
    console.log(`Failed ${title}: ${failureMessages.join('\n').replace(/\n +at .*/g, '')}\n`);
    failed += 1;
  }
  total += results.length;
  console.log(`${total} histories in ${minutes().toFixed(1)} minutes, of which ${failed} failed`);
} while (options.seed === undefined && minutes() < Number(options.minutes));
process.exitCode = failed > 0 ? 1 : 0;
