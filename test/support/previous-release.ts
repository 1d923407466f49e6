// Earlier releases, built from this repository's history, for tests of what they stored and of serving beside them.
import { execFile, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cli } from './cli.js';
import { serve } from './gateway.js';
import { describeWith, ROOT } from './needs.js';

const run = promisify(execFile);

const isBuilt = (folder) => ['dist/.built', 'node_modules/.'].every((path) => existsSync(`${folder}/${path}`));

/** Suites build a release at the same time, so each uses its own folder, and the first to finish moves it into place. */
async function build(commit, folder) {
  const draft = mkdtempSync(`${folder}-`);
  try {
    await run('git', ['archive', '--output', join(draft, 'source.tar'), commit], { cwd: ROOT });
    await run('tar', ['-xf', 'source.tar'], { cwd: draft });
    symlinkSync(join(ROOT, 'node_modules'), join(draft, 'node_modules'));
    await run(process.execPath, ['scripts/build.js'], { cwd: draft });
    // A link to a checkout that is gone leaves a copy that cannot run.
    if (!isBuilt(folder)) rmSync(folder, { recursive: true, force: true });
    renameSync(draft, folder);
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    if (!isBuilt(folder)) throw error;
  }
}

/** The test helpers for the release at a commit. */
export function releaseAt(commit) {
  const folder = join(tmpdir(), `lear-gateway-release-${commit}`);

  /** Builds the release if necessary, and gives the folder of its package. */
  async function ensureBuilt() {
    if (!isBuilt(folder)) await build(commit, folder);
    return folder;
  }
  const findBin = async () => join(await ensureBuilt(), 'dist/cli/main.js');

  return {
    ensureBuilt,
    /** The settings must be ones that the release knows. */
    serve: async (settings, files, options) => serve(settings, files, { ...options, bin: await findBin() }),
    cli: async (args, options) => cli(args, { ...options, bin: await findBin() }),
    /** For a suite that also needs the release, which a shallow clone or an archive lacks. */
    describeWith(needs, name, body) {
      const present = spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status === 0;
      return describeWith({ ...needs, lacking: present ? [] : [`commit ${commit} in the git history`] }, name, () => {
        beforeAll(ensureBuilt, 240_000);
        body();
      });
    },
  };
}

/** Release 0.1.0. */
export const {
  ensureBuilt: previousRelease,
  serve: servePrevious,
  cli: previousCli,
  describeWith: describeWithPrevious,
} = releaseAt('65cb443');
