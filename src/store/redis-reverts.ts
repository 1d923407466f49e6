import { setTimeout as sleep } from 'node:timers/promises';

const REVERT_RETRY_BASE_MS = 50;
const MAX_PENDING_REVERTS = 10_000;

/** Retries the commands that undo writes until Redis acknowledges them. Every such command must be idempotent. */
export class WriteRevertRetrier {
  readonly #maxCallerWaitMs: number;
  #pendingRevertCount = 0;
  #closed = false;

  constructor(maxCallerWaitMs: number) {
    this.#maxCallerWaitMs = maxCallerWaitMs;
  }

  /**
   * Starts a revert and waits briefly for it, so that a client that retries its request at once finds the write undone.
   */
  async add(send: () => Promise<unknown>): Promise<void> {
    await Promise.race([this.#sendUntilAcknowledged(send), sleep(this.#maxCallerWaitMs, undefined, { ref: false })]);
  }

  close(): void {
    this.#closed = true;
  }

  async #sendUntilAcknowledged(send: () => Promise<unknown>): Promise<void> {
    this.#pendingRevertCount += 1;
    for (;;) {
      const acknowledged = await send().then(
        () => true,
        () => false,
      );
      if (acknowledged || this.#closed || this.#pendingRevertCount > MAX_PENDING_REVERTS) break;
      // The retry delay grows with the number of pending reverts, so that a long Redis outage causes little load.
      await sleep(REVERT_RETRY_BASE_MS + this.#pendingRevertCount / 10, undefined, { ref: false });
    }
    this.#pendingRevertCount -= 1;
  }
}
