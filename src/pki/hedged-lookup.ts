import { LRUCache } from 'lru-cache';
import { quoteUntrustedValue } from '../common/text.js';
import { unknownRevocationStatus, type RevocationStatus } from './revocation-status.js';

export interface RevocationLookupAttempt {
  url: string;
  run(): Promise<RevocationStatus>;
}

// How long to wait for one revocation source before also querying the next. The delay is long because the next source
// is usually a CRL, which may be less up to date than the OCSP responder.
const REVOCATION_HEDGE_DELAY_MS = 3500;

/**
 * Queries revocation sources in order until one returns a definite status. If a source is slow, the next is queried in
 * parallel (a hedged request). With no timeout set, the sources are queried strictly one after another.
 */
export class HedgedRevocationLookup {
  readonly #timeoutMs: number | undefined;
  /**
   * URLs that exceeded the hedge delay and have returned no status since. For these URLs, the next source is queried
   * without delay.
   */
  readonly #slowUrls = new LRUCache<string, true>({ max: 1000 });

  constructor(timeoutMs: number | undefined) {
    this.#timeoutMs = timeoutMs;
  }

  async firstKnownStatus(attempts: readonly RevocationLookupAttempt[]): Promise<RevocationStatus> {
    const timers: NodeJS.Timeout[] = [];
    const pending = new Set<RevocationLookupAttempt>();
    const issues: string[] = [];
    let startedCount = 0;
    let finished = false;

    const result = new Promise<RevocationStatus>((resolve, reject) => {
      const startAttempt = (index: number): void => {
        const attempt = attempts[index];
        if (finished || index !== startedCount) return;
        if (!attempt) return pending.size === 0 ? resolve(unknownRevocationStatus(...issues)) : undefined;
        const { url } = attempt;
        startedCount += 1;
        pending.add(attempt);
        const hedge = (): void => {
          if (pending.has(attempt)) this.#slowUrls.set(url, true);
          startAttempt(index + 1);
        };
        if (this.#timeoutMs !== undefined) {
          timers.push(setTimeout(hedge, this.#slowUrls.has(url) ? 0 : REVOCATION_HEDGE_DELAY_MS));
        }
        attempt.run().then((status) => {
          pending.delete(attempt);
          if (status.kind === 'unknown') {
            issues.push(...status.why);
            return startAttempt(startedCount);
          }
          this.#slowUrls.delete(url);
          resolve(status);
        }, reject);
      };
      const resolveAsTimedOut = (): void =>
        resolve(
          unknownRevocationStatus(
            ...issues,
            ...[...pending].map(({ url }) => `${quoteUntrustedValue(url)} is too slow`),
          ),
        );
      if (this.#timeoutMs !== undefined) timers.push(setTimeout(resolveAsTimedOut, this.#timeoutMs));
      startAttempt(0);
    });

    try {
      return await result;
    } finally {
      finished = true;
      timers.forEach(clearTimeout);
    }
  }
}
