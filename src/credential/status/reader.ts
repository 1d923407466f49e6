import { GatewayError } from '../../common/errors.js';
import { INPUT_LIMITS } from '../../common/limits.js';
import { WorkerQueue } from '../../common/worker-queue.js';
import { createPerTickLimiter } from '../../common/per-tick-limiter.js';
import type { X5cChain } from '../jades.js';
import {
  decodeStatusList,
  verifyStatusListSignature,
  type RawStatusListDocument,
  type DecodedStatusList,
} from './decode.js';

export interface StatusListWorkerJob {
  step: 'signer' | 'list';
  fetched: RawStatusListDocument;
}

// The main thread decodes a status list of this size in about a millisecond, less than a worker thread takes to start.
const MAIN_THREAD_DECODE_LIMITS = { bodyBytes: 64 * 1024, inflatedBytes: 256 * 1024 };
// Each queued job counts as at least this size, so that the queue's byte limit also limits its length.
const MIN_BYTES_CHARGED_PER_QUEUED_JOB = 512 * 1024;
const WORKER_IDLE_TIMEOUT_MS = 200;
const STATUS_LIST_WORKER_OPTIONS = {
  script: 'credential/status/worker.js',
  heap: { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 256 },
  timeoutMs: 20_000,
};

/** Decodes status lists one at a time: small lists on the main thread, and large lists in a worker thread. */
export class StatusListReader {
  readonly #worker = new WorkerQueue<StatusListWorkerJob, X5cChain | DecodedStatusList>(STATUS_LIST_WORKER_OPTIONS);
  readonly #waitForTick = createPerTickLimiter(1);
  #queuedBytes = 0;
  #workerIdleTimer: NodeJS.Timeout | undefined;

  async verifySignature(fetched: RawStatusListDocument): Promise<X5cChain> {
    if (await this.#waitForMainThreadIfSmall(fetched)) return verifyStatusListSignature(fetched);
    return (await this.#runInWorker({ step: 'signer', fetched })) as X5cChain;
  }

  async read(fetched: RawStatusListDocument): Promise<DecodedStatusList> {
    try {
      if (await this.#waitForMainThreadIfSmall(fetched)) {
        return decodeStatusList(fetched, MAIN_THREAD_DECODE_LIMITS.inflatedBytes);
      }
    } catch (error) {
      // A list that inflates past the main thread's limit is decoded again in the worker thread.
      if (!(error instanceof GatewayError && error.reason === 'too_large')) throw error;
    }
    const list = (await this.#runInWorker({ step: 'list', fetched })) as DecodedStatusList;
    return { ...list, bits: { ...list.bits, bytes: Buffer.from(list.bits.bytes.buffer) } };
  }

  /** Resolves with false if a list is too large for the main thread, and otherwise with true once the list may be decoded. */
  async #waitForMainThreadIfSmall({ body }: RawStatusListDocument): Promise<boolean> {
    if (body.length > MAIN_THREAD_DECODE_LIMITS.bodyBytes) return false;
    await this.#waitForTick();
    return true;
  }

  async #runInWorker(job: StatusListWorkerJob): Promise<X5cChain | DecodedStatusList> {
    const jobBytes = Math.max(job.fetched.body.length, MIN_BYTES_CHARGED_PER_QUEUED_JOB);
    if (this.#queuedBytes + jobBytes > INPUT_LIMITS.waitingStatusBytes) {
      throw new Error('too many large lists are being read');
    }
    this.#queuedBytes += jobBytes;
    clearTimeout(this.#workerIdleTimer);
    try {
      return await this.#worker.run(job);
    } finally {
      this.#queuedBytes -= jobBytes;
      if (this.#queuedBytes === 0) {
        this.#workerIdleTimer = setTimeout(() => void this.#worker.stopWorker(), WORKER_IDLE_TIMEOUT_MS);
      }
    }
  }
}
