import { setTimeout as sleep } from 'node:timers/promises';

const RETRY_MS = 50;
const MAX_PENDING = 10_000;

/** Sends the commands that undo writes until Redis has answered them. Each is safe to run twice. */
export class Reverts {
  readonly #patienceMs: number;
  #pending = 0;
  #closed = false;

  constructor(patienceMs: number) {
    this.#patienceMs = patienceMs;
  }

  /** Waits a little for the answer, so that a client which repeats its request at once finds the write undone. */
  async add(send: () => Promise<unknown>): Promise<void> {
    await Promise.race([this.#repeat(send), sleep(this.#patienceMs, undefined, { ref: false })]);
  }

  close(): void {
    this.#closed = true;
  }

  async #repeat(send: () => Promise<unknown>): Promise<void> {
    this.#pending += 1;
    for (;;) {
      const answered = await send().then(
        () => true,
        () => false,
      );
      if (answered || this.#closed || this.#pending > MAX_PENDING) break;
      // The pause grows with their number, so that a long outage costs little.
      await sleep(RETRY_MS + this.#pending / 10, undefined, { ref: false });
    }
    this.#pending -= 1;
  }
}
