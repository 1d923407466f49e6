import type { Clock } from '../common/clock.js';
import { randomToken } from '../common/secrets.js';
import type { CredentialStatusDependencies } from '../credential/dependencies/model.js';
import type { QuotaChargeOptions, StorageQuota } from '../quota/quota.js';
import { FORCED_WRITE_OPTIONS, type Store } from '../store/store.js';
import { TokenRejected } from './caller.js';
import { RECEIPT_KEY_PREFIX } from './receipt-store.js';
import {
  SESSION_KEY_PREFIX,
  sessionRecordFormat,
  type AuthenticationResult,
  type Session,
  type SessionRecord,
} from './record.js';
import { SsoSessionStore } from './sso-session-store.js';

/**
 * Why a session ends: `requested` by a logout, a token revocation or an operator; `invalidated` because its mandate is
 * no longer valid; or `discarded` because its app never received the session.
 */
export type SessionEndKind = 'requested' | 'invalidated' | 'discarded';

/** Deletes or refunds records that belonged to an ended session. A failure of the cleanup is ignored. */
export type EndedSessionCleanup = () => Promise<unknown>;

/** Lets another module keep its own records for each session, such as refresh tokens or a logout notice. */
export interface SessionHooks {
  /** Runs after a new session's record is stored. `dependencies` lists the status sources of the session's credential. */
  onBegin?(session: Session, dependencies: CredentialStatusDependencies | undefined): Promise<void>;
  /**
   * Runs before a session's record is deleted. The returned cleanup runs after the deletion, and only in the one
   * request that actually deleted the record.
   */
  onEnd?(
    session: Session,
    kind: SessionEndKind,
  ): EndedSessionCleanup | undefined | Promise<EndedSessionCleanup | undefined>;
}

// The first characters of a stored record are enough to distinguish a live session from an ended session's tombstone.
const SESSION_RECORD_HEAD_LENGTH = 16;
const LIVE_SESSION_RECORD_PATTERN = /^\{"v":\d+,(?!"ended")/;

export const createSessionEndedError = (): TokenRejected =>
  new TokenRejected('session_ended', 'The session has ended.');

/** Creates, reads and ends stored sessions. Checking that a session's mandate is still valid is left to revalidation. */
export class SessionStore {
  readonly #store: Store;
  readonly #now: Clock;
  readonly #quota: StorageQuota;
  readonly #hooks: readonly SessionHooks[];
  readonly #ssoSessions: SsoSessionStore;

  /** The `onBegin` hooks run in the order given, and the `onEnd` hooks run in reverse order. */
  constructor(store: Store, now: Clock, quota: StorageQuota, hooks: readonly SessionHooks[]) {
    this.#store = store;
    this.#now = now;
    this.#quota = quota;
    this.#hooks = hooks;
    this.#ssoSessions = new SsoSessionStore(store, quota);
  }

  /** Stores a new session, which expires no later than its mandate. Rejects with `QuotaExceeded`. */
  async create(
    { basis: dependencies, ...fields }: Omit<SessionRecord, 'expiresAt'> & Pick<AuthenticationResult, 'basis'>,
    lifetimeSeconds: number,
    options: QuotaChargeOptions & { id?: string; notAfter?: number } = {},
  ): Promise<Session> {
    const { id = randomToken(), notAfter = Infinity, ...chargeOptions } = options;
    const expiresAt = Math.min(this.#now() + lifetimeSeconds * 1000, fields.mandateExpiresAt, notAfter);
    const record = { ...fields, expiresAt };
    await this.#quota.chargeAndSet(record, SESSION_KEY_PREFIX + id, sessionRecordFormat.encode(record), chargeOptions);
    const session = { ...record, id };
    for (const hooks of this.#hooks) await hooks.onBegin?.(session, dependencies);
    return session;
  }

  /** Returns a live session. Rejects with `TokenRejected` if the session has ended or expired. */
  async read(id: string): Promise<Session> {
    const record = sessionRecordFormat.decode(await this.#store.get(SESSION_KEY_PREFIX + id));
    if (record && 'ended' in record) throw new TokenRejected(record.ended.reason, record.ended.message);
    if (!record || record.expiresAt <= this.#now()) throw createSessionEndedError();
    return { ...record, id };
  }

  /**
   * Rejects with `TokenRejected` if a session has ended, without fetching a live session's whole record. The session's
   * own key must be checked, because release 0.1.0 changes no other key when it ends a session.
   */
  async assertLive(id: string): Promise<void> {
    const head = await this.#readRecordHead(id);
    if (head === undefined) throw createSessionEndedError();
    if (!LIVE_SESSION_RECORD_PATTERN.test(head)) await this.read(id);
  }

  async find(id: string): Promise<Session | undefined> {
    return this.read(id).catch((error: unknown) => {
      if (error instanceof TokenRejected) return undefined;
      throw error;
    });
  }

  /**
   * Ends a session on every replica, even if the store is full, and returns whether the session was live. Call
   * `waitForEndsToReplicate` before reporting success to the user.
   */
  end(session: Session): Promise<boolean> {
    return this.#remove(session, 'requested');
  }

  /** Waits for Redis replication. Rejects with `StoreUnavailable` if a failover could still restore an ended session. */
  waitForEndsToReplicate(): Promise<void> {
    return this.#store.waitForReplicas();
  }

  /** Ends a session that its app never received, without sending a back-channel logout. */
  async discardWithoutLogout(id: string): Promise<void> {
    const session = await this.find(id);
    if (session) await this.#remove(session, 'discarded');
    else await this.#store.evict(SESSION_KEY_PREFIX + id, FORCED_WRITE_OPTIONS);
  }

  /**
   * Ends a session whose mandate is no longer valid. A tombstone keeps the reason until the session would have expired,
   * so that a request with one of the session's tokens is rejected with that reason.
   */
  async endLeavingTombstone(session: Session, reason: string, message: string): Promise<boolean> {
    if (!(await this.#remove(session, 'invalidated'))) return false;
    const tombstone = sessionRecordFormat.encode({ ended: { reason, message } });
    await this.#quota.chargeAndSet(session, SESSION_KEY_PREFIX + session.id, tombstone, {
      enforce: false,
      force: true,
    });
    return true;
  }

  async *scanAll(): AsyncIterable<Session> {
    for await (const [key, stored] of this.#store.scan(SESSION_KEY_PREFIX)) {
      const record = sessionRecordFormat.decode(stored);
      if (record && !('ended' in record)) yield { ...record, id: key.slice(SESSION_KEY_PREFIX.length) };
    }
  }

  async #remove(session: Session, kind: SessionEndKind): Promise<boolean> {
    const { id, signOn: ssoSessionId } = session;
    const cleanups: (EndedSessionCleanup | undefined)[] = [];
    for (const hooks of this.#hooks.toReversed()) cleanups.push(await hooks.onEnd?.(session, kind));

    let wasLive = false;
    await this.#quota.evictAndRefund(SESSION_KEY_PREFIX + id, (stored) => {
      const record = sessionRecordFormat.decode(stored);
      wasLive = record !== undefined && !('ended' in record);
      return record && session;
    });
    if (!wasLive) return false;

    // The session's other records grant no access without the session record, so failing to delete them is harmless.
    await Promise.allSettled([
      ...cleanups.map(async (cleanUp) => cleanUp?.()),
      this.#quota.evictAndRefund(RECEIPT_KEY_PREFIX + id, () => session),
      ssoSessionId !== undefined && this.#ssoSessions.deleteIfUnused(ssoSessionId, (sid) => this.#isLive(sid)),
    ]);
    return true;
  }

  async #isLive(id: string): Promise<boolean> {
    return LIVE_SESSION_RECORD_PATTERN.test((await this.#readRecordHead(id)) ?? '');
  }

  #readRecordHead(id: string): Promise<string | undefined> {
    return this.#store.getHead(SESSION_KEY_PREFIX + id, SESSION_RECORD_HEAD_LENGTH);
  }
}
