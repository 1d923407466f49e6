import type { IncomingMessage } from 'node:http';
import type { Clock } from '../common/clock.js';
import { digest } from '../common/secrets.js';
import type { Pending, Place } from './pending-quota.js';
import { Accounts, budgetOf } from './usage-counter.js';
import type { Store } from '../store/store.js';
import type { Log } from '../telemetry/telemetry.js';
import { RateLimited } from '../server/rate-limited.js';

export interface PendingOptions {
  maxPendingLogins: number;
  storeBudget: { pendingMegabytes?: number | undefined; pendingPercentPerAddress: number };
}

interface Parts {
  store: Store;
  now: Clock;
  log: Log;
  networkOf: (req: IncomingMessage) => string;
}

/** For the refusal that a wallet can add to the record, and for the address's ledger. */
const BYTES_BESIDE = 1024;
// Unusually large requests leave part of each budget, so that their sender's neighbours can still log in.
const [USUAL_LENGTH, PART_FOR_LARGE] = [4096, 0.75];
const RETRY_AFTER_SECONDS = 30;
const WARN_EVERY_MS = 60_000;

const entriesOf = ({ network, bytes }: Place): { key: string; amount: number }[] => [
  { key: `rate:pending:from:${network}`, amount: bytes },
  { key: 'rate:pending:bytes', amount: bytes },
  { key: 'rate:pending:count', amount: 1 },
];

/** Budgets what anyone can leave in the store without a credential, on all replicas together. */
export function createPending(options: PendingOptions, { store, now, log, networkOf }: Parts): Pending {
  const accounts = new Accounts(store, now);
  const { pendingMegabytes, pendingPercentPerAddress } = options.storeBudget;
  let warnedAt = -Infinity;

  /** In the order of `entriesOf`. */
  function limitsFor(value: string): { most: number; setting: string }[] {
    const bytes = budgetOf(store, pendingMegabytes) * (value.length > USUAL_LENGTH ? PART_FOR_LARGE : 1);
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

  const giveBack = (entries: ReturnType<typeof entriesOf>, expiresAt: number): Promise<unknown> =>
    Promise.all(entries.map(({ key, amount }) => accounts.giveBack(key, amount, expiresAt)));

  return {
    async enter(req, { key, value, expiresAt }, write) {
      const place = { network: digest(networkOf(req)).slice(0, 22), bytes: store.weigh(key, value) + BYTES_BESIDE };
      const [entries, limits] = [entriesOf(place), limitsFor(value)];
      const results = await Promise.allSettled(
        entries.map((entry, at) => accounts.take(entry.key, entry.amount, expiresAt, limits[at]?.most)),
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
    leave: (place, expiresAt) => void giveBack(entriesOf(place), expiresAt),
  };
}
