import { OffThread } from '../../common/worker-queue.js';
import type { TrustedList } from './model.js';

// A small heap makes V8 collect each document's tree early. The largest list known needs a fifth of it.
const HEAP = { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 512 };

/** Reads trusted lists in a worker thread. */
export class ListReader extends OffThread<Buffer, TrustedList> {
  constructor(closed: AbortSignal) {
    super({ script: 'eidas/lists/worker.js', heap: HEAP, timeoutMs: 120_000, closed });
  }
}
