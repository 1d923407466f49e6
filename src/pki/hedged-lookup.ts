import { LRUCache } from 'lru-cache';
import { quote } from '../common/text.js';
import { unknown, type Status } from './revocation-status.js';

export interface Attempt {
  url: string;
  ask(): Promise<Status>;
}

// Long, because the next source is usually a CRL, which may not know yet what the responder does.
const HEAD_START_MS = 3500;

/**
 * Asks sources in order until one knows. One that is slow is left running while the next is asked, unless there is no
 * limit to the patience.
 */
export class FirstAnswer {
  readonly #patienceMs: number | undefined;
  /** Those that outlasted their head start and have not answered since. They get none. */
  readonly #slow = new LRUCache<string, true>({ max: 1000 });

  constructor(patienceMs: number | undefined) {
    this.#patienceMs = patienceMs;
  }

  async of(attempts: readonly Attempt[]): Promise<Status> {
    const timers: NodeJS.Timeout[] = [];
    const pending = new Set<Attempt>();
    const why: string[] = [];
    let started = 0;
    let over = false;

    const answer = new Promise<Status>((resolve, reject) => {
      const start = (index: number): void => {
        const attempt = attempts[index];
        if (over || index !== started) return;
        if (!attempt) return pending.size === 0 ? resolve(unknown(...why)) : undefined;
        const { url } = attempt;
        started += 1;
        pending.add(attempt);
        const passOver = (): void => {
          if (pending.has(attempt)) this.#slow.set(url, true);
          start(index + 1);
        };
        if (this.#patienceMs !== undefined) timers.push(setTimeout(passOver, this.#slow.has(url) ? 0 : HEAD_START_MS));
        attempt.ask().then((status) => {
          pending.delete(attempt);
          if (status.kind === 'unknown') {
            why.push(...status.why);
            return start(started);
          }
          this.#slow.delete(url);
          resolve(status);
        }, reject);
      };
      const giveUp = (): void =>
        resolve(unknown(...why, ...[...pending].map(({ url }) => `${quote(url)} is too slow`)));
      if (this.#patienceMs !== undefined) timers.push(setTimeout(giveUp, this.#patienceMs));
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
