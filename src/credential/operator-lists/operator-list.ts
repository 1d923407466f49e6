import { DocumentCache, type LoadedDocument } from '../../http/document-cache.js';
import type { Metrics } from '../../telemetry/telemetry.js';
import type { CredentialVerifierDeps, CredentialTrustOptions, OperatorIdListOptions } from '../options.js';
import { OperatorIdListDocument } from './list-document.js';
import { normalizeAndSalvageListIds, type OperatorIdListFormat } from './formats.js';

/**
 * An operator-maintained list of ids, combining ids written in the configuration with files and URLs that are reloaded
 * periodically.
 */
export class OperatorIdList {
  readonly #inlineIds: Set<string>;
  readonly #documents: readonly OperatorIdListDocument[];
  readonly #format: OperatorIdListFormat;
  readonly #metrics: Metrics;
  readonly #cache: DocumentCache<ReadonlySet<string>>;

  constructor(
    list: OperatorIdListOptions,
    format: OperatorIdListFormat,
    options: CredentialTrustOptions,
    deps: CredentialVerifierDeps,
  ) {
    this.#inlineIds = normalizeAndSalvageListIds(list.ids, format, new Set());
    this.#documents = list.sources.map((source) => new OperatorIdListDocument(source, format, deps));
    this.#format = format;
    this.#metrics = deps.telemetry.metrics;
    this.#cache = new DocumentCache({
      name: format.label,
      now: deps.now,
      metrics: this.#metrics,
      maxEntries: list.sources.length + 1,
      maxSeconds: options.statusCacheSeconds,
      refreshAhead: true,
    });
    this.#updateFailingDocumentsMetric();
  }

  /**
   * The number of parts in the list. Part 0 is the ids written in the configuration, and each file or URL is one
   * further part.
   */
  get partCount(): number {
    return this.#documents.length + 1;
  }

  /**
   * Returns the normalized ids of one part of the list. The same Set object is returned until that part's content
   * changes.
   */
  async getPartIds(index: number): Promise<ReadonlySet<string>> {
    const document = this.#documents[index - 1];
    return document
      ? (await this.#cache.get(String(index), () => this.#loadDocument(document))).value
      : this.#inlineIds;
  }

  /**
   * True if any of `ids` is on the list. Throws only if no id was found and one of the list's files or URLs could not
   * be loaded.
   */
  async includesAny(ids: readonly string[]): Promise<boolean> {
    const normalizedIds = ids.map(this.#format.normalizeId);
    if (normalizedIds.some((id) => this.#inlineIds.has(id))) return true;
    const results = await Promise.allSettled(this.#documents.map((_, index) => this.getPartIds(index + 1)));
    let failure: PromiseRejectedResult | undefined;
    for (const result of results) {
      if (result.status === 'rejected') failure = result;
      else if (normalizedIds.some((id) => result.value.has(id))) return true;
    }
    if (failure) throw failure.reason;
    return false;
  }

  /**
   * True if any of `ids` is in the last valid version of one of the list's files or URLs, however old that version is.
   */
  lastGoodCopyIncludesAny(ids: readonly string[]): boolean {
    return this.#documents.some(({ lastGoodIds }) => ids.some((id) => lastGoodIds?.has(this.#format.normalizeId(id))));
  }

  #loadDocument(document: OperatorIdListDocument): Promise<LoadedDocument<ReadonlySet<string>>> {
    return document.load().finally(() => this.#updateFailingDocumentsMetric());
  }

  #updateFailingDocumentsMetric(): void {
    this.#metrics.setFailingListDocuments(
      this.#format.label,
      this.#documents.filter(({ hasError }) => hasError).length,
    );
  }
}
