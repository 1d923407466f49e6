import { readFile } from 'node:fs/promises';
import { INPUT_LIMITS } from '../../common/limits.js';
import { sha256Base64url } from '../../common/secrets.js';
import { getErrorMessage } from '../../common/text.js';
import type { FileOrUrl, OutboundFetch } from '../../http/outbound.js';
import type { Log } from '../../telemetry/telemetry.js';
import { withoutLoopbackPort } from './redirect-uris.js';
import { toCanonicalClientId, indexClients, type ClientIndex } from './client-index.js';
import type { Client } from './client.js';
import { parseDomeClientList } from './dome-client-list.js';

export interface ClientRegistryOptions {
  clients: Client[];
  clientLists: FileOrUrl[];
  clientListDomains?: string[];
  clientListSeconds: number;
}

interface PolledClientList {
  source: FileOrUrl;
  /** The list's clients; undefined until the list has been loaded successfully once. */
  clients?: Client[];
  /**
   * The hash of the list's last content, or its last error message, so that an unchanged result is not logged again.
   */
  lastResult?: string;
  timer?: NodeJS.Timeout;
}

// The poll interval for local files, which are cheap to read, and for lists that have never loaded, which keep the
// gateway unready.
const CLIENT_LIST_FAST_POLL_SECONDS = 2;

/** Holds the clients from the configuration and from client lists, which are reloaded periodically. */
export class ClientRegistry {
  readonly #options: ClientRegistryOptions;
  readonly #outbound: OutboundFetch;
  readonly #log: Log;
  readonly #polledClientLists: PolledClientList[];
  #index: ClientIndex;
  #closed = false;

  constructor(options: ClientRegistryOptions, outbound: OutboundFetch, log: Log) {
    this.#options = options;
    this.#outbound = outbound;
    this.#log = log;
    this.#polledClientLists = options.clientLists.map((source) => ({ source }));
    this.#index = this.#buildIndex();
  }

  find(id: string): Client | undefined {
    return this.#index.byId.get(id);
  }

  /**
   * Finds the client that registered this did:key's public key, in any encoding. Throws a `Refusal` if the DID is not a
   * valid key.
   */
  findByDidKey(did: string): Client | undefined {
    return this.#index.byDidKey.get(toCanonicalClientId(did));
  }

  hasOrigin(origin: string): boolean {
    return this.#index.origins.has(withoutLoopbackPort(origin));
  }

  /** True once every client list has been loaded successfully at least once. */
  get allListsLoaded(): boolean {
    return this.#polledClientLists.every((list) => list.clients !== undefined);
  }

  /** Loads every client list now, and schedules periodic reloads. */
  async reload(): Promise<void> {
    await Promise.all(this.#polledClientLists.map((list) => this.#loadListAndScheduleNext(list)));
  }

  close(): void {
    this.#closed = true;
    for (const list of this.#polledClientLists) clearTimeout(list.timer);
  }

  async #loadListAndScheduleNext(list: PolledClientList): Promise<void> {
    await this.#loadList(list);
    clearTimeout(list.timer);
    const { clientListSeconds } = this.#options;
    const seconds =
      'file' in list.source || !list.clients
        ? Math.min(CLIENT_LIST_FAST_POLL_SECONDS, clientListSeconds)
        : clientListSeconds;
    if (!this.#closed) list.timer = setTimeout(() => void this.#loadListAndScheduleNext(list), seconds * 1000).unref();
  }

  async #loadList(list: PolledClientList): Promise<void> {
    const { source } = list;
    // Log the list's URL without its query string, which may contain an access token.
    const name = 'file' in source ? source.file : new URL(source.url).origin + new URL(source.url).pathname;
    try {
      const request = { purpose: 'client-list', maxBytes: INPUT_LIMITS.documentBytes, configured: true };
      const bytes =
        'file' in source ? await readFile(source.file) : (await this.#outbound({ ...request, ...source })).body;
      if (list.lastResult === sha256Base64url(bytes)) return;
      const { clients, skipped, warnings } = parseDomeClientList(bytes, this.#options.clients);
      Object.assign(list, { clients, lastResult: sha256Base64url(bytes) });
      this.#index = this.#buildIndex();
      for (const fault of skipped) this.#log.warn({ list: name, fault }, 'bad entry in a client list');
      for (const warning of warnings) this.#log.warn({ list: name, warning }, 'doubtful entry in a client list');
      this.#log.info({ list: name, clients: clients.length }, 'client list read');
    } catch (error) {
      const fault = getErrorMessage(error);
      if (list.lastResult !== fault) {
        this.#log.error({ list: name, fault }, 'client list not read; its last good copy stays');
      }
      list.lastResult = fault;
    }
  }

  #buildIndex(): ClientIndex {
    const { clients, clientListDomains: domains } = this.#options;
    const listed = this.#polledClientLists
      .flatMap((list) => list.clients ?? [])
      .map((client) => ({ ...client, domains }));
    return indexClients(clients, listed);
  }
}
