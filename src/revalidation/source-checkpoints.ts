import { z } from 'zod';
import { secondsUntil, type Clock } from '../common/clock.js';
import { createRecordFormat } from '../common/record.js';
import { FORCED, type Store } from '../store/store.js';
import type { SourceRegistry } from './source-registry.js';

const checkpointSchema = z.object({
  /** The version of the source's word that its sessions were last put to. */
  walked: z.string().optional(),
  /** The end of the last session that rests on it, or a little later. */
  until: z.number(),
});

type Checkpoint = z.infer<typeof checkpointSchema>;

const checkpointFormat = createRecordFormat(checkpointSchema);
const EXTRA_LIFETIME_MS = 5 * 60_000;
// In place of a word: the store no longer says what the source is, and a walk will write that again.
const MISSING_SOURCE_VERSION = 'lost';

/** The sources that watched sessions rest on. The store has it too, so that a new holder of the lease walks nothing. */
export class SourceCheckpoints {
  readonly #deps: { store: Store; sources: SourceRegistry; now: Clock };
  readonly #trustFingerprint: string;
  readonly #checkpoints = new Map<string, Checkpoint>();
  /** The sources that some session could not be put to, since `changed` was last called. */
  readonly #incompletelyProcessed = new Set<string>();

  constructor(deps: { store: Store; sources: SourceRegistry; now: Clock }, trustFingerprint: string) {
    this.#deps = deps;
    this.#trustFingerprint = trustFingerprint;
  }

  /** Takes over a source that the index names. One that the store has no entry for counts as changed. */
  async loadCheckpoint(id: string): Promise<void> {
    const stored = checkpointFormat.decode(await this.#deps.store.get(this.#toStoreKey(id)));
    const until = Math.max(
      stored?.until ?? this.#deps.now() + EXTRA_LIFETIME_MS,
      this.#checkpoints.get(id)?.until ?? 0,
    );
    this.#checkpoints.set(id, { walked: stored?.walked, until });
  }

  /** For a session that lasts until `end`, and has just been put to the source's word of this version, or to none. */
  async recordSessionCheck(id: string, version: string | undefined, end: number): Promise<void> {
    const known = this.#checkpoints.get(id);
    // Even the word that the others were put to may speak against this one, so the next answer counts as a change.
    if (version === undefined) this.#incompletelyProcessed.add(id);
    const walked = known && version !== undefined ? known.walked : version;
    const until = known && known.until >= end ? known.until : end + EXTRA_LIFETIME_MS;
    if (!known || walked !== known.walked || until !== known.until) await this.#save(id, { walked, until });
  }

  /** The present version of each source whose sessions have not been put to it. It also keeps all of them in use. */
  async findChangedSources(): Promise<Map<string, string>> {
    const { sources, now } = this.#deps;
    const changed = new Map<string, string>();
    this.#incompletelyProcessed.clear();
    for (const [id, { walked, until }] of this.#checkpoints) {
      if (now() >= until && this.#checkpoints.delete(id)) continue;
      const source = sources.findPoller(id) ?? (await sources.loadPoller(id));
      // A walk could judge nobody.
      if (source?.isDownOrSlow && !source.snapshot) continue;
      const version = source ? source.snapshotMeta?.version : MISSING_SOURCE_VERSION;
      if (version !== undefined && version !== walked) changed.set(id, version);
    }
    return changed;
  }

  async markProcessed(id: string, version: string): Promise<void> {
    const known = this.#checkpoints.get(id);
    if (known && !this.#incompletelyProcessed.has(id)) await this.#save(id, { ...known, walked: version });
  }

  async #save(id: string, saved: Checkpoint): Promise<void> {
    const { store, now } = this.#deps;
    this.#checkpoints.set(id, saved);
    await store.set(this.#toStoreKey(id), checkpointFormat.encode(saved), secondsUntil(saved.until, now()), FORCED);
  }

  #toStoreKey(id: string): string {
    return `walked:${this.#trustFingerprint}:${id}`;
  }
}
