import type { IncomingMessage } from 'node:http';
import type { Clock } from '../common/clock.js';
import { sha256Base64url } from '../common/secrets.js';
import type { PendingQuota, Reservation } from './pending-quota.js';
import { UsageCounter, getBudgetBytes } from './usage-counter.js';
import type { Store } from '../store/store.js';
import type { Log } from '../telemetry/telemetry.js';
import { RateLimited } from '../server/rate-limited.js';

export interface PendingLoginQuotaOptions {
  maxPendingLogins: number;
  storeBudget: { pendingMegabytes?: number | undefined; pendingPercentPerAddress: number };
}

interface PendingLoginQuotaDeps {
  store: Store;
  now: Clock;
  log: Log;
  getClientNetwork: (req: IncomingMessage) => string;
}

/** For the refusal that a wallet can add to the record, and for the address's ledger. */
const OVERHEAD_BYTES_PER_LOGIN = 1024;
// Unusually large requests leave part of each budget, so that their sender's neighbours can still log in.
const [LARGE_REQUEST_LENGTH, QUOTA_FRACTION_FOR_LARGE_REQUESTS] = [4096, 0.75];
const RETRY_AFTER_SECONDS = 30;
const WARN_EVERY_MS = 60_000;

const toCounterEntries = ({ network, bytes }: Reservation): { key: string; amount: number }[] => [
  { key: `rate:pending:from:${network}`, amount: bytes },
  { key: 'rate:pending:bytes', amount: bytes },
  { key: 'rate:pending:count', amount: 1 },
];

/** Budgets what anyone can leave in the store without a credential, on all replicas together. */
export function createPendingLoginQuota(
  options: PendingLoginQuotaOptions,
  { store, now, log, getClientNetwork }: PendingLoginQuotaDeps,
): PendingQuota {
  const accounts = new UsageCounter(store, now);
  const { pendingMegabytes, pendingPercentPerAddress } = options.storeBudget;
  let warnedAt = -Infinity;

  /** In the order of `entriesOf`. */
  function limitsFor(value: string): { most: number; setting: string }[] {
    const bytes =
      getBudgetBytes(store, pendingMegabytes) *
      (value.length > LARGE_REQUEST_LENGTH ? QUOTA_FRACTION_FOR_LARGE_REQUESTS : 1);
    return [
      { most: Math.floor((bytes * pendingPercentPerAddress) / 100), setting: 'storeBudget.pendingPercentPerAddress' },
      { most: Math.floor(bytes), setting: 'storeBudget.pendingMegabytes' },
      { most: options.maxPendingLogins, setting: 'maxPendingLogins' },
    ];
  }

  function refusal(setting: string | undefined): RateLimited {
    if (now() - warnedAt >= WARN_EVERY_MS) {
      warnedAt = now();
      log.warn({ setting }, 'pending logins have reached a limit');
    }
    return new RateLimited('Too many logins are waiting for a wallet.', RETRY_AFTER_SECONDS);
  }

  const giveBack = (entries: ReturnType<typeof toCounterEntries>, expiresAt: number): Promise<unknown> =>
    Promise.all(entries.map(({ key, amount }) => accounts.release(key, amount, expiresAt)));

  return {
    async reserve(req, { key, value, expiresAt }, write) {
      const place = {
        network: sha256Base64url(getClientNetwork(req)).slice(0, 22),
        bytes: store.estimateBytes(key, value) + OVERHEAD_BYTES_PER_LOGIN,
      };
      const [entries, limits] = [toCounterEntries(place), limitsFor(value)];
      const results = await Promise.allSettled(
        entries.map((entry, at) => accounts.reserve(entry.key, entry.amount, expiresAt, limits[at]?.most)),
      );
      const taken = results.map((result) => result.status === 'fulfilled' && result.value);
      try {
        for (const result of results) if (result.status === 'rejected') throw result.reason;
        if (taken.includes(false)) throw refusal(limits[taken.indexOf(false)]?.setting);
        await write(place);
      } catch (error) {
        void giveBack(
          entries.filter((_, at) => taken[at]),
          expiresAt,
        );
        throw error;
      }
    },
    release: (place, expiresAt) => void giveBack(toCounterEntries(place), expiresAt),
  };
}
