import { LIMITS } from '../../common/limits.js';
import { WorkerQueue } from '../../common/worker-queue.js';
import { perTickLimiter } from '../../common/per-tick-limiter.js';
import type { X5cChain } from '../jades.js';
import { InflateLimitError } from './bits.js';
import {
  decodeStatusList,
  verifyStatusListSignature,
  type FetchedStatusList,
  type DecodedStatusList,
} from './decode.js';

export interface StatusWorkerJob {
  step: 'signer' | 'list';
  fetched: FetchedStatusList;
}

// What the main thread reads in about a millisecond, which is less than a worker takes to start. Most lists are 16 KB.
const MAIN_THREAD_LIMITS = { bodyBytes: 64 * 1024, inflatedBytes: 256 * 1024 };
// So that the budget in bytes bounds the length of the queue too.
const MIN_QUEUED_JOB_BYTES = 512 * 1024;
const WORKER_IDLE_MS = 200;
const WORKER_OPTIONS = {
  script: 'credential/status/worker.js',
  heap: { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 256 },
  timeoutMs: 20_000,
};

/** Reads status lists one at a time: small ones between requests, and large ones in a worker thread. */
export class StatusListReader {
  readonly #worker = new WorkerQueue<StatusWorkerJob, X5cChain | DecodedStatusList>(WORKER_OPTIONS);
  readonly #waitForTick = perTickLimiter(1);
  #queuedBytes = 0;
  #idleTimer: NodeJS.Timeout | undefined;

  async verifySignature(fetched: FetchedStatusList): Promise<X5cChain> {
    if (await this.#acquireMainThreadSlot(fetched)) return verifyStatusListSignature(fetched);
    return (await this.#runInWorker({ step: 'signer', fetched })) as X5cChain;
  }

  async read(fetched: FetchedStatusList): Promise<DecodedStatusList> {
    try {
      if (await this.#acquireMainThreadSlot(fetched))
        return decodeStatusList(fetched, MAIN_THREAD_LIMITS.inflatedBytes);
    } catch (error) {
      if (!(error instanceof InflateLimitError)) throw error;
    }
    const list = (await this.#runInWorker({ step: 'list', fetched })) as DecodedStatusList;
    return { ...list, bits: { ...list.bits, bytes: Buffer.from(list.bits.bytes.buffer) } };
  }

  /** Whether the main thread may read the document. If so, this resolves when its turn has come. */
  async #acquireMainThreadSlot({ body }: FetchedStatusList): Promise<boolean> {
    if (body.length > MAIN_THREAD_LIMITS.bodyBytes) return false;
    await this.#waitForTick();
    return true;
  }

  async #runInWorker(job: StatusWorkerJob): Promise<X5cChain | DecodedStatusList> {
    const charge = Math.max(job.fetched.body.length, MIN_QUEUED_JOB_BYTES);
    if (this.#queuedBytes + charge > LIMITS.waitingStatusBytes) throw new Error('too many large lists are being read');
    this.#queuedBytes += charge;
    clearTimeout(this.#idleTimer);
    try {
      return await this.#worker.run(job);
    } finally {
      this.#queuedBytes -= charge;
      if (this.#queuedBytes === 0) this.#idleTimer = setTimeout(() => void this.#worker.stopWorker(), WORKER_IDLE_MS);
    }
  }
}
