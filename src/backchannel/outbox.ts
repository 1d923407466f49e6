// Whom to tell when a session ends early. A notice outlasts its session, so whoever ends one need only delete it.
import { z } from 'zod';
import { secondsUntil, type Clock } from '../common/clock.js';
import { recordFormat } from '../common/record.js';
import { FORCED, type Store } from '../store/store.js';
import { subjectOf, type Session } from '../session/record.js';
import type { Shares } from '../quota/quota.js';

const notice = z.object({
  clientId: z.string(),
  subject: z.string(),
  /** The session's own end, of which nobody is told. */
  expiresAt: z.number(),
  tries: z.number(),
  /** No try begins before this. */
  nextAt: z.number(),
});

export type Notice = z.infer<typeof notice>;

/** How the apps are told. */
export interface Receivers {
  /** The ids of the clients that want to be. */
  readonly clientIds: ReadonlySet<string>;
  /** `again`: it failed, and a later try may not. Never rejects. */
  tell(sid: string, notice: Notice): Promise<'told' | 'refused' | 'again'>;
}

export const NOTICE_PREFIX = 'notice:';
/** Announced for each new notice. Nothing is stored under it. */
export const ENROLLED_PREFIX = 'enrolled:';

const format = recordFormat(notice);
const BEYOND_END_MS = 15 * 60_000;
const CLOSED_SECONDS = 60;

interface Parts {
  store: Store;
  shares: Shares;
  now: Clock;
  receivers: Pick<Receivers, 'clientIds'>;
}

export class Notices {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Writes the session's notice, if its client wants one and it has none. A machine has no app to be logged out of. */
  async enrol(session: Session): Promise<void> {
    const { store, shares, now, receivers } = this.#parts;
    const { id, clientId, expiresAt, organization } = session;
    if (!receivers.clientIds.has(clientId) || session.method === 'machine') return;
    const value = format.encode({ clientId, subject: subjectOf(session), expiresAt, tries: 0, nextAt: 0 });
    const owner = { organization, expiresAt: expiresAt + BEYOND_END_MS };
    if (!(await store.add(NOTICE_PREFIX + id, value, secondsUntil(owner.expiresAt, now()), FORCED))) return;
    await Promise.all([
      shares.charge(owner, NOTICE_PREFIX + id, value, { admitted: true, force: true }),
      store.evict(ENROLLED_PREFIX + id, FORCED),
    ]);
  }

  /** Gives back what `enrol` charged. For the one caller that ended the session, with the notice as it was before. */
  refund({ id, organization }: Session, notice: Notice): Promise<void> {
    const owner = { organization, expiresAt: notice.expiresAt + BEYOND_END_MS };
    return this.#parts.shares.refund(owner, NOTICE_PREFIX + id, format.encode({ ...notice, tries: 0, nextAt: 0 }));
  }

  async find(sid: string): Promise<Notice | undefined> {
    return format.decode(await this.#parts.store.get(NOTICE_PREFIX + sid));
  }

  /** True for exactly one of those who found the notice as `before`. */
  change(sid: string, before: Notice, after: Notice): Promise<boolean> {
    return this.#parts.store.replace(NOTICE_PREFIX + sid, format.encode(before), format.encode(after), FORCED);
  }

  /** Its key stays for a while, so that a replica which has just read the session cannot enrol it again. */
  close(sid: string): Promise<void> {
    return this.#parts.store.set(NOTICE_PREFIX + sid, 'closed', CLOSED_SECONDS, FORCED);
  }
}
