import type { Clock } from '../common/clock.js';
import { randomToken } from '../common/secrets.js';
import { FORCED, type Store } from '../store/store.js';
import { TokenRejected } from './caller.js';
import { DEPENDENCY_RECORD_KEY_PREFIX, listRetainedSources } from '../revalidation/dependency-record.js';
import { RECEIPT_KEY_PREFIX } from './receipt-store.js';
import {
  SESSION_KEY_PREFIX,
  sessionRecordFormat,
  type AuthenticationResult,
  type Session,
  type SessionRecord,
} from './record.js';
import type { ChargeOptions, Quota } from '../quota/quota.js';
import { SsoSessionStore } from './sso-session-store.js';
import { SourceRecords } from '../revalidation/source-records.js';
import { deleteRefreshTokens } from '../tokens/refresh-index.js';
import { LOGOUT_JOB_KEY_PREFIX, type LogoutOutbox } from '../backchannel/outbox.js';

/** What is stored beside a session's record. */
export interface SessionHooks {
  outbox: Pick<LogoutOutbox, 'register' | 'find' | 'refund'>;
  saveDependencies?: (session: Session, basis: NonNullable<AuthenticationResult['basis']>) => Promise<void>;
}

// Enough of a record to tell a session from the reason why one ended.
const RECORD_HEAD = { length: 16, ofLive: /^\{"v":\d+,(?!"ended")/ };

export const createSessionEndedError = (): TokenRejected =>
  new TokenRejected('session_ended', 'The session has ended.');

/** The sessions in the store. Whether a session's mandate still holds is for `Rechecks` to say. */
export class SessionStore {
  readonly #store: Store;
  readonly #now: Clock;
  readonly #quota: Quota;
  readonly #hooks: SessionHooks;
  readonly #signOns: SsoSessionStore;
  readonly #sources: SourceRecords;

  constructor(store: Store, now: Clock, quota: Quota, hooks: SessionHooks) {
    this.#hooks = hooks;
    this.#signOns = new SsoSessionStore(store, quota);
    this.#sources = new SourceRecords(store, quota, now);
    this.#quota = quota;
    this.#store = store;
    this.#now = now;
  }

  /** A session never outlives its mandate. Rejects with `ShareFull`. */
  async create(
    { basis, ...facts }: Omit<SessionRecord, 'expiresAt'> & Pick<AuthenticationResult, 'basis'>,
    lifetimeSeconds: number,
    { id = randomToken(), notAfter = Infinity, ...charging }: ChargeOptions & { id?: string; notAfter?: number } = {},
  ): Promise<Session> {
    const now = this.#now();
    const record = { ...facts, expiresAt: Math.min(now + lifetimeSeconds * 1000, facts.mandateExpiresAt, notAfter) };
    await this.#quota.chargeAndSet(record, SESSION_KEY_PREFIX + id, sessionRecordFormat.encode(record), charging);
    const session = { ...record, id };
    if (basis) await this.#hooks.saveDependencies?.(session, basis);
    await this.#hooks.outbox.register(session);
    return session;
  }

  /** Rejects with `TokenRejected` if the session is over. */
  async read(id: string): Promise<Session> {
    const record = sessionRecordFormat.decode(await this.#store.get(SESSION_KEY_PREFIX + id));
    if (record && 'ended' in record) throw new TokenRejected(record.ended.reason, record.ended.message);
    if (!record || record.expiresAt <= this.#now()) throw createSessionEndedError();
    return { ...record, id };
  }

  /** The same, without reading the record of a live one. Only its key shows an end that the last release wrote. */
  async assertLive(id: string): Promise<void> {
    const head = await this.#store.getHead(SESSION_KEY_PREFIX + id, RECORD_HEAD.length);
    if (head === undefined) throw createSessionEndedError();
    if (!RECORD_HEAD.ofLive.test(head)) await this.read(id);
  }

  async find(id: string): Promise<Session | undefined> {
    return this.read(id).catch((error: unknown) => {
      if (error instanceof TokenRejected) return undefined;
      throw error;
    });
  }

  /**
   * Ends the session on every replica, and says whether there was one. It needs no free room in the store. Call
   * `confirmEnds` before reporting success.
   */
  async end(session: Session): Promise<boolean> {
    const existed = await this.#remove(session);
    if (existed) await deleteRefreshTokens(this.#store, this.#quota, session).catch(() => undefined);
    return existed;
  }

  /** Rejects with `StoreUnavailable` if a failover could still bring back a session that `end` has ended. */
  confirmEnds(): Promise<void> {
    return this.#store.waitForReplicas();
  }

  /** Ends a session that its app never learnt of, and so is not told of. */
  async discardWithoutLogout(id: string): Promise<void> {
    const session = await this.find(id);
    if (session) await this.#remove(session, { silently: true });
    else await this.#store.evict(SESSION_KEY_PREFIX + id, FORCED);
  }

  /**
   * Ends a session whose mandate is over, and keeps the reason for as long as its tokens could be shown. Its refresh
   * records stay too, since they lead from a token to that reason.
   */
  async endWithReason(session: Session, reason: string, message: string): Promise<boolean> {
    if (!(await this.#remove(session))) return false;
    const ended = sessionRecordFormat.encode({ ended: { reason, message } });
    await this.#quota.chargeAndSet(session, SESSION_KEY_PREFIX + session.id, ended, { admitted: true, force: true });
    return true;
  }

  async #remove(session: Session, { silently = false } = {}): Promise<boolean> {
    const { id, signOn } = session;
    const { outbox } = this.#hooks;
    // One that another kind of replica began may have no notice yet.
    if (!silently) await outbox.register(session).catch(() => undefined);
    const notice = await outbox.find(id);
    if (silently) await this.#store.evict(LOGOUT_JOB_KEY_PREFIX + id, FORCED);
    // Read now, because the announcement of the end makes the watch delete them.
    const grounds = await this.#store.get(DEPENDENCY_RECORD_KEY_PREFIX + id);

    let wasLive = false;
    await this.#quota.evictAndRefund(SESSION_KEY_PREFIX + id, (stored) => {
      const record = sessionRecordFormat.decode(stored);
      wasLive = record !== undefined && !('ended' in record);
      return record && session;
    });
    if (!wasLive) return false;

    // They admit nobody without the record, so the end counts even if they stay.
    await Promise.allSettled([
      this.#store.evict(DEPENDENCY_RECORD_KEY_PREFIX + id, FORCED),
      grounds !== undefined && this.#quota.refund(session, DEPENDENCY_RECORD_KEY_PREFIX + id, grounds),
      this.#quota.evictAndRefund(RECEIPT_KEY_PREFIX + id, () => session),
      ...listRetainedSources(grounds).map((source) => this.#sources.release(source, session)),
      notice && outbox.refund(session, notice),
      signOn !== undefined && this.#signOns.deleteIfUnused(signOn, (sid) => this.#isLive(sid)),
    ]);
    return true;
  }

  async #isLive(id: string): Promise<boolean> {
    return RECORD_HEAD.ofLive.test((await this.#store.getHead(SESSION_KEY_PREFIX + id, RECORD_HEAD.length)) ?? '');
  }

  async *scanAll(): AsyncIterable<Session> {
    for await (const [key, stored] of this.#store.scan(SESSION_KEY_PREFIX)) {
      const record = sessionRecordFormat.decode(stored);
      if (record && !('ended' in record)) yield { ...record, id: key.slice(SESSION_KEY_PREFIX.length) };
    }
  }
}
