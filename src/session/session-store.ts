import type { Clock } from '../common/clock.js';
import { randomToken } from '../common/secrets.js';
import { FORCED, type Store } from '../store/store.js';
import { TokenRejected } from './caller.js';
import { GROUNDS_PREFIX, listRetainedSources } from '../revalidation/dependency-record.js';
import { RECEIPT_PREFIX } from './receipt-store.js';
import { SESSION_PREFIX, sessionFormat, type Admission, type Session, type SessionRecord } from './record.js';
import type { Charging, Shares } from '../quota/quota.js';
import { SignOns } from './sso-session-store.js';
import { SourceRecords } from '../revalidation/source-records.js';
import { deleteRefreshTokens } from '../tokens/refresh-index.js';
import { NOTICE_PREFIX, type Notices } from '../backchannel/outbox.js';

/** What is stored beside a session's record. */
export interface Beside {
  notices: Pick<Notices, 'enrol' | 'find' | 'refund'>;
  keepGrounds?: (session: Session, basis: NonNullable<Admission['basis']>) => Promise<void>;
}

// Enough of a record to tell a session from the reason why one ended.
const HEAD = { length: 16, ofLive: /^\{"v":\d+,(?!"ended")/ };

export const sessionEnded = (): TokenRejected => new TokenRejected('session_ended', 'The session has ended.');

/** The sessions in the store. Whether a session's mandate still holds is for `Rechecks` to say. */
export class Sessions {
  readonly #store: Store;
  readonly #now: Clock;
  readonly #shares: Shares;
  readonly #beside: Beside;
  readonly #signOns: SignOns;
  readonly #sources: SourceRecords;

  constructor(store: Store, now: Clock, shares: Shares, beside: Beside) {
    this.#beside = beside;
    this.#signOns = new SignOns(store, shares);
    this.#sources = new SourceRecords(store, shares, now);
    this.#shares = shares;
    this.#store = store;
    this.#now = now;
  }

  /** A session never outlives its mandate. Rejects with `ShareFull`. */
  async begin(
    { basis, ...facts }: Omit<SessionRecord, 'expiresAt'> & Pick<Admission, 'basis'>,
    lifetimeSeconds: number,
    { id = randomToken(), notAfter = Infinity, ...charging }: Charging & { id?: string; notAfter?: number } = {},
  ): Promise<Session> {
    const now = this.#now();
    const record = { ...facts, expiresAt: Math.min(now + lifetimeSeconds * 1000, facts.mandateExpiresAt, notAfter) };
    await this.#shares.set(record, SESSION_PREFIX + id, sessionFormat.encode(record), charging);
    const session = { ...record, id };
    if (basis) await this.#beside.keepGrounds?.(session, basis);
    await this.#beside.notices.enrol(session);
    return session;
  }

  /** Rejects with `TokenRejected` if the session is over. */
  async read(id: string): Promise<Session> {
    const record = sessionFormat.decode(await this.#store.get(SESSION_PREFIX + id));
    if (record && 'ended' in record) throw new TokenRejected(record.ended.reason, record.ended.message);
    if (!record || record.expiresAt <= this.#now()) throw sessionEnded();
    return { ...record, id };
  }

  /** The same, without reading the record of a live one. Only its key shows an end that the last release wrote. */
  async assertLive(id: string): Promise<void> {
    const head = await this.#store.peek(SESSION_PREFIX + id, HEAD.length);
    if (head === undefined) throw sessionEnded();
    if (!HEAD.ofLive.test(head)) await this.read(id);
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
    if (existed) await deleteRefreshTokens(this.#store, this.#shares, session).catch(() => undefined);
    return existed;
  }

  /** Rejects with `StoreUnavailable` if a failover could still bring back a session that `end` has ended. */
  confirmEnds(): Promise<void> {
    return this.#store.waitForReplicas();
  }

  /** Ends a session that its app never learnt of, and so is not told of. */
  async discard(id: string): Promise<void> {
    const session = await this.find(id);
    if (session) await this.#remove(session, { silently: true });
    else await this.#store.evict(SESSION_PREFIX + id, FORCED);
  }

  /**
   * Ends a session whose mandate is over, and keeps the reason for as long as its tokens could be shown. Its refresh
   * records stay too, since they lead from a token to that reason.
   */
  async endWithMandate(session: Session, reason: string, message: string): Promise<boolean> {
    if (!(await this.#remove(session))) return false;
    const ended = sessionFormat.encode({ ended: { reason, message } });
    await this.#shares.set(session, SESSION_PREFIX + session.id, ended, { admitted: true, force: true });
    return true;
  }

  async #remove(session: Session, { silently = false } = {}): Promise<boolean> {
    const { id, signOn } = session;
    const { notices } = this.#beside;
    // One that another kind of replica began may have no notice yet.
    if (!silently) await notices.enrol(session).catch(() => undefined);
    const notice = await notices.find(id);
    if (silently) await this.#store.evict(NOTICE_PREFIX + id, FORCED);
    // Read now, because the announcement of the end makes the watch delete them.
    const grounds = await this.#store.get(GROUNDS_PREFIX + id);

    let wasLive = false;
    await this.#shares.evict(SESSION_PREFIX + id, (stored) => {
      const record = sessionFormat.decode(stored);
      wasLive = record !== undefined && !('ended' in record);
      return record && session;
    });
    if (!wasLive) return false;

    // They admit nobody without the record, so the end counts even if they stay.
    await Promise.allSettled([
      this.#store.evict(GROUNDS_PREFIX + id, FORCED),
      grounds !== undefined && this.#shares.refund(session, GROUNDS_PREFIX + id, grounds),
      this.#shares.evict(RECEIPT_PREFIX + id, () => session),
      ...listRetainedSources(grounds).map((source) => this.#sources.release(source, session)),
      notice && notices.refund(session, notice),
      signOn !== undefined && this.#signOns.deleteIfUnused(signOn, (sid) => this.#isLive(sid)),
    ]);
    return true;
  }

  async #isLive(id: string): Promise<boolean> {
    return HEAD.ofLive.test((await this.#store.peek(SESSION_PREFIX + id, HEAD.length)) ?? '');
  }

  async *all(): AsyncIterable<Session> {
    for await (const [key, stored] of this.#store.scan(SESSION_PREFIX)) {
      const record = sessionFormat.decode(stored);
      if (record && !('ended' in record)) yield { ...record, id: key.slice(SESSION_PREFIX.length) };
    }
  }
}
