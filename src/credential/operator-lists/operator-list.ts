import { DocumentCache, type Loaded } from '../../http/document-cache.js';
import type { Metrics } from '../../telemetry/telemetry.js';
import type { CredentialServices, CredentialTrustOptions, IdList } from '../options.js';
import { keysIn } from './entries.js';
import { ListDocument } from './list-document.js';
import type { ListFormat } from './formats.js';

/** Ids that the operator keeps: in the configuration, and in files or at URLs that are read again as they age. */
export class OperatorList {
  readonly #ids: Set<string>;
  readonly #documents: readonly ListDocument[];
  readonly #format: ListFormat;
  readonly #metrics: Metrics;
  readonly #cache: DocumentCache<ReadonlySet<string>>;

  constructor(list: IdList, format: ListFormat, options: CredentialTrustOptions, services: CredentialServices) {
    this.#ids = keysIn(list.ids, format, new Set());
    this.#documents = list.sources.map((source) => new ListDocument(source, format, services));
    this.#format = format;
    this.#metrics = services.telemetry.metrics;
    this.#cache = new DocumentCache({
      name: format.label,
      now: services.now,
      metrics: this.#metrics,
      maxEntries: list.sources.length + 1,
      maxSeconds: options.statusCacheSeconds,
      refreshAhead: true,
    });
    this.#countFaults();
  }

  /** The number of its parts: the ids in the configuration, then each document. */
  get parts(): number {
    return this.#documents.length + 1;
  }

  /** One part's ids, as `keyOf` writes them. It is the same set until the part changes. */
  async part(index: number): Promise<ReadonlySet<string>> {
    const document = this.#documents[index - 1];
    return document ? (await this.#cache.get(String(index), () => this.#load(document))).value : this.#ids;
  }

  /** Whether any of `ids` is listed. Throws only where none is found and a document could not be had. */
  async has(ids: readonly string[]): Promise<boolean> {
    const keys = ids.map(this.#format.keyOf);
    if (keys.some((key) => this.#ids.has(key))) return true;
    const copies = await Promise.allSettled(this.#documents.map((_, index) => this.part(index + 1)));
    let fault: PromiseRejectedResult | undefined;
    for (const copy of copies) {
      if (copy.status === 'rejected') fault = copy;
      else if (keys.some((key) => copy.value.has(key))) return true;
    }
    if (fault) throw fault.reason;
    return false;
  }

  /** Whether any of `ids` was in the last good copy of a document, however long ago that was read. */
  had(ids: readonly string[]): boolean {
    return this.#documents.some(({ keys }) => ids.some((id) => keys?.has(this.#format.keyOf(id))));
  }

  #load(document: ListDocument): Promise<Loaded<ReadonlySet<string>>> {
    return document.load().finally(() => this.#countFaults());
  }

  #countFaults(): void {
    this.#metrics.listFaults(this.#format.label, this.#documents.filter(({ faulty }) => faulty).length);
  }
}
