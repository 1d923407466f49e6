import { z } from 'zod';
import { recordFormat } from '../common/record.js';
import { digest } from '../common/secrets.js';
import { FORCED, StoreUnavailable, type Store, type WriteOptions } from '../store/store.js';
import type { Owner, Shares } from '../quota/quota.js';

const member = z.object({ sid: z.string(), clientId: z.string() });

const signOn = z.object({
  group: z.string(),
  /** The wallet profile of the login. Absent where a replica of an earlier release took the wallet's answer. */
  profile: z.string().optional(),
  /** The sessions that came from the login, oldest first. */
  sessions: z.array(member),
  /** The same browser's logins just before and after this one, which a logout also ends. */
  links: z.array(z.string()),
  /** False once the user has logged out or logged in anew, or an operator has ended one of its sessions. */
  open: z.boolean(),
  /** What `begin` charged, and to whom. An earlier release drops it, and the charge then lapses by itself. */
  charge: z.object({ organization: z.object({ id: z.string() }), expiresAt: z.number(), bytes: z.number() }).optional(),
});

type SignOnRecord = z.infer<typeof signOn>;
export type Member = z.infer<typeof member>;
export type SignOn = SignOnRecord & { id: string };

const format = recordFormat(signOn);

const MAX_SESSIONS = 100;
const MAX_LOGINS = 100;
// Each round has one winner, so this many tabs can join at once.
const MAX_ROUNDS = MAX_SESSIONS + 2;

const keyOf = (id: string): string => `signon:${id}`;

/**
 * A sign-on is one wallet login in a `signOnGroup`, with the sessions that came from it. They are listed in the store
 * because a logout may come without the gateway's cookies: from a site's own host, or from an app's back end.
 */
export class SignOns {
  readonly #store: Store;
  readonly #shares: Shares;

  constructor(store: Store, shares: Shares) {
    this.#shares = shares;
    this.#store = store;
  }

  /** The sign-on that a browser's cookie names, open or not. */
  async find(secret: string | undefined): Promise<SignOn | undefined> {
    if (secret === undefined) return undefined;
    const id = digest(secret);
    const record = format.decode(await this.#store.get(keyOf(id)));
    return record && { ...record, id };
  }

  /** Takes the place of `previous`, whose sessions live on but open no other client. */
  async begin(
    { id, ...begun }: Omit<SignOn, 'links' | 'open' | 'charge'>,
    previous: SignOn | undefined,
    owner: Owner,
  ): Promise<void> {
    const links = previous ? [previous.id] : [];
    const charge = { organization: { id: owner.organization.id }, expiresAt: owner.expiresAt, bytes: 0 };
    const record = { ...begun, links, open: true, charge };
    const bytes = this.#store.weigh(keyOf(id), format.encode(record));
    const value = format.encode({ ...record, charge: { ...charge, bytes } });
    // Stating its weight can make the record weigh more.
    const beside = bytes - this.#store.weigh(keyOf(id), value);
    await this.#shares.set(owner, keyOf(id), value, { admitted: true, beside });
    if (!previous) return;
    await this.#change(
      previous.id,
      (record) => ({
        ...record,
        links: [...record.links, id].slice(-MAX_LOGINS),
        open: false,
      }),
      FORCED,
    );
  }

  /** False if the sign-on is closed or full. A logout would miss the session then, so it must not be handed out. */
  async join(id: string, joining: Member, owner: Owner): Promise<boolean> {
    const joined = await this.#change(id, (record) =>
      record.open && record.sessions.length < MAX_SESSIONS
        ? { ...record, sessions: [...record.sessions, joining] }
        : undefined,
    );
    // The entry stays when its session ends.
    if (joined) {
      await this.#shares.charge(joined.charge ?? owner, '', JSON.stringify(joining), { admitted: true, force: true });
    }
    return joined !== undefined;
  }

  /** Lets no more sessions come from it. Those that did live on. It needs no free room in the store. */
  async close(id: string): Promise<SignOnRecord | undefined> {
    return this.#change(id, (record) => ({ ...record, open: false }), FORCED);
  }

  /** Closes the sign-on and the browser's others in the group, and gives the ids of all their sessions. */
  async closeLinked(id: string): Promise<string[]> {
    const ids = new Set([id]);
    const sids: string[] = [];
    for (const each of ids) {
      const closed = await this.close(each);
      sids.push(...(closed?.sessions.map(({ sid }) => sid) ?? []));
      for (const link of closed?.links ?? []) if (ids.size < MAX_LOGINS) ids.add(link);
    }
    return sids;
  }

  /** Deletes the sign-on and those linked to it, unless a logout could still reach a live session through them. */
  async deleteIfUnused(id: string, isLive: (sid: string) => Promise<boolean>): Promise<void> {
    const ids = new Set([id]);
    const unused: { key: string; stored: string; record: SignOnRecord }[] = [];
    for (const each of ids) {
      const stored = await this.#store.get(keyOf(each));
      const record = format.decode(stored);
      if (stored === undefined || !record) continue;
      for (const { sid } of record.sessions.toReversed()) if (await isLive(sid)) return;
      for (const link of record.links) ids.add(link);
      if (ids.size > MAX_LOGINS) return;
      unused.push({ key: keyOf(each), stored, record });
    }
    for (const { key, stored, record } of unused) {
      // A session may have joined since it was read.
      if (!(await this.#store.replace(key, stored, '', FORCED))) return;
      await this.#store.evict(key, FORCED);
      const { charge, sessions } = record;
      const joined = sessions.slice(1).reduce((sum, each) => sum + this.#store.weigh('', JSON.stringify(each)), 0);
      if (charge) await this.#shares.refundBytes(charge, charge.bytes + joined);
    }
  }

  async #change(
    id: string,
    change: (record: SignOnRecord) => SignOnRecord | undefined,
    options?: WriteOptions,
  ): Promise<SignOnRecord | undefined> {
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const stored = await this.#store.get(keyOf(id));
      const record = format.decode(stored);
      const next = record && change(record);
      if (stored === undefined || !next) return undefined;
      if (await this.#store.replace(keyOf(id), stored, format.encode(next), options)) return next;
    }
    throw new StoreUnavailable('A sign-on is being changed by too many requests at once.');
  }
}
