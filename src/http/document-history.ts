// Records the newest signed status list, CRL or OCSP response that any replica has accepted, to detect replays of older ones.
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { DAY_MS, LEEWAY_SECONDS, type Clock } from '../common/clock.js';
import { createRecordFormat } from '../common/record.js';
import { sha256Base64url } from '../common/secrets.js';
import type { Log } from '../telemetry/telemetry.js';

/** The store operations that the document history uses. */
export interface HistoryStore {
  get(key: string): Promise<string | undefined>;
  set(key: string, value: string, ttlSeconds: number): Promise<void>;
  setIfAbsent(key: string, value: string, ttlSeconds: number, options: { wait: boolean }): Promise<boolean>;
  compareAndSwap(key: string, expected: string, value: string, options: { wait: boolean }): Promise<boolean>;
  increment(key: string, by: number, ttlSeconds: number): Promise<number>;
}

export interface DocumentAddress {
  /** The party that signs the document. Only documents of the same owner are compared, and each owner has a storage quota. */
  owner: string;
  name: string;
  /** The longest time for which a document's history entry is kept after its last use. The default is a year. */
  retentionMs?: number;
}

/** A signed document with its issue and download times, in milliseconds since the epoch. */
export interface DatedDocument {
  /** The issue date that the document's signature covers. */
  issuedAt: number;
  /** Documents with the same version have the same content, even if their issue dates differ. */
  version: string;
  fetchedAt: number;
  /** The document may be used without being fetched again until this time. */
  cacheUntil: number;
  /** The document as it was served. Undefined if the document was too large to store. */
  body?: Buffer | undefined;
}

const entrySchema = z.object({
  issuedAt: z.number(),
  version: z.string(),
  fetchedAt: z.number(),
  cacheUntil: z.number(),
  /** The document's bytes, stored as a Latin-1 string. */
  body: z.string().optional(),
  /** A future issue date cannot order documents. They are then ordered by `lastSoundDate`, the latest issue date that was
   * not in the future, and by `replaced`, the digests of the documents that have been superseded since. */
  lastSoundDate: z.number(),
  replaced: z.array(z.string()),
  storedUntil: z.number(),
});

type HistoryEntry = z.infer<typeof entrySchema>;
type DatedVersion = Pick<DatedDocument, 'issuedAt' | 'version'>;

/** The raw value that was read from the store, and its decoded form. */
interface StoredEntry {
  text: string | undefined;
  entry: HistoryEntry | undefined;
}

const entryFormat = createRecordFormat(entrySchema);

const RETENTION_MS = 366 * DAY_MS;
/** For a document larger than this, the store keeps only the dates and version, not the content. */
export const MAX_BODY_BYTES = 64 * 1024;
// The storage quota per document owner. Beyond `withBodies`, only dates are stored, which is enough to reject a replay.
const QUOTA_BYTES = { withBodies: 1024 * 1024, inAll: 2 * 1024 * 1024 };
const KEY_BYTES = 150;
const LOCAL_ENTRY_BYTES = 600;
const MAX_REPLACED_DIGESTS = 8;
const MAX_WRITE_ATTEMPTS = 3;
// History writes do not wait for Redis replication, because an entry lost in a failover is rewritten from memory.
const NO_WAIT = { wait: false };

const toStoreKey = ({ owner, name }: DocumentAddress): string =>
  `newest:${sha256Base64url(JSON.stringify([owner, name]))}`;
const computeDigest = ({ issuedAt, version }: DatedVersion): string =>
  sha256Base64url(`${issuedAt} ${version}`).slice(0, 16);

function toDocument({ issuedAt, version, fetchedAt, cacheUntil, body }: HistoryEntry): DatedDocument {
  const bytes = body === undefined ? undefined : Buffer.from(body, 'latin1');
  return { issuedAt, version, fetchedAt, cacheUntil, body: bytes };
}

/** Detects rollbacks of signed documents. No method rejects: without a working store, this replica's memory is used alone. */
export class DocumentHistory {
  readonly #now: Clock;
  readonly #log: Log;
  readonly #store: HistoryStore | undefined;
  readonly #local = new LRUCache<string, HistoryEntry>({
    maxSize: 64 * 1024 * 1024,
    sizeCalculation: ({ body }) => LOCAL_ENTRY_BYTES + (body?.length ?? 0),
  });

  constructor({ now, log, store }: { now: Clock; log: Log; store?: HistoryStore }) {
    this.#now = now;
    this.#log = log;
    this.#store = store;
  }

  async findNewest(address: DocumentAddress): Promise<DatedDocument | undefined> {
    const { newest } = await this.#read(toStoreKey(address));
    return newest && toDocument(newest);
  }

  /** Records a document whose signature is verified. If a newer document with different content is known, returns that one. */
  async acceptOrFindNewer(address: DocumentAddress, document: DatedDocument): Promise<DatedDocument | undefined> {
    const key = toStoreKey(address);
    for (let attempt = 0; attempt < MAX_WRITE_ATTEMPTS; attempt++) {
      const { stored, newest } = await this.#read(key);
      const isOlder = newest !== undefined && this.#isOlder(document, newest);
      const isAlreadyRecorded =
        isOlder || (newest?.issuedAt === document.issuedAt && newest.fetchedAt >= document.fetchedAt);
      const next = isAlreadyRecorded ? newest : this.#buildNextEntry(newest, document);
      this.#local.set(key, next);
      // The newest entry is written even if the fetched document is older, because the store may have lost that entry.
      const isSettled = await this.#write(address, key, stored, next).catch(() => true);
      if (isOlder && newest.version !== document.version) return toDocument(newest);
      if (isSettled) break;
    }
    return undefined;
  }

  #isNotInFuture(date: number): boolean {
    return date <= this.#now() + LEEWAY_SECONDS * 1000;
  }

  #isOlder(document: DatedVersion, newest: HistoryEntry): boolean {
    if (this.#isNotInFuture(document.issuedAt) && this.#isNotInFuture(newest.issuedAt)) {
      return document.issuedAt < newest.issuedAt;
    }
    if (newest.replaced.includes(computeDigest(document))) return true;
    return this.#isNotInFuture(newest.lastSoundDate) && document.issuedAt < newest.lastSoundDate;
  }

  #buildNextEntry(previous: HistoryEntry | undefined, { body, ...document }: DatedDocument): HistoryEntry {
    const pastDates = [document.issuedAt, previous?.issuedAt ?? 0, previous?.lastSoundDate ?? 0].filter((date) =>
      this.#isNotInFuture(date),
    );
    const hasFutureDate =
      previous && !(this.#isNotInFuture(previous.issuedAt) && this.#isNotInFuture(document.issuedAt));
    const replaced = hasFutureDate && previous.issuedAt !== document.issuedAt ? [computeDigest(previous)] : [];
    return {
      ...document,
      body: body?.toString('latin1'),
      lastSoundDate: Math.max(0, ...pastDates),
      replaced: [...(previous?.replaced ?? []), ...replaced].slice(-MAX_REPLACED_DIGESTS),
      storedUntil: 0,
    };
  }

  async #read(key: string): Promise<{ stored: StoredEntry; newest: HistoryEntry | undefined }> {
    const text = await this.#store?.get(key).catch(() => undefined);
    const [shared, local] = [entryFormat.decode(text), this.#local.get(key)];
    const stored = { text, entry: shared };
    if (!shared || !local) return { stored, newest: shared ?? local };
    const isLocalLater =
      shared.issuedAt === local.issuedAt ? local.fetchedAt >= shared.fetchedAt : this.#isOlder(shared, local);
    if (isLocalLater) return { stored, newest: local };
    const body = shared.body ?? (shared.version === local.version ? local.body : undefined);
    return { stored, newest: { ...shared, body } };
  }

  /** Writes a history entry to the store, within its owner's quota. Returns false if another replica wrote the key first. */
  async #write(
    address: DocumentAddress,
    key: string,
    { text: stored, entry: previous }: StoredEntry,
    next: HistoryEntry,
  ): Promise<boolean> {
    const store = this.#store;
    if (!store) return true;
    const { retentionMs = RETENTION_MS } = address;
    const now = this.#now();
    // `compareAndSwap` keeps a key's expiry, so an entry past half its retention is rewritten and charged as a new entry.
    const keepsExpiry = stored !== undefined && previous && previous.storedUntil > now + retentionMs / 2;
    if (keepsExpiry && previous.issuedAt === next.issuedAt && previous.fetchedAt === next.fetchedAt) return true;

    const storedUntil = keepsExpiry ? previous.storedUntil : now + retentionMs;
    const addToUsage = (bytes: number): Promise<number> =>
      store.increment(`newest:bytes:${sha256Base64url(address.owner)}`, bytes, retentionMs / 1000);
    const choices = [{ body: undefined as string | undefined, quota: QUOTA_BYTES.inAll }];
    if (next.body && next.body.length <= MAX_BODY_BYTES) {
      choices.unshift({ body: next.body, quota: QUOTA_BYTES.withBodies });
    }
    for (const { body, quota } of choices) {
      const value = entryFormat.encode({ ...next, body, storedUntil });
      const growth = keepsExpiry ? value.length - stored.length : value.length + KEY_BYTES;
      const fits = growth === 0 || (await addToUsage(growth)) <= quota || growth < 0;
      let written = false;
      try {
        if (!fits) continue;
        if (keepsExpiry) return (written = await store.compareAndSwap(key, stored, value, NO_WAIT));
        if (stored === undefined) return (written = await store.setIfAbsent(key, value, retentionMs / 1000, NO_WAIT));
        await store.set(key, value, retentionMs / 1000);
        return (written = true);
      } finally {
        if (!written && growth !== 0) await addToUsage(-growth);
      }
    }
    if (next.fetchedAt > now - 1000) {
      this.#log.warn({ owner: address.owner }, 'too many signed lists of one issuer to share their dates');
    }
    return true;
  }
}
