import { LIMITS } from '../../common/limits.js';
import { OffThread } from '../../common/worker-queue.js';
import { turnsOf } from '../../common/per-tick-limiter.js';
import type { Chain } from '../jades.js';
import { InflatesTooFar } from './bits.js';
import { readList, signerOfList, type Fetched, type ReadList } from './decode.js';

export interface Job {
  step: 'signer' | 'list';
  fetched: Fetched;
}

// What the main thread reads in about a millisecond, which is less than a worker takes to start. Most lists are 16 KB.
const AT_ONCE = { bodyBytes: 64 * 1024, inflatedBytes: 256 * 1024 };
// So that the budget in bytes bounds the length of the queue too.
const LEAST_CHARGE = 512 * 1024;
const IDLE_MS = 200;
const WORKER = {
  script: 'credential/status/worker.js',
  heap: { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 256 },
  timeoutMs: 20_000,
};

/** Reads status lists one at a time: small ones between requests, and large ones in a worker thread. */
export class StatusReader {
  readonly #worker = new OffThread<Job, Chain | ReadList>(WORKER);
  readonly #turn = turnsOf(1);
  #waitingBytes = 0;
  #idle: NodeJS.Timeout | undefined;

  async signerOf(fetched: Fetched): Promise<Chain> {
    if (await this.#inTurn(fetched)) return signerOfList(fetched);
    return (await this.#offThread({ step: 'signer', fetched })) as Chain;
  }

  async read(fetched: Fetched): Promise<ReadList> {
    try {
      if (await this.#inTurn(fetched)) return readList(fetched, AT_ONCE.inflatedBytes);
    } catch (error) {
      if (!(error instanceof InflatesTooFar)) throw error;
    }
    const list = (await this.#offThread({ step: 'list', fetched })) as ReadList;
    return { ...list, bits: { ...list.bits, bytes: Buffer.from(list.bits.bytes.buffer) } };
  }

  /** Whether the main thread may read the document. If so, this resolves when its turn has come. */
  async #inTurn({ body }: Fetched): Promise<boolean> {
    if (body.length > AT_ONCE.bodyBytes) return false;
    await this.#turn();
    return true;
  }

  async #offThread(job: Job): Promise<Chain | ReadList> {
    const charge = Math.max(job.fetched.body.length, LEAST_CHARGE);
    if (this.#waitingBytes + charge > LIMITS.waitingStatusBytes) throw new Error('too many large lists are being read');
    this.#waitingBytes += charge;
    clearTimeout(this.#idle);
    try {
      return await this.#worker.read(job);
    } finally {
      this.#waitingBytes -= charge;
      if (this.#waitingBytes === 0) this.#idle = setTimeout(() => void this.#worker.rest(), IDLE_MS);
    }
  }
}
