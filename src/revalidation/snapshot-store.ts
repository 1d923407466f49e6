// What each source last said, where every replica can read it, so that they have one grace between them.
import { promisify } from 'node:util';
import { deflate, inflate } from 'node:zlib';
import { z } from 'zod';
import { recordFormat } from '../common/record.js';
import type { Word } from '../credential/dependencies/model.js';
import type { Store } from '../store/store.js';

const heard = z.object({
  version: z.string(),
  /** When the source last said it. */
  saidAt: z.number(),
  /** When it first did. Of two replicas that disagree, this tells which has the news and which an older copy. */
  since: z.number(),
  /** The date under a list's signature, which tells that better. */
  issuedAt: z.number().optional(),
});

export type Heard = z.infer<typeof heard>;

/** `word` is absent where it is too large to share. `failedAt`: the writer's last try got no answer in good time. */
const shared = heard.extend({ failedAt: z.number().optional(), word: z.string().optional() });

export type Shared = z.infer<typeof shared>;

const format = recordFormat(shared);

const MOST_BYTES = { inMemory: 2 * 1024 * 1024, packed: 64 * 1024, inAll: 4 * 1024 * 1024 };
const BYTES_PER_ID = 100;
const FORGET_MS = 1000;

export function sizeOf(word: Word): number {
  return (
    1000 + (word.kind === 'list' ? word.bits.bytes.length : word.kind === 'revoked' ? word.ids.size * BYTES_PER_ID : 0)
  );
}

/** The word without its bulk in JSON, a line break, and the bulk. */
async function pack(word: Word): Promise<string | undefined> {
  if (sizeOf(word) > MOST_BYTES.inMemory) return undefined;
  const bulk = word.kind === 'list' ? word.bits.bytes : Buffer.alloc(0);
  const rest = word.kind === 'list' ? { ...word, bits: { gzip: word.bits.gzip } } : word;
  const text = JSON.stringify(word.kind === 'revoked' ? { ...word, ids: [...word.ids] } : rest);
  const packed = await promisify(deflate)(Buffer.concat([Buffer.from(`${text}\n`), bulk]));
  return packed.length > MOST_BYTES.packed ? undefined : packed.toString('base64url');
}

/** Only this version wrote it, since the settings' name is in its key. */
export async function unpack(packed: string): Promise<Word> {
  const bytes = await promisify(inflate)(Buffer.from(packed, 'base64url'));
  const end = bytes.indexOf('\n');
  const word = JSON.parse(bytes.toString('utf8', 0, end)) as Word;
  if (word.kind === 'list') return { ...word, bits: { ...word.bits, bytes: bytes.subarray(end + 1) } };
  return word.kind === 'revoked' ? { ...word, ids: new Set(word.ids) } : word;
}

export class SharedWords {
  readonly #store: Store;
  readonly #settings: string;
  /** What this replica keeps in the store. Issuers choose how many lists there are, so the sum has a bound. */
  readonly #kept = new Map<string, { bytes: number; until: number }>();
  #keptBytes = 0;
  #forgotAt = 0;

  constructor(store: Store, settings: string) {
    this.#store = store;
    this.#settings = settings;
  }

  async read(id: string): Promise<Shared | undefined> {
    return format.decode(await this.#store.get(this.#keyOf(id)));
  }

  /** `said.word` is the word as it is packed in the store already, if it is. */
  async write(id: string, said: Shared, word: Word | undefined, lastsMs: number): Promise<void> {
    const packed = said.word ?? (word && (await pack(word)));
    const fits = packed !== undefined && this.#reserve(id, packed.length, lastsMs);
    await this.#store.set(this.#keyOf(id), format.encode({ ...said, word: fits ? packed : undefined }), lastsMs / 1000);
  }

  #reserve(id: string, bytes: number, lastsMs: number): boolean {
    const now = performance.now();
    if (now - this.#forgotAt > FORGET_MS) {
      this.#forgotAt = now;
      for (const [other, { until }] of this.#kept) if (until < now) this.#forget(other);
    }
    this.#forget(id);
    // A word of the usual size always fits, so that large lists cannot crowd it out.
    if (bytes <= 2048) return true;
    if (this.#keptBytes + bytes > MOST_BYTES.inAll) return false;
    this.#kept.set(id, { bytes, until: now + lastsMs });
    this.#keptBytes += bytes;
    return true;
  }

  #forget(id: string): void {
    this.#keptBytes -= this.#kept.get(id)?.bytes ?? 0;
    this.#kept.delete(id);
  }

  #keyOf(id: string): string {
    return `said:${this.#settings}:${id}`;
  }
}
