import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A path under the test data that lies beside the checkout. */
export const shared = (...parts) => join(ROOT, '..', 'shared', 'data', ...parts);

/** The full path of a program, or of a file named by its own path; undefined if it is not there. */
export function which(tool) {
  if (tool.startsWith('/')) return existsSync(tool) ? tool : undefined;
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return folders.map((folder) => join(folder, tool)).find((path) => existsSync(path));
}

/**
 * A suite that needs programs or shared data. Without them it is skipped by name, or fails under CI. The body does not
 * run then, so it may read the data while it declares its tests. `lacking` names whatever else is known to be missing.
 */
export function describeWith({ tools = [], data = [], lacking = [] }, name, body) {
  const missing = [
    ...lacking,
    ...tools.filter((tool) => !which(tool)),
    ...data.filter((folder) => !existsSync(shared(folder))).map((folder) => `../shared/data/${folder}`),
  ].join(', ');
  if (!missing) return describe(name, body);

  const notice = `${name}: needs ${missing}`;
  const fail = () => {
    throw new Error(notice);
  };
  // A fork's CI has no copy of the data, and says so.
  const excused = process.env.TEST_DATA === 'optional' && lacking.length === 0 && tools.every((tool) => which(tool));
  if (process.env.CI === 'true' && !excused) return test(name, fail);
  process.stderr.write(`skipped ${notice}\n`);
  return test.skip(notice, fail);
}

/** As `describeWith`, for a suite that packs and installs the package. That takes minutes, so it runs only in CI. */
export const describeInCi = (needs, name, body) =>
  describeWith({ ...needs, lacking: process.env.CI === 'true' ? [] : ['CI=true'] }, name, body);
