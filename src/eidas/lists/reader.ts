import { WorkerQueue } from '../../common/worker-queue.js';
import type { TrustedList } from './model.js';

// A small heap makes V8 collect each document's tree early. The largest list known needs a fifth of it.
const WORKER_HEAP_LIMITS = { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 512 };

/** Reads trusted lists in a worker thread. */
export class TrustedListReader extends WorkerQueue<Buffer, TrustedList> {
  constructor(closeSignal: AbortSignal) {
    super({ script: 'eidas/lists/worker.js', heap: WORKER_HEAP_LIMITS, timeoutMs: 120_000, closeSignal });
  }
}
