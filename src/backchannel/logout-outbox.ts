// A logout notice is stored when its session begins and outlives the session. Ending a session therefore only has to
// delete the session record, and the leader replica then delivers the notice.
import { z } from 'zod';
import { createRecordFormat } from '../common/record.js';
import { getSubject, type Session } from '../session/record.js';
import type { SessionCleanup, SessionEndKind, SessionHooks } from '../session/session-store.js';
import type { Store } from '../store/store.js';
import { noticeSchema, Outbox, type NoticeKind, type OutboxDeps } from './notice-outbox.js';

// Keep the order of these fields: compare-and-swap compares the JSON text, which older releases write in this order.
const logoutJobSchema = z.object({
  clientId: noticeSchema.shape.clientId,
  subject: z.string(),
  ...noticeSchema.omit({ clientId: true }).shape,
});

/** A stored logout notice. Its `expiresAt` is the session's expiry: a session that merely expires causes no logout. */
export type LogoutJob = z.infer<typeof logoutJobSchema>;

export const LOGOUT_JOB_KEY_PREFIX = 'notice:';
/** Each new logout notice is published to all replicas as this prefix followed by the session id. */
export const JOB_REGISTERED_EVENT_PREFIX = 'enrolled:';

const LOGOUT_NOTICE_KIND: NoticeKind<LogoutJob> = {
  keyPrefix: LOGOUT_JOB_KEY_PREFIX,
  format: createRecordFormat(logoutJobSchema),
  retryWindowMs: 15 * 60_000,
};

/** Stores one logout notice, under the session id, for each session whose client uses back-channel logout. */
export class LogoutOutbox extends Outbox<LogoutJob> implements SessionHooks {
  readonly #store: Store;
  readonly #clientIds: ReadonlySet<string>;

  /** `clientIds` lists the clients that have a `backchannel_logout_uri`. */
  constructor(deps: OutboxDeps & { clientIds: ReadonlySet<string> }) {
    super(LOGOUT_NOTICE_KIND, deps);
    this.#store = deps.store;
    this.#clientIds = deps.clientIds;
  }

  /** Stores a session's logout notice unless it exists. A machine session gets none, as it has no app to log out of. */
  async register(session: Session): Promise<void> {
    const { id, clientId, expiresAt, organization } = session;
    if (!this.#clientIds.has(clientId) || session.method === 'machine') return;
    const job = { clientId, subject: getSubject(session), expiresAt, tries: 0, nextAt: 0 };
    if (await this.add(id, job, organization)) await this.#store.publish(JOB_REGISTERED_EVENT_PREFIX + id);
  }

  onBegin(session: Session): Promise<void> {
    return this.register(session);
  }

  async onEnd(session: Session, kind: SessionEndKind): Promise<SessionCleanup> {
    // A session that was created by a replica of another release, or with other clients, may have no logout notice yet.
    if (kind !== 'discarded') await this.register(session).catch(() => undefined);
    const job = await this.find(session.id);
    if (kind === 'discarded') await this.discard(session.id);
    return async () => job && this.refund(session.id, job, session.organization);
  }
}
