import type { IncomingMessage } from 'node:http';
import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import { sha256Base64url } from '../common/secrets.js';
import type { RateLimitBucketName } from '../http/route.js';
import { StoreFull, type Store } from '../store/store.js';
import type { Log } from '../telemetry/telemetry.js';
import { getClientIpv4OrIpv6Prefix, type IsTrustedProxy } from './client-address.js';
import { RateLimited } from '../http/rate-limited.js';

export type PerMinuteLimitsByBucket = Record<RateLimitBucketName, number>;

export interface RateLimiter {
  /** Counts the request against the rate limit of its IP address. Rejects with `RateLimited` or `StoreUnavailable`. */
  check(bucket: RateLimitBucketName, req: IncomingMessage): Promise<void>;
}

interface RateLimiterDeps {
  store: Store;
  rateLimit: PerMinuteLimitsByBucket | false;
  isTrustedProxy: IsTrustedProxy;
  now: Clock;
  log?: Log;
}

interface RateLimitWindowCounter {
  minute: number;
  /** The request count last returned by the shared store, plus the requests that this replica has seen since. */
  count: number;
  unreported: number;
}

const MINUTE_MS = 60_000;

/**
 * Creates the per-IP rate limiter. Each replica counts locally, and adds its count to the shared store whenever an
 * address has used another 1% of its limit. Ordinary users and already rejected floods therefore cost no store round
 * trip, and each replica may exceed the limit by 1%.
 */
export function createRateLimiter({ store, rateLimit, isTrustedProxy, now, log }: RateLimiterDeps): RateLimiter {
  const counters = new LRUCache<string, RateLimitWindowCounter>({ max: 50_000 });
  let lastWarnedMinute = 0;

  function refuse(bucket: RateLimitBucketName, req: IncomingMessage, minute: number): never {
    if (lastWarnedMinute !== minute) {
      lastWarnedMinute = minute;
      const isUntrustedProxy = 'x-forwarded-for' in req.headers && !isTrustedProxy(req.socket.remoteAddress ?? '');
      const hint = isUntrustedProxy ? '; if it is your proxy, add it to trustedProxies' : '';
      log?.warn({ bucket }, `an address is past its rate limit${hint}`);
    }
    const seconds = Math.max(1, Math.ceil(((minute + 1) * MINUTE_MS - now()) / 1000));
    throw new RateLimited('Too many requests came from this address.', seconds);
  }

  async function check(bucket: RateLimitBucketName, req: IncomingMessage): Promise<void> {
    if (!rateLimit) return;
    const limit = rateLimit[bucket];
    const minute = Math.floor(now() / MINUTE_MS);
    const key = `${bucket} ${getClientIpv4OrIpv6Prefix(req, isTrustedProxy)}`;
    let counter = counters.get(key);
    if (counter?.minute !== minute) counters.set(key, (counter = { minute, count: 0, unreported: 0 }));

    if (counter.count >= limit) refuse(bucket, req, minute);
    counter.count++;
    if (++counter.unreported < limit / 100) return;

    const batch = counter.unreported;
    counter.unreported = 0;
    const sharedCount = await store
      .increment(`rate:${minute}:${sha256Base64url(key)}`, batch, (2 * MINUTE_MS) / 1000)
      .catch((error: unknown) => {
        // If the store is out of memory, fall back to this replica's local count, so that logout and revocation keep
        // working.
        if (error instanceof StoreFull) return 0;
        throw error;
      });
    counter.count = Math.max(counter.count, sharedCount + counter.unreported);
    if (sharedCount > limit) refuse(bucket, req, minute);
  }

  return { check };
}
