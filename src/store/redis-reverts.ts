import { setTimeout as sleep } from 'node:timers/promises';

const RETRY_MS = 50;
const MAX_PENDING = 10_000;

/** Retries the commands that undo writes until Redis acknowledges them. Every such command must be idempotent. */
export class RevertRetrier {
  readonly #maxWaitMs: number;
  #pending = 0;
  #closed = false;

  constructor(maxWaitMs: number) {
    this.#maxWaitMs = maxWaitMs;
  }

  /**
   * Starts a revert and waits briefly for it, so that a client that retries its request at once finds the write undone.
   */
  async add(send: () => Promise<unknown>): Promise<void> {
    await Promise.race([this.#sendUntilAcknowledged(send), sleep(this.#maxWaitMs, undefined, { ref: false })]);
  }

  close(): void {
    this.#closed = true;
  }

  async #sendUntilAcknowledged(send: () => Promise<unknown>): Promise<void> {
    this.#pending += 1;
    for (;;) {
      const acknowledged = await send().then(
        () => true,
        () => false,
      );
      if (acknowledged || this.#closed || this.#pending > MAX_PENDING) break;
      // The retry delay grows with the number of pending reverts, so that a long Redis outage causes little load.
      await sleep(RETRY_MS + this.#pending / 10, undefined, { ref: false });
    }
    this.#pending -= 1;
  }
}
