import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../../common/text.js';
import type { Log } from '../../telemetry/telemetry.js';
import type { ListOfLists, Pins } from './list-of-lists.js';
import { EU, fingerprintOf } from './model.js';
import type { NationalRecord } from './national.js';

/** Raise it whenever the model changes, or what the parser puts into it. */
const FORMAT = 2;

const headerOf = (content: Buffer): string => JSON.stringify({ format: FORMAT, sha256: fingerprintOf(content) });

/**
 * The last good copies on disk, parsed, one file for each territory: a line of header, then a line of content. A file
 * that is damaged or of another format is passed over, and a disk that cannot be written stops nothing.
 */
export class ListCache {
  readonly #directory: string;
  readonly #pins: string;
  readonly #log: Log;

  constructor(directory: string, pins: Pins, log: Log) {
    this.#directory = directory;
    this.#pins = pins.signers
      .map(({ fingerprint }) => fingerprint)
      .sort()
      .join();
    this.#log = log;
  }

  /** A copy that was accepted under other pins says nothing under these. */
  async listOfLists(): Promise<ListOfLists | undefined> {
    const record = await this.#read<ListOfLists & { pins: string }>(EU);
    return record?.pins === this.#pins ? record : undefined;
  }

  national(territory: string): Promise<NationalRecord | undefined> {
    return this.#read(territory);
  }

  keepListOfLists({ list, succession }: ListOfLists): Promise<void> {
    return this.#write(EU, { pins: this.#pins, list, succession });
  }

  keepNational(territory: string, { list, stranger }: NationalRecord): Promise<void> {
    return this.#write(territory, { list, stranger });
  }

  #pathOf(territory: string): string {
    return join(this.#directory, `${territory}.jsonl`);
  }

  async #read<T>(territory: string): Promise<T | undefined> {
    try {
      const file = await readFile(this.#pathOf(territory));
      const content = file.subarray(file.indexOf('\n') + 1, -1);
      // A matching header says that this format's writer wrote these very bytes, so they need no schema.
      if (file.toString('latin1', 0, file.indexOf('\n')) !== headerOf(content)) throw new Error('damaged');
      return JSON.parse(content.toString()) as T;
    } catch (error) {
      const absent = (error as NodeJS.ErrnoException).code === 'ENOENT';
      if (!absent) {
        this.#log.warn({ cache: this.#pathOf(territory) }, 'a cached trusted list is unreadable or of another format');
      }
      return undefined;
    }
  }

  async #write(territory: string, record: object): Promise<void> {
    const content = JSON.stringify(record);
    const first = headerOf(Buffer.from(content));
    // Replicas may share the directory, and must never see half a file.
    const draft = `${this.#pathOf(territory)}.${randomUUID()}`;
    try {
      await mkdir(this.#directory, { recursive: true, mode: 0o755 });
      await writeFile(draft, `${first}\n${content}\n`, { mode: 0o644 });
      await rename(draft, this.#pathOf(territory));
    } catch (error) {
      this.#log.warn(
        { cache: this.#pathOf(territory), problem: messageOf(error) },
        'a trusted list could not be written to the cache',
      );
      await rm(draft, { force: true }).catch(() => undefined);
    }
  }
}
