import type { IncomingMessage } from 'node:http';
import type { Clock } from '../common/clock.js';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import type { KeyRing } from '../tokens/signing-keys.js';
import type { OrganizationOwnedRecord, StorageQuota } from '../quota/quota.js';
import { generateWriteId, compareAndSwapRevertingOnError } from '../store/rollback.js';
import type { Store } from '../store/store.js';
import {
  loginRecordFormat,
  type LoginAttempt,
  type LoginRecord,
  type LoginRequest,
  type LoginOutcome,
} from './record.js';

export const LOGIN_TTL_SECONDS = 15 * 60;
const LOGIN_ID_PATTERN = /^[\w-]{22}$/;

const FINISHED_LOGIN_MARKER = 'finished';
const toLoginStoreKey = (id: string): string => `login:${id}`;

/**
 * A snapshot of a stored login. Updates compare-and-swap against `stored`, so they fail if the login has changed since
 * it was read.
 */
export interface PendingLogin {
  id: string;
  record: LoginRecord;
  stored: string;
}

export type LoginStatus = 'waiting' | 'expired' | 'refused' | 'accepted' | 'returning';

/**
 * Once the wallet's credential is accepted, the login record counts against the storage quota of the credential's
 * organization.
 */
const getQuotaOwner = ({ outcome, expiresAt }: LoginRecord): OrganizationOwnedRecord | undefined =>
  outcome?.kind === 'accepted' ? { organization: outcome.admission.organization, expiresAt } : undefined;

export class LoginStore {
  readonly #quota: StorageQuota;
  readonly #store: Store;
  readonly #signingKeys: KeyRing;
  readonly #now: Clock;
  readonly #attemptLifetimeSeconds: number;

  constructor(attemptLifetimeSeconds: number, deps: { store: Store; keys: KeyRing; now: Clock; quota: StorageQuota }) {
    this.#quota = deps.quota;
    this.#attemptLifetimeSeconds = attemptLifetimeSeconds;
    this.#store = deps.store;
    this.#signingKeys = deps.keys;
    this.#now = deps.now;
  }

  /** Stores a new pending login and returns its ID. */
  async create(req: IncomingMessage, request: LoginRequest, browserSecret: string): Promise<string> {
    const id = randomToken();
    const expiresAt = this.#now() + LOGIN_TTL_SECONDS * 1000;
    const record = {
      ...request,
      browser: sha256Base64url(browserSecret),
      expiresAt,
      attempt: this.#createAttempt(expiresAt),
    };
    await this.#quota.reservePending(
      req,
      { key: toLoginStoreKey(id), value: loginRecordFormat.encode(record), expiresAt },
      (reservation) =>
        this.#store.set(
          toLoginStoreKey(id),
          loginRecordFormat.encode({ ...record, place: reservation }),
          LOGIN_TTL_SECONDS,
        ),
    );
    return id;
  }

  async find(id: string): Promise<PendingLogin | undefined> {
    const stored = LOGIN_ID_PATTERN.test(id) ? await this.#store.get(toLoginStoreKey(id)) : undefined;
    const record = loginRecordFormat.decode(stored);
    return stored !== undefined && record ? { id, record, stored } : undefined;
  }

  getStatus({ record: { outcome, attempt } }: PendingLogin): LoginStatus {
    if (outcome?.kind === 'refused') return 'refused';
    if (outcome) return outcome.responseCode === undefined ? 'accepted' : 'returning';
    // An attempt also expires if its signing key was removed, which happens only if a key rotation skipped a step.
    // Renewing the attempt fixes that.
    return this.#now() < attempt.expiresAt && this.#signingKeys.find(attempt.keyId) ? 'waiting' : 'expired';
  }

  getAttemptSecondsLeft({ record }: PendingLogin): number {
    return Math.max(0, Math.ceil((record.attempt.expiresAt - this.#now()) / 1000));
  }

  /**
   * Stores the outcome, which consumes the attempt's nonces. Returns true for only one wallet response. Rejects with
   * `QuotaExceeded`.
   */
  setOutcome(login: PendingLogin, outcome: LoginOutcome): Promise<boolean> {
    return this.#compareAndSwap(login, { ...login.record, outcome });
  }

  renewAttempt(login: PendingLogin): Promise<boolean> {
    const attempt = this.#createAttempt(login.record.expiresAt);
    return this.#compareAndSwap(login, { ...login.record, attempt, outcome: undefined });
  }

  /** Marks the login as finished. Of several concurrent callers, exactly one gets true. */
  async close(login: PendingLogin): Promise<boolean> {
    const { place: reservation, expiresAt } = login.record;
    const closed = await this.#compareAndSwap(login, undefined);
    if (!closed) return false;
    // No quota counts the marker of a finished login, so expire the marker after one second instead of at the login's
    // original expiry.
    this.#store.set(toLoginStoreKey(login.id), FINISHED_LOGIN_MARKER, 1).catch(() => undefined);
    if (reservation) this.#quota.releasePending(reservation, expiresAt);
    return true;
  }

  async #compareAndSwap({ id, record, stored }: PendingLogin, next: LoginRecord | undefined): Promise<boolean> {
    const written = next && { ...next, writeId: generateWriteId() };
    const [key, text] = [
      toLoginStoreKey(id),
      written ? loginRecordFormat.encode(written) : `${FINISHED_LOGIN_MARKER} ${generateWriteId()}`,
    ];
    const [previousOwner, nextOwner] = [getQuotaOwner(record), next && getQuotaOwner(next)];
    if (nextOwner) await this.#quota.charge(nextOwner, key, text);
    let replaced = false;
    try {
      return (replaced = await compareAndSwapRevertingOnError(this.#store, key, stored, text));
    } finally {
      if (replaced && previousOwner) void this.#quota.refund(previousOwner, key, stored);
      if (!replaced && nextOwner) void this.#quota.refund(nextOwner, key, text);
    }
  }

  #createAttempt(notAfter: number): LoginAttempt {
    const expiresAt = Math.min(this.#now() + this.#attemptLifetimeSeconds * 1000, notAfter);
    return { seed: randomToken(32), keyId: this.#signingKeys.getSigningKey().kid, expiresAt };
  }
}
