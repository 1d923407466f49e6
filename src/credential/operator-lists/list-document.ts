import { readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { INPUT_LIMITS } from '../../common/limits.js';
import { getErrorMessage } from '../../common/text.js';
import type { LoadedDocument } from '../../http/document-cache.js';
import type { FileOrUrl } from '../../http/outbound.js';
import type { CredentialVerifierDeps } from '../options.js';
import { normalizeAndSalvageListIds, isMalformedIdListEntry, type OperatorIdListFormat } from './formats.js';

// Local list files are cached only briefly: operators expect an edit to take effect at once, and rereading a file is
// cheap.
const ID_LIST_FILE_CACHE_MS = 1000;
const REPEATED_ERROR_LOG_INTERVAL_MS = 60_000;

/**
 * One file or URL of an operator-maintained id list. If its content becomes invalid, the last valid version stays in
 * use.
 */
export class OperatorIdListDocument {
  /**
   * The normalized ids from the last valid version of the document; undefined if it has never been read successfully.
   */
  lastGoodIds: ReadonlySet<string> | undefined;
  readonly #location: FileOrUrl;
  readonly #format: OperatorIdListFormat;
  readonly #deps: CredentialVerifierDeps;
  #lastParseResult: { bytes: Buffer; error: string | undefined } | undefined;
  #loggedError: { error: string; at: number } | undefined;

  constructor(location: FileOrUrl, format: OperatorIdListFormat, deps: CredentialVerifierDeps) {
    this.#location = location;
    this.#format = format;
    this.#deps = deps;
    try {
      // Read the file at start-up, so that a valid version is available even if the file is damaged before the first
      // login.
      if ('file' in location) this.#updateFromBytes(readFileSync(location.file));
    } catch (cause) {
      this.#logErrorOrRecovery(getErrorMessage(cause));
    }
  }

  get hasError(): boolean {
    return this.#loggedError !== undefined;
  }

  /**
   * Loads the document's ids. Rejects if no valid version has ever been read, or if the URL cannot be fetched, which is
   * treated as an outage.
   */
  async load(): Promise<LoadedDocument<ReadonlySet<string>>> {
    const isFile = 'file' in this.#location;
    let lifetimeMs = ID_LIST_FILE_CACHE_MS;
    try {
      const read = await this.#readBytes();
      lifetimeMs = read.lifetimeMs;
      this.#updateFromBytes(read.bytes);
    } catch (cause) {
      this.#logErrorOrRecovery(getErrorMessage(cause));
      if (!isFile) throw this.#createUnreadableListError();
    }
    if (!this.lastGoodIds) throw this.#createUnreadableListError();
    return { value: this.lastGoodIds, expiresAt: this.#deps.now() + lifetimeMs };
  }

  /**
   * Builds a generic error for users. The real cause is only logged, because it may reveal a file path or an internal
   * address.
   */
  #createUnreadableListError(): Error {
    const kind = 'file' in this.#location ? 'file' : 'URL';
    return new Error(`the ${kind} in ${this.#format.setting} cannot be read as a list`);
  }

  async #readBytes(): Promise<{ bytes: Buffer; lifetimeMs: number }> {
    if ('file' in this.#location) {
      return { bytes: await readFile(this.#location.file), lifetimeMs: ID_LIST_FILE_CACHE_MS };
    }
    const { body, maxAgeSeconds = Infinity } = await this.#deps.outbound({
      url: this.#location.url,
      purpose: this.#format.label,
      maxBytes: INPUT_LIMITS.documentBytes,
      configured: true,
    });
    return { bytes: body, lifetimeMs: maxAgeSeconds * 1000 };
  }

  #updateFromBytes(bytes: Buffer): void {
    if (!this.#lastParseResult?.bytes.equals(bytes)) {
      this.#lastParseResult = { bytes, error: this.#parseAndStoreIds(bytes) };
    }
    this.#logErrorOrRecovery(this.#lastParseResult.error);
  }

  /**
   * Parses the document and stores its ids. Returns an error message if the document or one of its entries is invalid.
   */
  #parseAndStoreIds(bytes: Buffer): string | undefined {
    try {
      const entries = this.#format.parse(bytes);
      this.lastGoodIds = normalizeAndSalvageListIds(entries, this.#format, this.lastGoodIds ?? new Set());
      const position = entries.findIndex(isMalformedIdListEntry);
      return position === -1 ? undefined : `entry ${position + 1} is no id; a dash or a quote may be missing`;
    } catch (cause) {
      return getErrorMessage(cause);
    }
  }

  #logErrorOrRecovery(error: string | undefined): void {
    const { now, telemetry } = this.#deps;
    const { setting } = this.#format;
    if (error === undefined) {
      if (this.#loggedError) telemetry.log.info({ setting }, 'a configured list can be read again');
      this.#loggedError = undefined;
    } else if (error !== this.#loggedError?.error || now() - this.#loggedError.at >= REPEATED_ERROR_LOG_INTERVAL_MS) {
      this.#loggedError = { error, at: now() };
      const fallbackNote = this.lastGoodIds ? '; the ids of its last good copy stay in force' : '';
      telemetry.log.error({ setting, cause: error }, `a configured list cannot be read${fallbackNote}`);
    }
  }
}
