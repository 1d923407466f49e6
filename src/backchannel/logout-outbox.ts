// A logout notice is stored when its session begins and outlives the session. Ending a session therefore only has to
// delete the session record, and the leader replica then delivers the notice.
import { z } from 'zod';
import { createVersionedRecordCodec } from '../common/record.js';
import { getSubClaim, type Session } from '../session/record.js';
import type { EndedSessionCleanup, SessionEndKind, SessionHooks } from '../session/session-store.js';
import type { Store } from '../store/store.js';
import { backchannelNoticeSchema, Outbox, type NoticeOutboxConfig, type OutboxDeps } from './notice-outbox.js';

// Keep the order of these fields: compare-and-swap compares the JSON text, which older releases write in this order.
const logoutJobSchema = z.object({
  clientId: backchannelNoticeSchema.shape.clientId,
  subject: z.string(),
  ...backchannelNoticeSchema.omit({ clientId: true }).shape,
});

/** A stored logout notice. Its `expiresAt` is the session's expiry: a session that merely expires causes no logout. */
export type LogoutJob = z.infer<typeof logoutJobSchema>;

export const LOGOUT_JOB_KEY_PREFIX = 'notice:';
/** Each new logout notice is published to all replicas as this prefix followed by the session id. */
export const LOGOUT_JOB_ADDED_MESSAGE_PREFIX = 'enrolled:';

const LOGOUT_OUTBOX_CONFIG: NoticeOutboxConfig<LogoutJob> = {
  keyPrefix: LOGOUT_JOB_KEY_PREFIX,
  format: createVersionedRecordCodec(logoutJobSchema),
  retryWindowMs: 15 * 60_000,
};

/** Stores one logout notice, under the session id, for each session whose client uses back-channel logout. */
export class LogoutOutbox extends Outbox<LogoutJob> implements SessionHooks {
  readonly #store: Store;
  readonly #clientIds: ReadonlySet<string>;

  /** `clientIds` lists the clients that have a `backchannel_logout_uri`. */
  constructor(deps: OutboxDeps & { clientIds: ReadonlySet<string> }) {
    super(LOGOUT_OUTBOX_CONFIG, deps);
    this.#store = deps.store;
    this.#clientIds = deps.clientIds;
  }

  /** Stores a session's logout notice unless it exists. A machine session gets none, as it has no app to log out of. */
  async register(session: Session): Promise<void> {
    const { id, clientId, expiresAt, organization } = session;
    if (!this.#clientIds.has(clientId) || session.method === 'machine') return;
    const job = { clientId, subject: getSubClaim(session), expiresAt, tries: 0, nextAt: 0 };
    if (await this.add(id, job, organization)) await this.#store.publish(LOGOUT_JOB_ADDED_MESSAGE_PREFIX + id);
  }

  onBegin(session: Session): Promise<void> {
    return this.register(session);
  }

  async onEnd(session: Session, kind: SessionEndKind): Promise<EndedSessionCleanup> {
    // A session that was created by a replica of another release, or with other clients, may have no logout notice yet.
    if (kind !== 'discarded') await this.register(session).catch(() => undefined);
    const job = await this.find(session.id);
    if (kind === 'discarded') await this.discard(session.id);
    return async () => job && this.refund(session.id, job, session.organization);
  }
}
