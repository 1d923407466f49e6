// The manual's examples, as files to run.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/needs.js';

/** Saves each block of code that begins with a file's name. */
export function saveExamples(folder) {
  const manual = ['getting-started.md', 'sandbox.md', 'approvals.md'].map((page) =>
    readFileSync(join(ROOT, 'docs', page), 'utf8'),
  );
  for (const [, name, code] of manual.join('').matchAll(/```js\n\/\/ ([\w.]+\.m?js)\n([^]*?)```/g)) {
    writeFileSync(join(folder, name), code);
  }
}
