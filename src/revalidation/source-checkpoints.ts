import { z } from 'zod';
import { secondsUntil, type Clock } from '../common/clock.js';
import { recordFormat } from '../common/record.js';
import { FORCED, type Store } from '../store/store.js';
import type { Sources } from './source-registry.js';

const entry = z.object({
  /** The version of the source's word that its sessions were last put to. */
  walked: z.string().optional(),
  /** The end of the last session that rests on it, or a little later. */
  until: z.number(),
});

type Entry = z.infer<typeof entry>;

const format = recordFormat(entry);
const SPARE_MS = 5 * 60_000;
// In place of a word: the store no longer says what the source is, and a walk will write that again.
const LOST = 'lost';

/** The sources that watched sessions rest on. The store has it too, so that a new holder of the lease walks nothing. */
export class Roster {
  readonly #parts: { store: Store; sources: Sources; now: Clock };
  readonly #settings: string;
  readonly #entries = new Map<string, Entry>();
  /** The sources that some session could not be put to, since `changed` was last called. */
  readonly #missed = new Set<string>();

  constructor(parts: { store: Store; sources: Sources; now: Clock }, settings: string) {
    this.#parts = parts;
    this.#settings = settings;
  }

  /** Takes over a source that the index names. One that the store has no entry for counts as changed. */
  async resume(id: string): Promise<void> {
    const stored = format.decode(await this.#parts.store.get(this.#keyOf(id)));
    const until = Math.max(stored?.until ?? this.#parts.now() + SPARE_MS, this.#entries.get(id)?.until ?? 0);
    this.#entries.set(id, { walked: stored?.walked, until });
  }

  /** For a session that lasts until `end`, and has just been put to the source's word of this version, or to none. */
  async add(id: string, version: string | undefined, end: number): Promise<void> {
    const known = this.#entries.get(id);
    // Even the word that the others were put to may speak against this one, so the next answer counts as a change.
    if (version === undefined) this.#missed.add(id);
    const walked = known && version !== undefined ? known.walked : version;
    const until = known && known.until >= end ? known.until : end + SPARE_MS;
    if (!known || walked !== known.walked || until !== known.until) await this.#save(id, { walked, until });
  }

  /** The present version of each source whose sessions have not been put to it. It also keeps all of them in use. */
  async changed(): Promise<Map<string, string>> {
    const { sources, now } = this.#parts;
    const changed = new Map<string, string>();
    this.#missed.clear();
    for (const [id, { walked, until }] of this.#entries) {
      if (now() >= until && this.#entries.delete(id)) continue;
      const source = sources.find(id) ?? (await sources.load(id));
      // A walk could judge nobody.
      if (source?.failing && !source.word) continue;
      const version = source ? source.heard?.version : LOST;
      if (version !== undefined && version !== walked) changed.set(id, version);
    }
    return changed;
  }

  async markWalked(id: string, version: string): Promise<void> {
    const known = this.#entries.get(id);
    if (known && !this.#missed.has(id)) await this.#save(id, { ...known, walked: version });
  }

  async #save(id: string, saved: Entry): Promise<void> {
    const { store, now } = this.#parts;
    this.#entries.set(id, saved);
    await store.set(this.#keyOf(id), format.encode(saved), secondsUntil(saved.until, now()), FORCED);
  }

  #keyOf(id: string): string {
    return `walked:${this.#settings}:${id}`;
  }
}
