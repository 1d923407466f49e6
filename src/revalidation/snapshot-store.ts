// What each source last said, where every replica can read it, so that they have one grace between them.
import { promisify } from 'node:util';
import { deflate, inflate } from 'node:zlib';
import { z } from 'zod';
import { createRecordFormat } from '../common/record.js';
import type { StatusSnapshot } from '../credential/dependencies/model.js';
import type { Store } from '../store/store.js';

const snapshotMetaSchema = z.object({
  version: z.string(),
  /** When the source last said it. */
  saidAt: z.number(),
  /** When it first did. Of two replicas that disagree, this tells which has the news and which an older copy. */
  since: z.number(),
  /** The date under a list's signature, which tells that better. */
  issuedAt: z.number().optional(),
});

export type SnapshotMeta = z.infer<typeof snapshotMetaSchema>;

/** `word` is absent where it is too large to share. `failedAt`: the writer's last try got no answer in good time. */
const storedSnapshotSchema = snapshotMetaSchema.extend({
  failedAt: z.number().optional(),
  word: z.string().optional(),
});

export type StoredSnapshot = z.infer<typeof storedSnapshotSchema>;

const storedSnapshotFormat = createRecordFormat(storedSnapshotSchema);

const MAX_SNAPSHOT_BYTES = { inMemory: 2 * 1024 * 1024, packed: 64 * 1024, inAll: 4 * 1024 * 1024 };
const BYTES_PER_REVOKED_ID = 100;
const PRUNE_INTERVAL_MS = 1000;

export function estimateSnapshotBytes(word: StatusSnapshot): number {
  return (
    1000 +
    (word.kind === 'list' ? word.bits.bytes.length : word.kind === 'revoked' ? word.ids.size * BYTES_PER_REVOKED_ID : 0)
  );
}

/** The word without its bulk in JSON, a line break, and the bulk. */
async function compressSnapshot(word: StatusSnapshot): Promise<string | undefined> {
  if (estimateSnapshotBytes(word) > MAX_SNAPSHOT_BYTES.inMemory) return undefined;
  const bulk = word.kind === 'list' ? word.bits.bytes : Buffer.alloc(0);
  const rest = word.kind === 'list' ? { ...word, bits: { gzip: word.bits.gzip } } : word;
  const text = JSON.stringify(word.kind === 'revoked' ? { ...word, ids: [...word.ids] } : rest);
  const packed = await promisify(deflate)(Buffer.concat([Buffer.from(`${text}\n`), bulk]));
  return packed.length > MAX_SNAPSHOT_BYTES.packed ? undefined : packed.toString('base64url');
}

/** Only this version wrote it, since the settings' name is in its key. */
export async function decompressSnapshot(packed: string): Promise<StatusSnapshot> {
  const bytes = await promisify(inflate)(Buffer.from(packed, 'base64url'));
  const end = bytes.indexOf('\n');
  const word = JSON.parse(bytes.toString('utf8', 0, end)) as StatusSnapshot;
  if (word.kind === 'list') return { ...word, bits: { ...word.bits, bytes: bytes.subarray(end + 1) } };
  return word.kind === 'revoked' ? { ...word, ids: new Set(word.ids) } : word;
}

export class SnapshotStore {
  readonly #store: Store;
  readonly #trustFingerprint: string;
  /** What this replica keeps in the store. Issuers choose how many lists there are, so the sum has a bound. */
  readonly #reservations = new Map<string, { bytes: number; until: number }>();
  #reservedBytes = 0;
  #lastPrunedAt = 0;

  constructor(store: Store, trustFingerprint: string) {
    this.#store = store;
    this.#trustFingerprint = trustFingerprint;
  }

  async read(id: string): Promise<StoredSnapshot | undefined> {
    return storedSnapshotFormat.decode(await this.#store.get(this.#toStoreKey(id)));
  }

  /** `said.word` is the word as it is packed in the store already, if it is. */
  async write(id: string, said: StoredSnapshot, word: StatusSnapshot | undefined, lastsMs: number): Promise<void> {
    const packed = said.word ?? (word && (await compressSnapshot(word)));
    const fits = packed !== undefined && this.#reserveBytes(id, packed.length, lastsMs);
    await this.#store.set(
      this.#toStoreKey(id),
      storedSnapshotFormat.encode({ ...said, word: fits ? packed : undefined }),
      lastsMs / 1000,
    );
  }

  #reserveBytes(id: string, bytes: number, lastsMs: number): boolean {
    const now = performance.now();
    if (now - this.#lastPrunedAt > PRUNE_INTERVAL_MS) {
      this.#lastPrunedAt = now;
      for (const [other, { until }] of this.#reservations) if (until < now) this.#releaseBytes(other);
    }
    this.#releaseBytes(id);
    // A word of the usual size always fits, so that large lists cannot crowd it out.
    if (bytes <= 2048) return true;
    if (this.#reservedBytes + bytes > MAX_SNAPSHOT_BYTES.inAll) return false;
    this.#reservations.set(id, { bytes, until: now + lastsMs });
    this.#reservedBytes += bytes;
    return true;
  }

  #releaseBytes(id: string): void {
    this.#reservedBytes -= this.#reservations.get(id)?.bytes ?? 0;
    this.#reservations.delete(id);
  }

  #toStoreKey(id: string): string {
    return `said:${this.#trustFingerprint}:${id}`;
  }
}
