import { LRUCache } from 'lru-cache';
import { quote } from '../common/text.js';
import { unknownStatus, type RevocationStatus } from './revocation-status.js';

export interface StatusLookupAttempt {
  url: string;
  run(): Promise<RevocationStatus>;
}

// Long, because the next source is usually a CRL, which may not know yet what the responder does.
const HEDGE_DELAY_MS = 3500;

/**
 * Asks sources in order until one knows. One that is slow is left running while the next is asked, unless there is no
 * limit to the patience.
 */
export class HedgedStatusLookup {
  readonly #timeoutMs: number | undefined;
  /** Those that outlasted their head start and have not answered since. They get none. */
  readonly #slowUrls = new LRUCache<string, true>({ max: 1000 });

  constructor(timeoutMs: number | undefined) {
    this.#timeoutMs = timeoutMs;
  }

  async firstKnownStatus(attempts: readonly StatusLookupAttempt[]): Promise<RevocationStatus> {
    const timers: NodeJS.Timeout[] = [];
    const pending = new Set<StatusLookupAttempt>();
    const why: string[] = [];
    let started = 0;
    let over = false;

    const answer = new Promise<RevocationStatus>((resolve, reject) => {
      const start = (index: number): void => {
        const attempt = attempts[index];
        if (over || index !== started) return;
        if (!attempt) return pending.size === 0 ? resolve(unknownStatus(...why)) : undefined;
        const { url } = attempt;
        started += 1;
        pending.add(attempt);
        const passOver = (): void => {
          if (pending.has(attempt)) this.#slowUrls.set(url, true);
          start(index + 1);
        };
        if (this.#timeoutMs !== undefined)
          timers.push(setTimeout(passOver, this.#slowUrls.has(url) ? 0 : HEDGE_DELAY_MS));
        attempt.run().then((status) => {
          pending.delete(attempt);
          if (status.kind === 'unknown') {
            why.push(...status.why);
            return start(started);
          }
          this.#slowUrls.delete(url);
          resolve(status);
        }, reject);
      };
      const giveUp = (): void =>
        resolve(unknownStatus(...why, ...[...pending].map(({ url }) => `${quote(url)} is too slow`)));
      if (this.#timeoutMs !== undefined) timers.push(setTimeout(giveUp, this.#timeoutMs));
      start(0);
    });

    try {
      return await answer;
    } finally {
      over = true;
      timers.forEach(clearTimeout);
    }
  }
}
