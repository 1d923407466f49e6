import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { getErrorMessage } from '../../common/text.js';
import type { Log } from '../../telemetry/telemetry.js';
import type { ListOfLists, LotlSignerPins } from './list-of-lists.js';
import { EU_TERRITORY, sha256Hex } from './model.js';
import type { NationalListState } from './national.js';

/** Raise it whenever the model changes, or what the parser puts into it. */
const CACHE_FORMAT_VERSION = 2;

// The two stored types keep the field names that existing cache files have.
interface StoredListOfLists {
  pins: string;
  list: ListOfLists['list'];
  succession: ListOfLists['signerState'];
}

interface StoredNationalList {
  list?: NationalListState['list'];
  stranger?: NationalListState['unannouncedFile'];
}

const buildCacheHeader = (content: Buffer): string =>
  JSON.stringify({ format: CACHE_FORMAT_VERSION, sha256: sha256Hex(content) });

/**
 * The last good copies on disk, parsed, one file for each territory: a line of header, then a line of content. A file
 * that is damaged or of another format is passed over, and a disk that cannot be written stops nothing.
 */
export class TrustedListDiskCache {
  readonly #directory: string;
  readonly #pinnedFingerprints: string;
  readonly #log: Log;

  constructor(directory: string, pins: LotlSignerPins, log: Log) {
    this.#directory = directory;
    this.#pinnedFingerprints = pins.signers
      .map(({ fingerprint }) => fingerprint)
      .sort()
      .join();
    this.#log = log;
  }

  /** A copy that was accepted under other pins says nothing under these. */
  async readListOfLists(): Promise<ListOfLists | undefined> {
    const stored = await this.#read<StoredListOfLists>(EU_TERRITORY);
    if (stored?.pins !== this.#pinnedFingerprints) return undefined;
    return { list: stored.list, signerState: stored.succession };
  }

  async readNationalList(territory: string): Promise<NationalListState | undefined> {
    const stored = await this.#read<StoredNationalList>(territory);
    return stored && { list: stored.list, unannouncedFile: stored.stranger };
  }

  writeListOfLists({ list, signerState }: ListOfLists): Promise<void> {
    return this.#write(EU_TERRITORY, { pins: this.#pinnedFingerprints, list, succession: signerState });
  }

  writeNationalList(territory: string, { list, unannouncedFile }: NationalListState): Promise<void> {
    return this.#write(territory, { list, stranger: unannouncedFile });
  }

  #getFilePath(territory: string): string {
    return join(this.#directory, `${territory}.jsonl`);
  }

  async #read<T>(territory: string): Promise<T | undefined> {
    try {
      const file = await readFile(this.#getFilePath(territory));
      const content = file.subarray(file.indexOf('\n') + 1, -1);
      // A matching header says that this format's writer wrote these very bytes, so they need no schema.
      if (file.toString('latin1', 0, file.indexOf('\n')) !== buildCacheHeader(content)) throw new Error('damaged');
      return JSON.parse(content.toString()) as T;
    } catch (error) {
      const absent = (error as NodeJS.ErrnoException).code === 'ENOENT';
      if (!absent) {
        this.#log.warn(
          { cache: this.#getFilePath(territory) },
          'a cached trusted list is unreadable or of another format',
        );
      }
      return undefined;
    }
  }

  async #write(territory: string, record: StoredListOfLists | StoredNationalList): Promise<void> {
    const content = JSON.stringify(record);
    const first = buildCacheHeader(Buffer.from(content));
    // Replicas may share the directory, and must never see half a file.
    const draft = `${this.#getFilePath(territory)}.${randomUUID()}`;
    try {
      await mkdir(this.#directory, { recursive: true, mode: 0o755 });
      await writeFile(draft, `${first}\n${content}\n`, { mode: 0o644 });
      await rename(draft, this.#getFilePath(territory));
    } catch (error) {
      this.#log.warn(
        { cache: this.#getFilePath(territory), problem: getErrorMessage(error) },
        'a trusted list could not be written to the cache',
      );
      await rm(draft, { force: true }).catch(() => undefined);
    }
  }
}
