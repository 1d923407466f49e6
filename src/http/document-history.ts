// The newest signed document that any replica has accepted from an address, so that a replayed older one is noticed.
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { DAY_MS, LEEWAY_SECONDS, type Clock } from '../common/clock.js';
import { createRecordFormat } from '../common/record.js';
import { sha256Base64url } from '../common/secrets.js';
import type { Log } from '../telemetry/telemetry.js';

/** The part of the store that this needs. */
export interface HistoryStore {
  get(key: string): Promise<string | undefined>;
  set(key: string, value: string, ttlSeconds: number): Promise<void>;
  setIfAbsent(key: string, value: string, ttlSeconds: number, options: { wait: boolean }): Promise<boolean>;
  compareAndSwap(key: string, expected: string, value: string, options: { wait: boolean }): Promise<boolean>;
  increment(key: string, by: number, ttlSeconds: number): Promise<number>;
}

export interface DocumentAddress {
  /** Who signs it. Only documents of one owner are compared, and each owner has a quota. */
  owner: string;
  name: string;
  /** How long the record outlasts the document's last use, at most. The default is a year. */
  retentionMs?: number;
}

/** Times are milliseconds since the epoch. */
export interface DatedDocument {
  /** The date under its signature. */
  issuedAt: number;
  /** Documents with the same version say the same, whatever their dates. */
  version: string;
  fetchedAt: number;
  /** Until then it may be used without a new fetch. */
  cacheUntil: number;
  /** Absent where it was too large to keep. */
  body?: Buffer | undefined;
}

const entry = z.object({
  issuedAt: z.number(),
  version: z.string(),
  fetchedAt: z.number(),
  cacheUntil: z.number(),
  /** As Latin-1. */
  body: z.string().optional(),
  /** A date in the future orders nothing. These two do then: the last sound date, and the documents since replaced. */
  lastSoundDate: z.number(),
  replaced: z.array(z.string()),
  storedUntil: z.number(),
});

type Entry = z.infer<typeof entry>;
type Dated = Pick<DatedDocument, 'issuedAt' | 'version'>;

/** The raw value that was read from the store, and its decoded form. */
interface StoredEntry {
  text: string | undefined;
  entry: Entry | undefined;
}

const format = createRecordFormat(entry);

const RETENTION_MS = 366 * DAY_MS;
/** A larger document stays out of the store. */
export const MAX_BODY_BYTES = 64 * 1024;
// For one owner. Past the first, only dates are stored, which are what refuses a replay.
const QUOTA_BYTES = { withBodies: 1024 * 1024, inAll: 2 * 1024 * 1024 };
const KEY_BYTES = 150;
const LOCAL_ENTRY_BYTES = 600;
const MAX_REPLACED = 8;
const MAX_ATTEMPTS = 3;
// A record that a failover loses is written again from memory, so no login waits for Redis replicas.
const NO_WAIT = { wait: false };

const keyOf = ({ owner, name }: DocumentAddress): string => `newest:${sha256Base64url(JSON.stringify([owner, name]))}`;
const identify = ({ issuedAt, version }: Dated): string => sha256Base64url(`${issuedAt} ${version}`).slice(0, 16);

function toDocument({ issuedAt, version, fetchedAt, cacheUntil, body }: Entry): DatedDocument {
  const bytes = body === undefined ? undefined : Buffer.from(body, 'latin1');
  return { issuedAt, version, fetchedAt, cacheUntil, body: bytes };
}

/** No method rejects. Without a store, or while it fails, this replica's own memory decides. */
export class DocumentHistory {
  readonly #now: Clock;
  readonly #log: Log;
  readonly #store: HistoryStore | undefined;
  readonly #local = new LRUCache<string, Entry>({
    maxSize: 64 * 1024 * 1024,
    sizeCalculation: ({ body }) => LOCAL_ENTRY_BYTES + (body?.length ?? 0),
  });

  constructor({ now, log, store }: { now: Clock; log: Log; store?: HistoryStore }) {
    this.#now = now;
    this.#log = log;
    this.#store = store;
  }

  async findNewest(address: DocumentAddress): Promise<DatedDocument | undefined> {
    const { newest } = await this.#read(keyOf(address));
    return newest && toDocument(newest);
  }

  /** Records a document whose signature holds. If a newer one says something else, this gives that one instead. */
  async acceptOrFindNewer(address: DocumentAddress, document: DatedDocument): Promise<DatedDocument | undefined> {
    const key = keyOf(address);
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const { stored, newest } = await this.#read(key);
      const older = newest !== undefined && this.#isOlder(document, newest);
      const known = older || (newest?.issuedAt === document.issuedAt && newest.fetchedAt >= document.fetchedAt);
      const next = known ? newest : this.#advance(newest, document);
      this.#local.set(key, next);
      // Also for an older document: the store may have lost what this replica knows.
      const settled = await this.#write(address, key, stored, next).catch(() => true);
      if (older && newest.version !== document.version) return toDocument(newest);
      if (settled) break;
    }
    return undefined;
  }

  #isSound(date: number): boolean {
    return date <= this.#now() + LEEWAY_SECONDS * 1000;
  }

  #isOlder(document: Dated, than: Entry): boolean {
    if (this.#isSound(document.issuedAt) && this.#isSound(than.issuedAt)) return document.issuedAt < than.issuedAt;
    if (than.replaced.includes(identify(document))) return true;
    return this.#isSound(than.lastSoundDate) && document.issuedAt < than.lastSoundDate;
  }

  #advance(before: Entry | undefined, { body, ...document }: DatedDocument): Entry {
    const soundDates = [document.issuedAt, before?.issuedAt ?? 0, before?.lastSoundDate ?? 0].filter((date) =>
      this.#isSound(date),
    );
    const misdated = before && !(this.#isSound(before.issuedAt) && this.#isSound(document.issuedAt));
    const replaced = misdated && before.issuedAt !== document.issuedAt ? [identify(before)] : [];
    return {
      ...document,
      body: body?.toString('latin1'),
      lastSoundDate: Math.max(0, ...soundDates),
      replaced: [...(before?.replaced ?? []), ...replaced].slice(-MAX_REPLACED),
      storedUntil: 0,
    };
  }

  async #read(key: string): Promise<{ stored: StoredEntry; newest: Entry | undefined }> {
    const text = await this.#store?.get(key).catch(() => undefined);
    const [theirs, mine] = [format.decode(text), this.#local.get(key)];
    const stored = { text, entry: theirs };
    if (!theirs || !mine) return { stored, newest: theirs ?? mine };
    const mineIsLater =
      theirs.issuedAt === mine.issuedAt ? mine.fetchedAt >= theirs.fetchedAt : this.#isOlder(theirs, mine);
    if (mineIsLater) return { stored, newest: mine };
    const body = theirs.body ?? (theirs.version === mine.version ? mine.body : undefined);
    return { stored, newest: { ...theirs, body } };
  }

  /** False if another replica wrote first. */
  async #write(
    address: DocumentAddress,
    key: string,
    { text: stored, entry: before }: StoredEntry,
    next: Entry,
  ): Promise<boolean> {
    const store = this.#store;
    if (!store) return true;
    const { retentionMs = RETENTION_MS } = address;
    const now = this.#now();
    // `replace` keeps a key's expiry, so a record that is half-way there is written, and counted, as a new one.
    const kept = stored !== undefined && before && before.storedUntil > now + retentionMs / 2;
    if (kept && before.issuedAt === next.issuedAt && before.fetchedAt === next.fetchedAt) return true;

    const storedUntil = kept ? before.storedUntil : now + retentionMs;
    const count = (bytes: number): Promise<number> =>
      store.increment(`newest:bytes:${sha256Base64url(address.owner)}`, bytes, retentionMs / 1000);
    const choices = [{ body: undefined as string | undefined, quota: QUOTA_BYTES.inAll }];
    if (next.body && next.body.length <= MAX_BODY_BYTES) {
      choices.unshift({ body: next.body, quota: QUOTA_BYTES.withBodies });
    }
    for (const { body, quota } of choices) {
      const value = format.encode({ ...next, body, storedUntil });
      const growth = kept ? value.length - stored.length : value.length + KEY_BYTES;
      const fits = growth === 0 || (await count(growth)) <= quota || growth < 0;
      let written = false;
      try {
        if (!fits) continue;
        if (kept) return (written = await store.compareAndSwap(key, stored, value, NO_WAIT));
        if (stored === undefined) return (written = await store.setIfAbsent(key, value, retentionMs / 1000, NO_WAIT));
        await store.set(key, value, retentionMs / 1000);
        return (written = true);
      } finally {
        if (!written && growth !== 0) await count(-growth);
      }
    }
    if (next.fetchedAt > now - 1000) {
      this.#log.warn({ owner: address.owner }, 'too many signed lists of one issuer to share their dates');
    }
    return true;
  }
}
