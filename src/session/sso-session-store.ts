import { z } from 'zod';
import { createRecordFormat } from '../common/record.js';
import { sha256Base64url } from '../common/secrets.js';
import { FORCED, StoreUnavailable, type Store, type WriteOptions } from '../store/store.js';
import type { OrganizationOwnedRecord, Quota } from '../quota/quota.js';

const clientSessionRefSchema = z.object({ sid: z.string(), clientId: z.string() });

const ssoSessionSchema = z.object({
  group: z.string(),
  /** The wallet profile of the login. Absent where a replica of an earlier release took the wallet's answer. */
  profile: z.string().optional(),
  /** The sessions that came from the login, oldest first. */
  sessions: z.array(clientSessionRefSchema),
  /** The same browser's logins just before and after this one, which a logout also ends. */
  links: z.array(z.string()),
  /** False once the user has logged out or logged in anew, or an operator has ended one of its sessions. */
  open: z.boolean(),
  /** What `begin` charged, and to whom. An earlier release drops it, and the charge then lapses by itself. */
  charge: z.object({ organization: z.object({ id: z.string() }), expiresAt: z.number(), bytes: z.number() }).optional(),
});

type SsoSessionRecord = z.infer<typeof ssoSessionSchema>;
export type ClientSessionRef = z.infer<typeof clientSessionRefSchema>;
export type SsoSession = SsoSessionRecord & { id: string };

const ssoSessionFormat = createRecordFormat(ssoSessionSchema);

const MAX_CLIENT_SESSIONS = 100;
const MAX_LINKED_SSO_SESSIONS = 100;
// Each round has one winner, so this many tabs can join at once.
const MAX_UPDATE_ATTEMPTS = MAX_CLIENT_SESSIONS + 2;

const toStoreKey = (id: string): string => `signon:${id}`;

/**
 * A sign-on is one wallet login in a `signOnGroup`, with the sessions that came from it. They are listed in the store
 * because a logout may come without the gateway's cookies: from a site's own host, or from an app's back end.
 */
export class SsoSessionStore {
  readonly #store: Store;
  readonly #quota: Quota;

  constructor(store: Store, quota: Quota) {
    this.#quota = quota;
    this.#store = store;
  }

  /** The sign-on that a browser's cookie names, open or not. */
  async findBySecret(secret: string | undefined): Promise<SsoSession | undefined> {
    if (secret === undefined) return undefined;
    const id = sha256Base64url(secret);
    const record = ssoSessionFormat.decode(await this.#store.get(toStoreKey(id)));
    return record && { ...record, id };
  }

  /** Takes the place of `previous`, whose sessions live on but open no other client. */
  async create(
    { id, ...begun }: Omit<SsoSession, 'links' | 'open' | 'charge'>,
    previous: SsoSession | undefined,
    owner: OrganizationOwnedRecord,
  ): Promise<void> {
    const links = previous ? [previous.id] : [];
    const charge = { organization: { id: owner.organization.id }, expiresAt: owner.expiresAt, bytes: 0 };
    const record = { ...begun, links, open: true, charge };
    const bytes = this.#store.estimateBytes(toStoreKey(id), ssoSessionFormat.encode(record));
    const value = ssoSessionFormat.encode({ ...record, charge: { ...charge, bytes } });
    // Stating its weight can make the record weigh more.
    const extraBytes = bytes - this.#store.estimateBytes(toStoreKey(id), value);
    await this.#quota.chargeAndSet(owner, toStoreKey(id), value, { enforce: false, extraBytes });
    if (!previous) return;
    await this.#update(
      previous.id,
      (record) => ({
        ...record,
        links: [...record.links, id].slice(-MAX_LINKED_SSO_SESSIONS),
        open: false,
      }),
      FORCED,
    );
  }

  /** False if the sign-on is closed or full. A logout would miss the session then, so it must not be handed out. */
  async addClientSession(id: string, joining: ClientSessionRef, owner: OrganizationOwnedRecord): Promise<boolean> {
    const joined = await this.#update(id, (record) =>
      record.open && record.sessions.length < MAX_CLIENT_SESSIONS
        ? { ...record, sessions: [...record.sessions, joining] }
        : undefined,
    );
    // The entry stays when its session ends.
    if (joined) {
      await this.#quota.charge(joined.charge ?? owner, '', JSON.stringify(joining), { enforce: false, force: true });
    }
    return joined !== undefined;
  }

  /** Lets no more sessions come from it. Those that did live on. It needs no free room in the store. */
  async close(id: string): Promise<SsoSessionRecord | undefined> {
    return this.#update(id, (record) => ({ ...record, open: false }), FORCED);
  }

  /** Closes the sign-on and the browser's others in the group, and gives the ids of all their sessions. */
  async closeLinked(id: string): Promise<string[]> {
    const ids = new Set([id]);
    const sids: string[] = [];
    for (const each of ids) {
      const closed = await this.close(each);
      sids.push(...(closed?.sessions.map(({ sid }) => sid) ?? []));
      for (const link of closed?.links ?? []) if (ids.size < MAX_LINKED_SSO_SESSIONS) ids.add(link);
    }
    return sids;
  }

  /** Deletes the sign-on and those linked to it, unless a logout could still reach a live session through them. */
  async deleteIfUnused(id: string, isLive: (sid: string) => Promise<boolean>): Promise<void> {
    const ids = new Set([id]);
    const unused: { key: string; stored: string; record: SsoSessionRecord }[] = [];
    for (const each of ids) {
      const stored = await this.#store.get(toStoreKey(each));
      const record = ssoSessionFormat.decode(stored);
      if (stored === undefined || !record) continue;
      for (const { sid } of record.sessions.toReversed()) if (await isLive(sid)) return;
      for (const link of record.links) ids.add(link);
      if (ids.size > MAX_LINKED_SSO_SESSIONS) return;
      unused.push({ key: toStoreKey(each), stored, record });
    }
    for (const { key, stored, record } of unused) {
      // A session may have joined since it was read.
      if (!(await this.#store.compareAndSwap(key, stored, '', FORCED))) return;
      await this.#store.evict(key, FORCED);
      const { charge, sessions } = record;
      const joined = sessions
        .slice(1)
        .reduce((sum, each) => sum + this.#store.estimateBytes('', JSON.stringify(each)), 0);
      if (charge) await this.#quota.refundBytes(charge, charge.bytes + joined);
    }
  }

  async #update(
    id: string,
    change: (record: SsoSessionRecord) => SsoSessionRecord | undefined,
    options?: WriteOptions,
  ): Promise<SsoSessionRecord | undefined> {
    for (let round = 0; round < MAX_UPDATE_ATTEMPTS; round++) {
      const stored = await this.#store.get(toStoreKey(id));
      const record = ssoSessionFormat.decode(stored);
      const next = record && change(record);
      if (stored === undefined || !next) return undefined;
      if (await this.#store.compareAndSwap(toStoreKey(id), stored, ssoSessionFormat.encode(next), options)) return next;
    }
    throw new StoreUnavailable('A sign-on is being changed by too many requests at once.');
  }
}
