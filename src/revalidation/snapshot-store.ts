// Keeps each status source's latest snapshot in the shared store, so that all replicas have the same grace period.
import { promisify } from 'node:util';
import { deflate, inflate } from 'node:zlib';
import { z } from 'zod';
import { createVersionedRecordCodec } from '../common/record.js';
import type { StatusSnapshot } from '../credential/dependencies/model.js';
import { getStatusBitsMemorySize } from '../credential/status/bits.js';
import type { Store } from '../store/store.js';

export interface StatusSnapshotMeta {
  version: string;
  /** When the status source last returned this snapshot version. */
  confirmedAt: number;
  /** When the status source first returned this version. If two replicas have different versions, the later one wins. */
  firstSeenAt: number;
  /** The signed issue date of a status list, which orders two lists more reliably than their download times. */
  issuedAt?: number | undefined;
}

export interface StoredStatusSnapshot extends StatusSnapshotMeta {
  /** When the writing replica's last fetch of the status source failed or timed out. Undefined after a success. */
  failedAt?: number | undefined;
  /** The compressed status snapshot. Undefined if the snapshot is too large to share. */
  compressed?: string | undefined;
}

const storedSnapshotFormat = createVersionedRecordCodec(
  z.object({
    version: z.string(),
    saidAt: z.number(),
    since: z.number(),
    issuedAt: z.number().optional(),
    failedAt: z.number().optional(),
    word: z.string().optional(),
  }),
);

const SHARED_SNAPSHOT_BYTE_LIMITS = {
  uncompressed: 2 * 1024 * 1024,
  compressed: 64 * 1024,
  perReplica: 4 * 1024 * 1024,
};
// A compressed snapshot up to this size is always shared, so that large lists cannot crowd out ordinary snapshots.
const MAX_UNMETERED_SNAPSHOT_BYTES = 2048;
const SNAPSHOT_OVERHEAD_BYTES = 500;
const BYTES_PER_REVOKED_ID = 100;
const RESERVATION_PRUNE_INTERVAL_MS = 1000;

export function estimateSnapshotBytes(snapshot: StatusSnapshot): number {
  if (snapshot.kind === 'list') return SNAPSHOT_OVERHEAD_BYTES + getStatusBitsMemorySize(snapshot.bits);
  return SNAPSHOT_OVERHEAD_BYTES + (snapshot.kind === 'revoked' ? snapshot.ids.size * BYTES_PER_REVOKED_ID : 0);
}

/** Serializes a snapshot as one line of JSON followed by the status list's raw bits, and deflates the result. */
async function compressSnapshot(snapshot: StatusSnapshot): Promise<string | undefined> {
  if (estimateSnapshotBytes(snapshot) > SHARED_SNAPSHOT_BYTE_LIMITS.uncompressed) return undefined;
  const rawBits = snapshot.kind === 'list' ? snapshot.bits.bytes : Buffer.alloc(0);
  const withoutBits = snapshot.kind === 'list' ? { ...snapshot, bits: { gzip: snapshot.bits.gzip } } : snapshot;
  const json = JSON.stringify(snapshot.kind === 'revoked' ? { ...snapshot, ids: [...snapshot.ids] } : withoutBits);
  const deflated = await promisify(deflate)(Buffer.concat([Buffer.from(`${json}\n`), rawBits]));
  return deflated.length > SHARED_SNAPSHOT_BYTE_LIMITS.compressed ? undefined : deflated.toString('base64url');
}

/** The stored snapshot is not validated: its key contains the trust fingerprint, so the same gateway version wrote it. */
export async function decompressSnapshot(compressed: string): Promise<StatusSnapshot> {
  const bytes = await promisify(inflate)(Buffer.from(compressed, 'base64url'));
  const jsonEnd = bytes.indexOf('\n');
  const snapshot = JSON.parse(bytes.toString('utf8', 0, jsonEnd)) as StatusSnapshot;
  if (snapshot.kind === 'list') return { ...snapshot, bits: { ...snapshot.bits, bytes: bytes.subarray(jsonEnd + 1) } };
  return snapshot.kind === 'revoked' ? { ...snapshot, ids: new Set(snapshot.ids) } : snapshot;
}

export class StatusSnapshotStore {
  readonly #store: Store;
  readonly #trustFingerprint: string;
  /** The large snapshots that this replica keeps in the store. Their total is capped, since issuers can add lists freely. */
  readonly #byteReservationsBySource = new Map<string, { bytes: number; until: number }>();
  #reservedBytes = 0;
  #lastPrunedAt = 0;

  constructor(store: Store, trustFingerprint: string) {
    this.#store = store;
    this.#trustFingerprint = trustFingerprint;
  }

  async read(id: string): Promise<StoredStatusSnapshot | undefined> {
    const record = storedSnapshotFormat.decode(await this.#store.get(this.#toStoreKey(id)));
    if (!record) return undefined;
    const { version, saidAt, since, issuedAt, failedAt, word } = record;
    return { version, confirmedAt: saidAt, firstSeenAt: since, issuedAt, failedAt, compressed: word };
  }

  /** Stores a snapshot with its metadata. `snapshot` is compressed only if `stored.compressed` is missing. */
  async write(
    id: string,
    stored: StoredStatusSnapshot,
    snapshot: StatusSnapshot | undefined,
    ttlMs: number,
  ): Promise<void> {
    const { version, confirmedAt, firstSeenAt, issuedAt, failedAt } = stored;
    const compressed = stored.compressed ?? (snapshot && (await compressSnapshot(snapshot)));
    const fits = compressed !== undefined && this.#reserveBytes(id, compressed.length, ttlMs);
    const value = storedSnapshotFormat.encode({
      version,
      saidAt: confirmedAt,
      since: firstSeenAt,
      issuedAt,
      failedAt,
      word: fits ? compressed : undefined,
    });
    await this.#store.set(this.#toStoreKey(id), value, ttlMs / 1000);
  }

  #reserveBytes(id: string, bytes: number, ttlMs: number): boolean {
    this.#releaseBytes(id);
    if (bytes <= MAX_UNMETERED_SNAPSHOT_BYTES) return true;
    const now = performance.now();
    if (now - this.#lastPrunedAt > RESERVATION_PRUNE_INTERVAL_MS) {
      this.#lastPrunedAt = now;
      for (const [otherId, { until }] of this.#byteReservationsBySource) if (until < now) this.#releaseBytes(otherId);
    }
    if (this.#reservedBytes + bytes > SHARED_SNAPSHOT_BYTE_LIMITS.perReplica) return false;
    this.#byteReservationsBySource.set(id, { bytes, until: now + ttlMs });
    this.#reservedBytes += bytes;
    return true;
  }

  #releaseBytes(id: string): void {
    this.#reservedBytes -= this.#byteReservationsBySource.get(id)?.bytes ?? 0;
    this.#byteReservationsBySource.delete(id);
  }

  #toStoreKey(id: string): string {
    return `said:${this.#trustFingerprint}:${id}`;
  }
}
