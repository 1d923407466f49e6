// Records the newest signed status list, CRL or OCSP response that any replica has accepted, to detect replays of older ones.
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { DAY_MS, CLOCK_SKEW_LEEWAY_SECONDS, type Clock } from '../common/clock.js';
import { createVersionedRecordCodec } from '../common/record.js';
import { sha256Base64url } from '../common/secrets.js';
import type { Log } from '../telemetry/telemetry.js';

/** The store operations that the document history uses. */
export interface DocumentHistoryStore {
  get(key: string): Promise<string | undefined>;
  set(key: string, value: string, ttlSeconds: number): Promise<void>;
  setIfAbsent(key: string, value: string, ttlSeconds: number, options: { wait: boolean }): Promise<boolean>;
  compareAndSwap(key: string, expected: string, value: string, options: { wait: boolean }): Promise<boolean>;
  increment(key: string, by: number, ttlSeconds: number): Promise<number>;
}

export interface DocumentHistoryKey {
  /** The party that signs the document. Only documents of the same owner are compared, and each owner has a storage quota. */
  owner: string;
  name: string;
  /** The longest time for which a document's history entry is kept after its last use. The default is a year. */
  retentionMs?: number;
}

/** A signed document with its issue and download times, in milliseconds since the epoch. */
export interface DatedSignedDocument {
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

const documentHistoryEntrySchema = z.object({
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

type DocumentHistoryEntry = z.infer<typeof documentHistoryEntrySchema>;
type DocumentDateAndVersion = Pick<DatedSignedDocument, 'issuedAt' | 'version'>;

/** The raw value that was read from the store, and its decoded form. */
interface RawAndDecodedHistoryEntry {
  text: string | undefined;
  entry: DocumentHistoryEntry | undefined;
}

const documentHistoryEntryFormat = createVersionedRecordCodec(documentHistoryEntrySchema);

const DEFAULT_HISTORY_RETENTION_MS = 366 * DAY_MS;
/** For a document larger than this, the store keeps only the dates and version, not the content. */
export const MAX_STORED_DOCUMENT_BYTES = 64 * 1024;
// The storage quota per document owner. Beyond `withBodies`, only dates are stored, which is enough to reject a replay.
const HISTORY_QUOTA_BYTES_PER_SIGNER = { withBodies: 1024 * 1024, inAll: 2 * 1024 * 1024 };
const HISTORY_KEY_OVERHEAD_BYTES = 150;
const IN_MEMORY_ENTRY_OVERHEAD_BYTES = 600;
const MAX_SUPERSEDED_DOCUMENT_DIGESTS = 8;
const MAX_HISTORY_WRITE_ATTEMPTS = 3;
// History writes do not wait for Redis replication, because an entry lost in a failover is rewritten from memory.
const SKIP_REPLICATION_WAIT = { wait: false };

const toHistoryStoreKey = ({ owner, name }: DocumentHistoryKey): string =>
  `newest:${sha256Base64url(JSON.stringify([owner, name]))}`;
const digestIssueDateAndVersion = ({ issuedAt, version }: DocumentDateAndVersion): string =>
  sha256Base64url(`${issuedAt} ${version}`).slice(0, 16);

function historyEntryToDocument({
  issuedAt,
  version,
  fetchedAt,
  cacheUntil,
  body,
}: DocumentHistoryEntry): DatedSignedDocument {
  const bytes = body === undefined ? undefined : Buffer.from(body, 'latin1');
  return { issuedAt, version, fetchedAt, cacheUntil, body: bytes };
}

/** Detects rollbacks of signed documents. No method rejects: without a working store, this replica's memory is used alone. */
export class DocumentRollbackDetector {
  readonly #now: Clock;
  readonly #log: Log;
  readonly #store: DocumentHistoryStore | undefined;
  readonly #inMemoryEntries = new LRUCache<string, DocumentHistoryEntry>({
    maxSize: 64 * 1024 * 1024,
    sizeCalculation: ({ body }) => IN_MEMORY_ENTRY_OVERHEAD_BYTES + (body?.length ?? 0),
  });

  constructor({ now, log, store }: { now: Clock; log: Log; store?: DocumentHistoryStore }) {
    this.#now = now;
    this.#log = log;
    this.#store = store;
  }

  async findNewest(address: DocumentHistoryKey): Promise<DatedSignedDocument | undefined> {
    const { newest } = await this.#readStoredAndNewestEntry(toHistoryStoreKey(address));
    return newest && historyEntryToDocument(newest);
  }

  /** Records a document whose signature is verified. If a newer document with different content is known, returns that one. */
  async acceptOrFindNewer(
    address: DocumentHistoryKey,
    document: DatedSignedDocument,
  ): Promise<DatedSignedDocument | undefined> {
    const key = toHistoryStoreKey(address);
    for (let attempt = 0; attempt < MAX_HISTORY_WRITE_ATTEMPTS; attempt++) {
      const { stored, newest } = await this.#readStoredAndNewestEntry(key);
      const isOlder = newest !== undefined && this.#isOlder(document, newest);
      const isAlreadyRecorded =
        isOlder || (newest?.issuedAt === document.issuedAt && newest.fetchedAt >= document.fetchedAt);
      const next = isAlreadyRecorded ? newest : this.#buildNextEntry(newest, document);
      this.#inMemoryEntries.set(key, next);
      // The newest entry is written even if the fetched document is older, because the store may have lost that entry.
      const isSettled = await this.#writeEntryWithinQuota(address, key, stored, next).catch(() => true);
      if (isOlder && newest.version !== document.version) return historyEntryToDocument(newest);
      if (isSettled) break;
    }
    return undefined;
  }

  #isNotInFuture(date: number): boolean {
    return date <= this.#now() + CLOCK_SKEW_LEEWAY_SECONDS * 1000;
  }

  #isOlder(document: DocumentDateAndVersion, newest: DocumentHistoryEntry): boolean {
    if (this.#isNotInFuture(document.issuedAt) && this.#isNotInFuture(newest.issuedAt)) {
      return document.issuedAt < newest.issuedAt;
    }
    if (newest.replaced.includes(digestIssueDateAndVersion(document))) return true;
    return this.#isNotInFuture(newest.lastSoundDate) && document.issuedAt < newest.lastSoundDate;
  }

  #buildNextEntry(
    previous: DocumentHistoryEntry | undefined,
    { body, ...document }: DatedSignedDocument,
  ): DocumentHistoryEntry {
    const pastDates = [document.issuedAt, previous?.issuedAt ?? 0, previous?.lastSoundDate ?? 0].filter((date) =>
      this.#isNotInFuture(date),
    );
    const hasFutureDate =
      previous && !(this.#isNotInFuture(previous.issuedAt) && this.#isNotInFuture(document.issuedAt));
    const replaced =
      hasFutureDate && previous.issuedAt !== document.issuedAt ? [digestIssueDateAndVersion(previous)] : [];
    return {
      ...document,
      body: body?.toString('latin1'),
      lastSoundDate: Math.max(0, ...pastDates),
      replaced: [...(previous?.replaced ?? []), ...replaced].slice(-MAX_SUPERSEDED_DOCUMENT_DIGESTS),
      storedUntil: 0,
    };
  }

  async #readStoredAndNewestEntry(
    key: string,
  ): Promise<{ stored: RawAndDecodedHistoryEntry; newest: DocumentHistoryEntry | undefined }> {
    const text = await this.#store?.get(key).catch(() => undefined);
    const [shared, local] = [documentHistoryEntryFormat.decode(text), this.#inMemoryEntries.get(key)];
    const stored = { text, entry: shared };
    if (!shared || !local) return { stored, newest: shared ?? local };
    const isLocalLater =
      shared.issuedAt === local.issuedAt ? local.fetchedAt >= shared.fetchedAt : this.#isOlder(shared, local);
    if (isLocalLater) return { stored, newest: local };
    const body = shared.body ?? (shared.version === local.version ? local.body : undefined);
    return { stored, newest: { ...shared, body } };
  }

  /** Writes a history entry to the store, within its owner's quota. Returns false if another replica wrote the key first. */
  async #writeEntryWithinQuota(
    address: DocumentHistoryKey,
    key: string,
    { text: stored, entry: previous }: RawAndDecodedHistoryEntry,
    next: DocumentHistoryEntry,
  ): Promise<boolean> {
    const store = this.#store;
    if (!store) return true;
    const { retentionMs = DEFAULT_HISTORY_RETENTION_MS } = address;
    const now = this.#now();
    // `compareAndSwap` keeps a key's expiry, so an entry past half its retention is rewritten and charged as a new entry.
    const keepsExpiry = stored !== undefined && previous && previous.storedUntil > now + retentionMs / 2;
    if (keepsExpiry && previous.issuedAt === next.issuedAt && previous.fetchedAt === next.fetchedAt) return true;

    const storedUntil = keepsExpiry ? previous.storedUntil : now + retentionMs;
    const addToUsage = (bytes: number): Promise<number> =>
      store.increment(`newest:bytes:${sha256Base64url(address.owner)}`, bytes, retentionMs / 1000);
    const choices = [{ body: undefined as string | undefined, quota: HISTORY_QUOTA_BYTES_PER_SIGNER.inAll }];
    if (next.body && next.body.length <= MAX_STORED_DOCUMENT_BYTES) {
      choices.unshift({ body: next.body, quota: HISTORY_QUOTA_BYTES_PER_SIGNER.withBodies });
    }
    for (const { body, quota } of choices) {
      const value = documentHistoryEntryFormat.encode({ ...next, body, storedUntil });
      const growth = keepsExpiry ? value.length - stored.length : value.length + HISTORY_KEY_OVERHEAD_BYTES;
      const fits = growth === 0 || (await addToUsage(growth)) <= quota || growth < 0;
      let written = false;
      try {
        if (!fits) continue;
        if (keepsExpiry) return (written = await store.compareAndSwap(key, stored, value, SKIP_REPLICATION_WAIT));
        if (stored === undefined) {
          return (written = await store.setIfAbsent(key, value, retentionMs / 1000, SKIP_REPLICATION_WAIT));
        }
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
