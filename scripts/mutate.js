// Breaks checks on purpose, in a scratch copy, and lists those that no test misses. CONTRIBUTING.md has the method.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { parse } from 'yaml';
import { findingsIn } from './mutate/findings.js';
import { mutate } from './mutate/mutants.js';

const FOLDERS =
  'jws did mandate credential pki eidas presentation session tokens revalidation backchannel quota login oidc gate sites approval receipt'.split(
    ' ',
  );
// These take long, or run the gateway in another process, where no mutant is switched on.
const LEFT_OUT =
  'browser|command|replicas|previous-release|property|fuzz|real-lists|proxies|haproxy|nginx|/dev\\.|docs';
const FRESH_RUNS = 2;
const JEST = ['--experimental-vm-modules', '--disable-warning=ExperimentalWarning', 'node_modules/jest/bin/jest.js'];

const { values: options, positionals: suites } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: 'string', default: '1' },
    sample: { type: 'string', default: '300' },
    only: { type: 'string', multiple: true, default: [''] },
  },
});

function copyProject(scratch) {
  const copy = join(scratch, 'project');
  cpSync('.', copy, { recursive: true, filter: (path) => !['node_modules', '.git', '.ci'].includes(basename(path)) });
  symlinkSync(resolve('node_modules'), join(copy, 'node_modules'), 'junction');
  symlinkSync(resolve('../shared'), join(scratch, 'shared'), 'junction');
  return copy;
}

function instrument(copy) {
  const files = FOLDERS.flatMap((folder) =>
    readdirSync(join(copy, 'src', folder), { recursive: true }).map((name) => `src/${folder}/${name}`),
  );
  return files
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) => {
      const { mutants, switched } = mutate(file, readFileSync(join(copy, file), 'utf8'));
      writeFileSync(join(copy, file), switched);
      return mutants;
    });
}

function sampleOf(candidates) {
  const rank = ({ name }) => createHash('sha256').update(`${options.seed} ${name}`).digest().readUIntBE(0, 6);
  const wanted = candidates.filter(({ name }) => options.only.some((part) => name.includes(part)));
  return wanted.sort((a, b) => rank(a) - rank(b)).slice(0, Number(options.sample));
}

function passes(copy, args, env = {}) {
  const all = [...JEST, '--env=./scripts/mutate/environment.js', '--forceExit', '--maxWorkers=1', ...args];
  const { status, signal } = spawnSync(process.execPath, all, {
    cwd: copy,
    env: { ...process.env, ...env },
    stdio: 'ignore',
  });
  if (signal === 'SIGINT') process.exit(130);
  return status === 0;
}

/** Tests that could not simply be repeated run in a new process with the mutant on from the start, the nearest first. */
function settleDoubts(copy, findings) {
  for (const name of findings.alive()) {
    const doubts = findings.all('unsure').filter(({ unsure }) => unsure === name);
    const isNear = (suite) => suite.split('/')[1] === name.split('/')[1];
    const nearestFirst = [...new Set(doubts.map(({ suite }) => suite))].sort((a, b) => isNear(b) - isNear(a));
    const killer = nearestFirst.slice(0, FRESH_RUNS).find((suite) => {
      const tests = doubts.filter((doubt) => doubt.suite === suite).map(({ test }) => test.replace(/\W/g, '.'));
      const args = [suite, `--testNamePattern=${tests.join('|')}`];
      return !passes(copy, args, { MUTANT: name }) && passes(copy, args, { MUTANT: 'none' });
    });
    if (killer) findings.add({ killed: name, suite: killer });
  }
}

const scratch = mkdtempSync(join(tmpdir(), 'lear-mutate-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true })).on('SIGINT', () => process.exit(130));
const copy = copyProject(scratch);
const candidates = instrument(copy);
const sample = sampleOf(candidates);
const explained = parse(readFileSync('scripts/mutate/explained.yaml', 'utf8'));
const findings = findingsIn(copy);
findings.add({ sample: sample.map(({ name }) => name).filter((name) => !explained[name]) });
console.error(`Trying ${sample.length} of ${candidates.length} mutants in ${copy}`);

const usual = [...FOLDERS, 'dome'].map((folder) => `test/${folder}/`);
if (suites.length > 0) passes(copy, suites, { EVERY_TEST: 'true' });
else passes(copy, [...usual, `--testPathIgnorePatterns=/test/.*(${LEFT_OUT})`]);
if (findings.all('reached').length === 0) throw new Error('No suite ran.');
for (const { broken, suite } of findings.all('broken')) console.error(`Fails without a mutant: ${suite}: ${broken}`);
settleDoubts(copy, findings);

const alive = findings.alive();
const reached = new Set(findings.all('reached').flatMap((finding) => finding.reached));
for (const { name, line } of sample.filter((mutant) => alive.includes(mutant.name))) {
  console.log(`${reached.has(name) ? 'survived' : 'not reached'}, line ${line} of ${name}`);
}
const excused = sample.filter(({ name }) => explained[name]).length;
console.log(`${sample.length - excused - alive.length} killed, ${excused} explained, ${alive.length} left`);
process.exitCode = alive.length > 0 ? 1 : 0;
