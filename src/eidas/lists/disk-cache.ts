import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { getErrorMessage } from '../../common/text.js';
import type { Log } from '../../telemetry/telemetry.js';
import type { VerifiedListOfLists, LotlSignerPins } from './list-of-lists.js';
import { EU_TERRITORY, sha256Hex } from './model.js';
import type { NationalListState } from './national.js';

/** Increment the cache format version whenever the `TrustedList` type or the parser's output changes. */
const CACHE_FORMAT_VERSION = 2;

// The stored types keep the field names that existing trusted list cache files use.
interface StoredListOfLists {
  pins: string;
  list: VerifiedListOfLists['list'];
  succession: VerifiedListOfLists['signerState'];
}

interface StoredNationalList {
  list?: NationalListState['list'];
  stranger?: NationalListState['unannouncedFile'];
}

const buildCacheFileHeaderLine = (content: Buffer): string =>
  JSON.stringify({ format: CACHE_FORMAT_VERSION, sha256: sha256Hex(content) });

/**
 * Caches the last valid copy of each parsed trusted list on disk. Each territory has one file, with a header line and a
 * content line. Damaged files and other format versions are ignored, and write failures are only logged.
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

  /** Reads the cached list of trusted lists. A copy that was verified with different pinned signers is ignored. */
  async readListOfLists(): Promise<VerifiedListOfLists | undefined> {
    const stored = await this.#read<StoredListOfLists>(EU_TERRITORY);
    if (stored?.pins !== this.#pinnedFingerprints) return undefined;
    return { list: stored.list, signerState: stored.succession };
  }

  async readNationalList(territory: string): Promise<NationalListState | undefined> {
    const stored = await this.#read<StoredNationalList>(territory);
    return stored && { list: stored.list, unannouncedFile: stored.stranger };
  }

  writeListOfLists({ list, signerState }: VerifiedListOfLists): Promise<void> {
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
      // The header holds the format version and the content's hash. If both match, this code wrote the content, so no
      // schema validation is needed.
      if (file.toString('latin1', 0, file.indexOf('\n')) !== buildCacheFileHeaderLine(content)) {
        throw new Error('damaged');
      }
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
    const header = buildCacheFileHeaderLine(Buffer.from(content));
    // Write to a temporary file and rename it, so that replicas sharing the directory never read a partial file.
    const temporaryPath = `${this.#getFilePath(territory)}.${randomUUID()}`;
    try {
      await mkdir(this.#directory, { recursive: true, mode: 0o755 });
      await writeFile(temporaryPath, `${header}\n${content}\n`, { mode: 0o644 });
      await rename(temporaryPath, this.#getFilePath(territory));
    } catch (error) {
      this.#log.warn(
        { cache: this.#getFilePath(territory), problem: getErrorMessage(error) },
        'a trusted list could not be written to the cache',
      );
      await rm(temporaryPath, { force: true }).catch(() => undefined);
    }
  }
}
