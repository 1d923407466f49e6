import { z } from 'zod';
import { createVersionedRecordCodec } from '../common/record.js';
import { sha256Base64url } from '../common/secrets.js';
import { FORCED_WRITE_OPTIONS, StoreUnavailable, type Store, type StoreWriteOptions } from '../store/store.js';
import type { OrganizationOwnedRecord, StorageQuota } from '../quota/quota.js';

const clientSessionRefSchema = z.object({ sid: z.string(), clientId: z.string() });

const ssoSessionSchema = z.object({
  group: z.string(),
  /** The wallet profile of the login. Absent if a replica of an earlier release handled the wallet's response. */
  profile: z.string().optional(),
  /** The client sessions that were created from this wallet login, oldest first. */
  sessions: z.array(clientSessionRefSchema),
  /** The ids of the same browser's previous and next SSO sessions. A logout ends the linked SSO sessions too. */
  links: z.array(z.string()),
  /**
   * Whether more clients may join. A logout, a new login, or an operator ending a client session sets this to false.
   */
  open: z.boolean(),
  /**
   * The quota that was charged for this record. An earlier release drops this field, and the charge then just expires.
   */
  charge: z.object({ organization: z.object({ id: z.string() }), expiresAt: z.number(), bytes: z.number() }).optional(),
});

type SsoSessionRecord = z.infer<typeof ssoSessionSchema>;
export type ClientSessionRef = z.infer<typeof clientSessionRefSchema>;
export type SsoSession = SsoSessionRecord & { id: string };

const ssoSessionFormat = createVersionedRecordCodec(ssoSessionSchema);

const MAX_SESSIONS_PER_SSO_SESSION = 100;
const MAX_LINKED_SSO_SESSIONS = 100;
// Every round of compare-and-swap has one winner, so this many attempts let all concurrent browser tabs join.
const MAX_SSO_SESSION_UPDATE_ATTEMPTS = MAX_SESSIONS_PER_SSO_SESSION + 2;

const toSsoSessionKey = (id: string): string => `signon:${id}`;

/**
 * An SSO session is one wallet login in a `signOnGroup`, and lists the client sessions created from that login. The
 * list is kept in the store, because a logout from a site's host or an app's back end carries no gateway cookies.
 */
export class SsoSessionStore {
  readonly #store: Store;
  readonly #quota: StorageQuota;

  constructor(store: Store, quota: StorageQuota) {
    this.#quota = quota;
    this.#store = store;
  }

  /** Finds the SSO session, open or closed, for the secret in a browser's single sign-on cookie. */
  async findBySecret(secret: string | undefined): Promise<SsoSession | undefined> {
    if (secret === undefined) return undefined;
    const id = sha256Base64url(secret);
    const record = ssoSessionFormat.decode(await this.#store.get(toSsoSessionKey(id)));
    return record && { ...record, id };
  }

  /** Creates an SSO session and closes the browser's `previous` SSO session, whose client sessions stay live. */
  async create(
    { id, ...fields }: Omit<SsoSession, 'links' | 'open' | 'charge'>,
    previous: SsoSession | undefined,
    owner: OrganizationOwnedRecord,
  ): Promise<void> {
    const links = previous ? [previous.id] : [];
    const charge = { organization: { id: owner.organization.id }, expiresAt: owner.expiresAt, bytes: 0 };
    const record = { ...fields, links, open: true, charge };
    const bytes = this.#store.estimateBytes(toSsoSessionKey(id), ssoSessionFormat.encode(record));
    const value = ssoSessionFormat.encode({ ...record, charge: { ...charge, bytes } });
    // Writing the byte count into the record can enlarge the record. The correction makes the charge equal that count.
    const extraBytes = bytes - this.#store.estimateBytes(toSsoSessionKey(id), value);
    await this.#quota.chargeAndSet(owner, toSsoSessionKey(id), value, { enforce: false, extraBytes });
    if (!previous) return;
    await this.#update(
      previous.id,
      (record) => ({
        ...record,
        links: [...record.links, id].slice(-MAX_LINKED_SSO_SESSIONS),
        open: false,
      }),
      FORCED_WRITE_OPTIONS,
    );
  }

  /**
   * Adds a client session to an SSO session. Returns false if the SSO session is closed or full. The client session
   * must then not be issued, because a logout would miss it.
   */
  async addClientSession(
    id: string,
    clientSession: ClientSessionRef,
    owner: OrganizationOwnedRecord,
  ): Promise<boolean> {
    const joined = await this.#update(id, (record) =>
      record.open && record.sessions.length < MAX_SESSIONS_PER_SSO_SESSION
        ? { ...record, sessions: [...record.sessions, clientSession] }
        : undefined,
    );
    // The list entry stays after its client session ends, so it is charged to the owner of the SSO session.
    if (joined) {
      await this.#quota.charge(joined.charge ?? owner, '', JSON.stringify(clientSession), {
        enforce: false,
        force: true,
      });
    }
    return joined !== undefined;
  }

  /** Stops new client sessions from joining an SSO session, even if the store is full. Existing sessions stay live. */
  async close(id: string): Promise<SsoSessionRecord | undefined> {
    return this.#update(id, (record) => ({ ...record, open: false }), FORCED_WRITE_OPTIONS);
  }

  /** Closes an SSO session and all SSO sessions linked to it, and returns the ids of all their client sessions. */
  async closeWithLinkedSsoSessions(id: string): Promise<string[]> {
    const ids = new Set([id]);
    const sids: string[] = [];
    for (const linkedId of ids) {
      const closed = await this.close(linkedId);
      sids.push(...(closed?.sessions.map(({ sid }) => sid) ?? []));
      for (const link of closed?.links ?? []) if (ids.size < MAX_LINKED_SSO_SESSIONS) ids.add(link);
    }
    return sids;
  }

  /** Deletes an SSO session and all SSO sessions linked to it, unless any of them still lists a live client session. */
  async deleteIfUnused(id: string, isLive: (sid: string) => Promise<boolean>): Promise<void> {
    const ids = new Set([id]);
    const unused: { key: string; stored: string; record: SsoSessionRecord }[] = [];
    for (const linkedId of ids) {
      const stored = await this.#store.get(toSsoSessionKey(linkedId));
      const record = ssoSessionFormat.decode(stored);
      if (stored === undefined || !record) continue;
      for (const { sid } of record.sessions.toReversed()) if (await isLive(sid)) return;
      for (const link of record.links) ids.add(link);
      if (ids.size > MAX_LINKED_SSO_SESSIONS) return;
      unused.push({ key: toSsoSessionKey(linkedId), stored, record });
    }
    for (const { key, stored, record } of unused) {
      // The compare-and-swap fails if a client session has joined since the SSO session was read.
      if (!(await this.#store.compareAndSwap(key, stored, '', FORCED_WRITE_OPTIONS))) return;
      await this.#store.evict(key, FORCED_WRITE_OPTIONS);
      const { charge, sessions } = record;
      const joinedBytes = sessions
        .slice(1)
        .reduce((sum, clientSession) => sum + this.#store.estimateBytes('', JSON.stringify(clientSession)), 0);
      if (charge) await this.#quota.refundBytes(charge, charge.bytes + joinedBytes);
    }
  }

  async #update(
    id: string,
    change: (record: SsoSessionRecord) => SsoSessionRecord | undefined,
    options?: StoreWriteOptions,
  ): Promise<SsoSessionRecord | undefined> {
    for (let attempt = 0; attempt < MAX_SSO_SESSION_UPDATE_ATTEMPTS; attempt++) {
      const stored = await this.#store.get(toSsoSessionKey(id));
      const record = ssoSessionFormat.decode(stored);
      const updated = record && change(record);
      if (stored === undefined || !updated) return undefined;
      if (await this.#store.compareAndSwap(toSsoSessionKey(id), stored, ssoSessionFormat.encode(updated), options)) {
        return updated;
      }
    }
    throw new StoreUnavailable('A sign-on is being changed by too many requests at once.');
  }
}
