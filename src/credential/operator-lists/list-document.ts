import { readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { LIMITS } from '../../common/limits.js';
import { messageOf } from '../../common/text.js';
import type { Loaded } from '../../http/document-cache.js';
import type { FileOrUrl } from '../../http/outbound.js';
import type { CredentialServices } from '../options.js';
import { isNoId, keysIn } from './entries.js';
import type { ListFormat } from './formats.js';

// An operator who adds a line to a file expects it to count at once, and looking costs little.
const FILE_MS = 1000;
const REMIND_MS = 60_000;

/** One file or URL of an operator's list. Its last good copy stands in for one that is damaged. */
export class ListDocument {
  /** The keys in the last good copy, if there has been one. */
  keys: ReadonlySet<string> | undefined;
  readonly #source: FileOrUrl;
  readonly #format: ListFormat;
  readonly #services: CredentialServices;
  #last: { bytes: Buffer; fault: string | undefined } | undefined;
  #logged: { fault: string; at: number } | undefined;

  constructor(source: FileOrUrl, format: ListFormat, services: CredentialServices) {
    this.#source = source;
    this.#format = format;
    this.#services = services;
    try {
      // A typo may be saved before the first login asks for the list.
      if ('file' in source) this.#take(readFileSync(source.file));
    } catch (cause) {
      this.#report(messageOf(cause));
    }
  }

  get faulty(): boolean {
    return this.#logged !== undefined;
  }

  /** Rejects where there has been no good copy, and where a URL does not answer, which is an outage like any other. */
  async load(): Promise<Loaded<ReadonlySet<string>>> {
    const isFile = 'file' in this.#source;
    let lifetimeMs = FILE_MS;
    try {
      const read = await this.#read();
      lifetimeMs = read.lifetimeMs;
      this.#take(read.bytes);
    } catch (cause) {
      this.#report(messageOf(cause));
      if (!isFile) throw this.#unreadable();
    }
    if (!this.keys) throw this.#unreadable();
    return { value: this.keys, expiresAt: this.#services.now() + lifetimeMs };
  }

  /** The cause may name a path or an internal address. That is for the log, not for whoever logs in. */
  #unreadable(): Error {
    const kind = 'file' in this.#source ? 'file' : 'URL';
    return new Error(`the ${kind} in ${this.#format.setting} cannot be read as a list`);
  }

  async #read(): Promise<{ bytes: Buffer; lifetimeMs: number }> {
    if ('file' in this.#source) return { bytes: await readFile(this.#source.file), lifetimeMs: FILE_MS };
    const { body, maxAgeSeconds = Infinity } = await this.#services.outbound({
      url: this.#source.url,
      purpose: this.#format.label,
      maxBytes: LIMITS.documentBytes,
      configured: true,
    });
    return { bytes: body, lifetimeMs: maxAgeSeconds * 1000 };
  }

  #take(bytes: Buffer): void {
    if (!this.#last?.bytes.equals(bytes)) this.#last = { bytes, fault: this.#parse(bytes) };
    this.#report(this.#last.fault);
  }

  /** Gives what is wrong with the document, if anything is. */
  #parse(bytes: Buffer): string | undefined {
    try {
      const entries = this.#format.parse(bytes);
      this.keys = keysIn(entries, this.#format, this.keys ?? new Set());
      const position = entries.findIndex(isNoId);
      return position === -1 ? undefined : `entry ${position + 1} is no id; a dash or a quote may be missing`;
    } catch (cause) {
      return messageOf(cause);
    }
  }

  #report(fault: string | undefined): void {
    const { now, telemetry } = this.#services;
    const { setting } = this.#format;
    if (fault === undefined) {
      if (this.#logged) telemetry.log.info({ setting }, 'a configured list can be read again');
      this.#logged = undefined;
    } else if (fault !== this.#logged?.fault || now() - this.#logged.at >= REMIND_MS) {
      this.#logged = { fault, at: now() };
      const kept = this.keys ? '; the ids of its last good copy stay in force' : '';
      telemetry.log.error({ setting, cause: fault }, `a configured list cannot be read${kept}`);
    }
  }
}
