// Lets suites use modules that Node.js has loaded (see resolver.cjs), and names a suite that leaves something open,
// where Jest says only that some worker did not exit.
import { setTimeout as sleep } from 'node:timers/promises';
import { TestEnvironment } from 'jest-environment-node';

const [LOOKS, PAUSE_MS] = [40, 25];
// The process's own output opens when it is first used.
const OUTPUT = ['PipeWrap', 'TTYWrap'];

function openedSince(before) {
  const open = process.getActiveResourcesInfo().filter((kind) => !OUTPUT.includes(kind));
  for (const kind of before) if (open.includes(kind)) open.splice(open.indexOf(kind), 1);
  return open;
}

export default class Environment extends TestEnvironment {
  #before = process.getActiveResourcesInfo();
  #suite;
  #loadsInJest;

  constructor(config, context) {
    super(config, context);
    this.#suite = context.testPath;
    // A suite has `@loadInJest` if the product must share its globals: fake timers, `process`, or `Promise`.
    this.#loadsInJest = 'loadInJest' in context.docblockPragmas;
    this.global.importOutsideJest = (specifier) => import(specifier);
    // The product tests values with `instanceof`, and tests do the same with its errors.
    if (!this.#loadsInJest) Object.assign(this.global, { Date, Error, TypeError, RangeError, SyntaxError });
  }

  exportConditions() {
    return [...super.exportConditions(), ...(this.#loadsInJest ? [] : ['load-outside-jest'])];
  }

  async teardown() {
    for (let look = 0; look < LOOKS && openedSince(this.#before).length > 0; look++) {
      await sleep(PAUSE_MS);
    }
    const open = openedSince(this.#before);
    if (open.length > 0) process.stderr.write(`${this.#suite} left open: ${open.join(', ')}\n`);
    await super.teardown();
  }
}
