// Whom to tell when a session ends early. A notice outlasts its session, so whoever ends one need only delete it.
import { z } from 'zod';
import { secondsUntil, type Clock } from '../common/clock.js';
import { createRecordFormat } from '../common/record.js';
import { FORCED, type Store } from '../store/store.js';
import { getSubject, type Session } from '../session/record.js';
import type { Quota } from '../quota/quota.js';

const logoutJobSchema = z.object({
  clientId: z.string(),
  subject: z.string(),
  /** The session's own end, of which nobody is told. */
  expiresAt: z.number(),
  tries: z.number(),
  /** No try begins before this. */
  nextAt: z.number(),
});

export type LogoutJob = z.infer<typeof logoutJobSchema>;

/** How the apps are told. */
export interface LogoutSender {
  /** The ids of the clients that want to be. */
  readonly clientIds: ReadonlySet<string>;
  /** `again`: it failed, and a later try may not. Never rejects. */
  deliver(sid: string, notice: LogoutJob): Promise<'told' | 'refused' | 'again'>;
}

export const LOGOUT_JOB_KEY_PREFIX = 'notice:';
/** Announced for each new notice. Nothing is stored under it. */
export const JOB_REGISTERED_EVENT_PREFIX = 'enrolled:';

const logoutJobFormat = createRecordFormat(logoutJobSchema);
const RETAIN_AFTER_SESSION_MS = 15 * 60_000;
const TOMBSTONE_TTL_SECONDS = 60;

interface LogoutOutboxDeps {
  store: Store;
  quota: Quota;
  now: Clock;
  logoutSender: Pick<LogoutSender, 'clientIds'>;
}

export class LogoutOutbox {
  readonly #deps: LogoutOutboxDeps;

  constructor(deps: LogoutOutboxDeps) {
    this.#deps = deps;
  }

  /** Writes the session's notice, if its client wants one and it has none. A machine has no app to be logged out of. */
  async register(session: Session): Promise<void> {
    const { store, quota, now, logoutSender } = this.#deps;
    const { id, clientId, expiresAt, organization } = session;
    if (!logoutSender.clientIds.has(clientId) || session.method === 'machine') return;
    const value = logoutJobFormat.encode({ clientId, subject: getSubject(session), expiresAt, tries: 0, nextAt: 0 });
    const owner = { organization, expiresAt: expiresAt + RETAIN_AFTER_SESSION_MS };
    if (!(await store.setIfAbsent(LOGOUT_JOB_KEY_PREFIX + id, value, secondsUntil(owner.expiresAt, now()), FORCED)))
      return;
    await Promise.all([
      quota.charge(owner, LOGOUT_JOB_KEY_PREFIX + id, value, { admitted: true, force: true }),
      store.publish(JOB_REGISTERED_EVENT_PREFIX + id),
    ]);
  }

  /** Gives back what `enrol` charged. For the one caller that ended the session, with the notice as it was before. */
  refund({ id, organization }: Session, notice: LogoutJob): Promise<void> {
    const owner = { organization, expiresAt: notice.expiresAt + RETAIN_AFTER_SESSION_MS };
    return this.#deps.quota.refund(
      owner,
      LOGOUT_JOB_KEY_PREFIX + id,
      logoutJobFormat.encode({ ...notice, tries: 0, nextAt: 0 }),
    );
  }

  async find(sid: string): Promise<LogoutJob | undefined> {
    return logoutJobFormat.decode(await this.#deps.store.get(LOGOUT_JOB_KEY_PREFIX + sid));
  }

  /** True for exactly one of those who found the notice as `before`. */
  compareAndSwap(sid: string, before: LogoutJob, after: LogoutJob): Promise<boolean> {
    return this.#deps.store.compareAndSwap(
      LOGOUT_JOB_KEY_PREFIX + sid,
      logoutJobFormat.encode(before),
      logoutJobFormat.encode(after),
      FORCED,
    );
  }

  /** Its key stays for a while, so that a replica which has just read the session cannot enrol it again. */
  markDone(sid: string): Promise<void> {
    return this.#deps.store.set(LOGOUT_JOB_KEY_PREFIX + sid, 'closed', TOMBSTONE_TTL_SECONDS, FORCED);
  }
}
