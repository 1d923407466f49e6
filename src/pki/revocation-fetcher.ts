// Fetches CRLs and OCSP responses, and caches those with a valid signature.
import { LRUCache } from 'lru-cache';
import { DAY_MS, isoTime, type Clock } from '../common/clock.js';
import { INPUT_LIMITS } from '../common/limits.js';
import { DocumentCache, type LoadedDocument } from '../http/document-cache.js';
import {
  MAX_STORED_DOCUMENT_BYTES,
  type DocumentHistoryKey,
  type DocumentRollbackDetector,
} from '../http/document-history.js';
import type { OutboundFetch } from '../http/outbound.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { UNAUTHORIZED_CRL_SIGNER_MESSAGE, findAuthorizedCrlSigners } from './crl-signers.js';
import { getCrlExpiry, findWhyCrlIsUnusable } from './crl-status.js';
import type { Crl } from './crl.js';
import { readCrls } from './files.js';
import { getOcspResponseExpiry, verifyOcspResponse, type VerifiedOcspResponse } from './ocsp-status.js';
import { buildOcspRequest, readOcspResponse } from './ocsp.js';
import { isThisUpdateInFuture, type RevocationQuery, type RevocationDocument } from './revocation-status.js';

export interface RevocationFetcherOptions {
  outbound: OutboundFetch;
  now: Clock;
  telemetry: Telemetry;
  /** How long a cached CRL or OCSP response is used before it is refreshed in the background. */
  refreshSeconds: number;
  /**
   * True for CLI commands: wait for each download to finish, instead of timing out and leaving it running in the
   * background.
   */
  patient?: boolean | undefined;
  /** The shared record of the newest CRLs and OCSP responses that any replica has accepted. */
  history?: DocumentRollbackDetector | undefined;
}

type CachedOcspResponse = VerifiedOcspResponse & { document: RevocationDocument };

// A large CRL may take longer to download than a login waits. The download continues, so that the next login finds the
// CRL cached.
const CRL_DOWNLOAD_TIMEOUT_MS = 20_000;
// The minimum cache time, used for an OCSP response without nextUpdate and for a document that was already expired when
// fetched.
const MIN_CRL_AND_OCSP_CACHE_MS = 2000;
// An expired CRL is cached for longer the larger it is (one extra minute per 12 MB), so that it is not downloaded
// continuously.
const EXPIRED_CRL_BYTES_PER_CACHE_MS = 200;
const YEAR_SECONDS = 366 * 86_400;
// How long the shared history keeps an OCSP response. There is one response per certificate, and few are valid for over
// ten days.
const OCSP_HISTORY_RETENTION_MS = 30 * DAY_MS;
const CRL_OR_OCSP_ROLLBACK_MESSAGE = 'it is older than one that came before';

export class RevocationFetcher {
  /**
   * The number of CRLs and OCSP responses accepted so far. Cached revocation verdicts are discarded when this number
   * changes.
   */
  fetchCount = 0;
  readonly #options: RevocationFetcherOptions;
  readonly #crlCache: DocumentCache<Crl>;
  readonly #ocspCache: DocumentCache<CachedOcspResponse>;
  readonly #newestDocumentTimesByKey = new LRUCache<string, { thisUpdate: number; arrivedAt: number }>({
    maxSize: 50_000,
    sizeCalculation: () => 1,
  });

  constructor(options: RevocationFetcherOptions) {
    this.#options = options;
    const cacheOptions = {
      now: options.now,
      metrics: options.telemetry.metrics,
      maxSeconds: YEAR_SECONDS,
      refreshAhead: true,
    };
    this.#crlCache = new DocumentCache({
      ...cacheOptions,
      name: 'crl',
      maxEntries: 2000,
      maxBytes: 3 * INPUT_LIMITS.crlBytes,
    });
    this.#ocspCache = new DocumentCache({
      ...cacheOptions,
      name: 'ocsp',
      maxEntries: 50_000,
      maxBytes: 32 * INPUT_LIMITS.documentBytes,
    });
  }

  /**
   * Returns the CRL at `url`, from the cache if possible. Set `outdated` to refetch because a delta CRL refers to a
   * newer base CRL.
   */
  async getCrl(url: string, query: RevocationQuery, { outdated = false } = {}): Promise<Crl> {
    const { outbound, patient } = this.#options;
    const key = `${query.issuer.subjectAndKeyHash} ${url}`;
    if (
      outdated &&
      this.#options.now() - (this.#newestDocumentTimesByKey.get(key)?.arrivedAt ?? 0) > MIN_CRL_AND_OCSP_CACHE_MS
    ) {
      this.#crlCache.delete(key);
    }
    const { value } = await this.#crlCache.get(key, async () => {
      const limits = { maxBytes: INPUT_LIMITS.crlBytes, ...(!patient && { timeoutMs: CRL_DOWNLOAD_TIMEOUT_MS }) };
      const { body } = await outbound({ url, purpose: 'crl', ...limits });
      const address = { owner: `crl ${query.issuer.subjectAndKeyHash}`, name: url };
      const crl = await this.#verifyFetchedOrNewerSharedCopy(url, address, body, (bytes) =>
        this.#parseAndVerifyCrl(bytes, query),
      );
      return this.#checkRollbackAndBuildCacheEntry(key, crl, getCrlExpiry(crl), crl.memoryBytes);
    });
    return value;
  }

  async getOcspResponse(url: string, query: RevocationQuery): Promise<CachedOcspResponse> {
    const { certificate, issuer } = query;
    const key = `${issuer.subjectAndKeyHash} ${certificate.serialNumber} ${url}`;
    const { value } = await this.#ocspCache.get(key, async () => {
      const request = buildOcspRequest(certificate, issuer);
      const { body } = await this.#options.outbound({
        url,
        purpose: 'ocsp',
        maxBytes: INPUT_LIMITS.ocspBytes,
        accept: 'application/ocsp-response',
        body: { type: 'application/ocsp-request', bytes: request },
      });
      const address = { owner: `ocsp ${issuer.subjectAndKeyHash}`, name: key, retentionMs: OCSP_HISTORY_RETENTION_MS };
      const response = await this.#verifyFetchedOrNewerSharedCopy(url, address, body, (bytes) => {
        const verified = this.#parseAndVerifyOcspResponse(bytes, query);
        const document = { kind: 'ocsp', url, request, answer: bytes, thisUpdate: verified.thisUpdate } as const;
        return { ...verified, document };
      });
      const isCacheable = response.nextUpdate !== undefined && response.status !== 'unknown';
      return this.#checkRollbackAndBuildCacheEntry(
        key,
        response,
        isCacheable ? getOcspResponseExpiry(response) : 0,
        body.length,
      );
    });
    return value;
  }

  async #parseAndVerifyCrl(body: Buffer, query: RevocationQuery): Promise<Crl> {
    const [crl] = await readCrls(body);
    if (!crl) throw new Error('it is not a CRL');
    // Verify the signature before caching, so that a forged CRL cannot replace a valid one.
    const hasAuthorizedSigner = !(await findAuthorizedCrlSigners(crl, query)[Symbol.asyncIterator]().next()).done;
    const issue =
      findWhyCrlIsUnusable(crl, this.#copyQueryWithCurrentTime(query)) ??
      (hasAuthorizedSigner ? undefined : UNAUTHORIZED_CRL_SIGNER_MESSAGE);
    if (issue) throw new Error(`it ${issue}`);
    return crl;
  }

  #parseAndVerifyOcspResponse(body: Buffer, query: RevocationQuery): VerifiedOcspResponse {
    const currentQuery = this.#copyQueryWithCurrentTime(query);
    const response = verifyOcspResponse(readOcspResponse(body, query.certificate, query.issuer), currentQuery);
    if (isThisUpdateInFuture(response.thisUpdate, currentQuery)) {
      throw new Error(`its answer is dated ${isoTime(response.thisUpdate)}, which is in the future`);
    }
    return response;
  }

  /**
   * Verifies and returns the fetched CRL or OCSP response. If any replica has already accepted a newer one, the newer
   * one is verified and returned instead.
   */
  async #verifyFetchedOrNewerSharedCopy<T extends { thisUpdate: number }>(
    url: string,
    address: DocumentHistoryKey,
    body: Buffer,
    verify: (body: Buffer) => T | Promise<T>,
  ): Promise<T> {
    const { history, now, telemetry } = this.#options;
    const fetched = await verify(body);
    const { thisUpdate: issuedAt } = fetched;
    const newer = await history?.acceptOrFindNewer(address, {
      issuedAt,
      version: String(issuedAt),
      fetchedAt: now(),
      cacheUntil: 0,
      body: body.length <= MAX_STORED_DOCUMENT_BYTES ? body : undefined,
    });
    if (!newer) return fetched;
    const dates = { issuedAt: isoTime(issuedAt), newestIssuedAt: isoTime(newer.issuedAt) };
    telemetry.log.warn({ url, ...dates }, 'a CRL or OCSP answer is older than one that came before');
    if (!newer.body) throw new Error(CRL_OR_OCSP_ROLLBACK_MESSAGE);
    return verify(newer.body);
  }

  #copyQueryWithCurrentTime(query: RevocationQuery): RevocationQuery {
    return { ...query, now: this.#options.now() };
  }

  #checkRollbackAndBuildCacheEntry<T extends { thisUpdate: number }>(
    key: string,
    value: T,
    validUntil: number,
    bytes: number,
  ): LoadedDocument<T> {
    // CRLs and OCSP responses travel over plain HTTP, so a network attacker could replay one from before a revocation.
    if (value.thisUpdate < (this.#newestDocumentTimesByKey.get(key)?.thisUpdate ?? 0)) {
      throw new Error(CRL_OR_OCSP_ROLLBACK_MESSAGE);
    }
    const now = this.#options.now();
    this.#newestDocumentTimesByKey.set(key, { thisUpdate: value.thisUpdate, arrivedAt: now });
    this.fetchCount += 1;
    return {
      value,
      expiresAt:
        validUntil > now ? validUntil : now + MIN_CRL_AND_OCSP_CACHE_MS + bytes / EXPIRED_CRL_BYTES_PER_CACHE_MS,
      bytes,
      refreshAt: now + this.#options.refreshSeconds * 1000,
    };
  }
}
