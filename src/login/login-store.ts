import type { IncomingMessage } from 'node:http';
import type { Clock } from '../common/clock.js';
import { digest, randomToken } from '../common/secrets.js';
import type { KeyRing } from '../tokens/signing-keys.js';
import type { Owner, Shares } from '../quota/quota.js';
import { newWriteId, replaceOrRevert } from '../store/rollback.js';
import type { Store } from '../store/store.js';
import type { Pending } from '../quota/pending-quota.js';
import { loginFormat, type Attempt, type LoginRecord, type LoginRequest, type Outcome } from './record.js';

export const LOGIN_SECONDS = 15 * 60;
const LOGIN_ID = /^[\w-]{22}$/;

const FINISHED = 'finished';
const keyOf = (id: string): string => `login:${id}`;

/** A login as it was read. Each change takes effect only if nobody changed the login since. */
export interface Login {
  id: string;
  record: LoginRecord;
  stored: string;
}

export type LoginState = 'waiting' | 'expired' | 'refused' | 'accepted' | 'returning';

/** Once a mandate is accepted, its organisation answers for the record. */
const ownerOf = ({ outcome, expiresAt }: LoginRecord): Owner | undefined =>
  outcome?.kind === 'accepted' ? { organization: outcome.admission.organization, expiresAt } : undefined;

export class Logins {
  readonly #pending: Pending;
  readonly #shares: Shares;
  readonly #store: Store;
  readonly #keys: KeyRing;
  readonly #now: Clock;
  readonly #requestSeconds: number;

  constructor(
    requestSeconds: number,
    parts: { store: Store; keys: KeyRing; now: Clock; pending: Pending; shares: Shares },
  ) {
    this.#pending = parts.pending;
    this.#shares = parts.shares;
    this.#requestSeconds = requestSeconds;
    this.#store = parts.store;
    this.#keys = parts.keys;
    this.#now = parts.now;
  }

  /** Gives the login's id. */
  async begin(req: IncomingMessage, request: LoginRequest, browserSecret: string): Promise<string> {
    const id = randomToken();
    const expiresAt = this.#now() + LOGIN_SECONDS * 1000;
    const record = { ...request, browser: digest(browserSecret), expiresAt, attempt: this.#attempt(expiresAt) };
    await this.#pending.enter(req, { key: keyOf(id), value: loginFormat.encode(record), expiresAt }, (place) =>
      this.#store.set(keyOf(id), loginFormat.encode({ ...record, place }), LOGIN_SECONDS),
    );
    return id;
  }

  async find(id: string): Promise<Login | undefined> {
    const stored = LOGIN_ID.test(id) ? await this.#store.get(keyOf(id)) : undefined;
    const record = loginFormat.decode(stored);
    return stored !== undefined && record ? { id, record, stored } : undefined;
  }

  stateOf({ record: { outcome, attempt } }: Login): LoginState {
    if (outcome?.kind === 'refused') return 'refused';
    if (outcome) return outcome.responseCode === undefined ? 'accepted' : 'returning';
    // The key that the request named is gone only if a rotation skipped a step; a fresh code mends that.
    return this.#now() < attempt.expiresAt && this.#keys.find(attempt.keyId) ? 'waiting' : 'expired';
  }

  secondsLeft({ record }: Login): number {
    return Math.max(0, Math.ceil((record.attempt.expiresAt - this.#now()) / 1000));
  }

  /** Spends the attempt's nonces. True for exactly one answer. Rejects with `ShareFull`. */
  settle(login: Login, outcome: Outcome): Promise<boolean> {
    return this.#replace(login, { ...login.record, outcome });
  }

  renew(login: Login): Promise<boolean> {
    const attempt = this.#attempt(login.record.expiresAt);
    return this.#replace(login, { ...login.record, attempt, outcome: undefined });
  }

  /** True for exactly one caller. */
  async close(login: Login): Promise<boolean> {
    const { place, expiresAt } = login.record;
    const closed = await this.#replace(login, undefined);
    if (!closed) return false;
    // No budget counts what is left of it, so that must not stay for the rest of the login's life.
    this.#store.set(keyOf(login.id), FINISHED, 1).catch(() => undefined);
    if (place) this.#pending.leave(place, expiresAt);
    return true;
  }

  async #replace({ id, record, stored }: Login, next: LoginRecord | undefined): Promise<boolean> {
    const written = next && { ...next, writeId: newWriteId() };
    const [key, text] = [keyOf(id), written ? loginFormat.encode(written) : `${FINISHED} ${newWriteId()}`];
    const [before, after] = [ownerOf(record), next && ownerOf(next)];
    if (after) await this.#shares.charge(after, key, text);
    let replaced = false;
    try {
      return (replaced = await replaceOrRevert(this.#store, key, stored, text));
    } finally {
      if (replaced && before) void this.#shares.refund(before, key, stored);
      if (!replaced && after) void this.#shares.refund(after, key, text);
    }
  }

  #attempt(latest: number): Attempt {
    const expiresAt = Math.min(this.#now() + this.#requestSeconds * 1000, latest);
    return { seed: randomToken(32), keyId: this.#keys.signer().kid, expiresAt };
  }
}
