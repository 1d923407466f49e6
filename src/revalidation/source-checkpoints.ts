import { z } from 'zod';
import { ttlSecondsUntil, type Clock } from '../common/clock.js';
import { createVersionedRecordCodec } from '../common/record.js';
import { FORCED_WRITE_OPTIONS, type Store } from '../store/store.js';
import type { StatusSourcePoller } from './source-poller.js';

interface StatusSourceCheckpoint {
  /** The snapshot version that all of a status source's monitored sessions were last revalidated against. */
  processedVersion: string | undefined;
  /** A checkpoint expires shortly after the last monitored session that depends on its status source. */
  expiresAt: number;
}

const storedCheckpointFormat = createVersionedRecordCodec(
  z.object({ walked: z.string().optional(), until: z.number() }),
);
const CHECKPOINT_EXTRA_LIFETIME_MS = 5 * 60_000;
// The snapshot version of a source whose record is missing from the store. Revalidating its sessions restores the record.
const MISSING_SOURCE_VERSION = 'lost';

/**
 * Remembers, for each status source of a monitored session, which snapshot version has been processed. The checkpoints
 * are also saved in the store, so that a new leader does not have to revalidate every session.
 */
export class SourceCheckpoints {
  readonly #store: Store;
  readonly #now: Clock;
  readonly #trustFingerprint: string;
  readonly #checkpoints = new Map<string, StatusSourceCheckpoint>();
  /** The status sources being processed for which some session could not be checked against the current snapshot. */
  readonly #sourcesWithUncheckedSessions = new Set<string>();

  constructor(store: Store, now: Clock, trustFingerprint: string) {
    this.#store = store;
    this.#now = now;
    this.#trustFingerprint = trustFingerprint;
  }

  /** Loads a status source's checkpoint from the store. A source without a stored checkpoint counts as unprocessed. */
  async load(id: string): Promise<void> {
    const before = this.#checkpoints.get(id);
    const stored = storedCheckpointFormat.decode(await this.#store.get(this.#toStoreKey(id)));
    // A checkpoint that was saved during the read is newer than the stored checkpoint.
    if (this.#checkpoints.get(id) !== before) return;
    const expiresAt = Math.max(stored?.until ?? this.#now() + CHECKPOINT_EXTRA_LIFETIME_MS, before?.expiresAt ?? 0);
    this.#checkpoints.set(id, { processedVersion: stored?.walked, expiresAt });
  }

  /** True if an unexpired monitored session may depend on the status source. Drops the checkpoint if it has expired. */
  hasMonitoredSessions(id: string): boolean {
    if (this.#now() < (this.#checkpoints.get(id)?.expiresAt ?? 0)) return true;
    this.#checkpoints.delete(id);
    this.#sourcesWithUncheckedSessions.delete(id);
    return false;
  }

  /** Records that a session was checked against a snapshot version. An undefined version means that the check failed. */
  async recordSessionCheck(id: string, version: string | undefined, sessionExpiresAt: number): Promise<void> {
    const before = this.#checkpoints.get(id);
    // Even an already processed snapshot may revoke the unchecked session, so the source becomes unprocessed again.
    if (version === undefined) this.#sourcesWithUncheckedSessions.add(id);
    const processedVersion = before && version !== undefined ? before.processedVersion : version;
    const expiresAt =
      before && before.expiresAt >= sessionExpiresAt
        ? before.expiresAt
        : sessionExpiresAt + CHECKPOINT_EXTRA_LIFETIME_MS;
    if (!before || processedVersion !== before.processedVersion || expiresAt !== before.expiresAt) {
      await this.#save(id, { processedVersion, expiresAt });
    }
  }

  /** Returns a status source's current snapshot version if its sessions have not been revalidated against that version. */
  findUnprocessedVersion(id: string, poller: StatusSourcePoller | undefined): string | undefined {
    const checkpoint = this.#checkpoints.get(id);
    // Skip a source that is down and has no cached snapshot, because its sessions cannot be revalidated.
    if (!checkpoint || (poller?.isDownOrSlow && !poller.snapshot)) return undefined;
    const version = poller ? poller.snapshotMeta?.version : MISSING_SOURCE_VERSION;
    return version === checkpoint.processedVersion ? undefined : version;
  }

  /** Runs `revalidateSessions`, then marks the snapshot version as processed unless some session could not be checked. */
  async process(id: string, version: string, revalidateSessions: () => Promise<void>): Promise<void> {
    this.#sourcesWithUncheckedSessions.delete(id);
    await revalidateSessions();
    const checkpoint = this.#checkpoints.get(id);
    if (!checkpoint || this.#sourcesWithUncheckedSessions.has(id)) return;
    await this.#save(id, { ...checkpoint, processedVersion: version });
  }

  async #save(id: string, checkpoint: StatusSourceCheckpoint): Promise<void> {
    const { processedVersion, expiresAt } = checkpoint;
    this.#checkpoints.set(id, checkpoint);
    const value = storedCheckpointFormat.encode({ walked: processedVersion, until: expiresAt });
    await this.#store.set(this.#toStoreKey(id), value, ttlSecondsUntil(expiresAt, this.#now()), FORCED_WRITE_OPTIONS);
  }

  #toStoreKey(id: string): string {
    return `walked:${this.#trustFingerprint}:${id}`;
  }
}
