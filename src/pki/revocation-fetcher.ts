// Fetches CRLs and OCSP answers, and keeps those whose signature holds.
import { LRUCache } from 'lru-cache';
import { DAY_MS, isoTime, type Clock } from '../common/clock.js';
import { LIMITS } from '../common/limits.js';
import { DocumentCache, type LoadedDocument } from '../http/document-cache.js';
import { MAX_BODY_BYTES, type DocumentAddress, type DocumentHistory } from '../http/document-history.js';
import type { Outbound } from '../http/outbound.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { NO_AUTHORIZED_SIGNER_MESSAGE, findCrlSigners } from './crl-signers.js';
import { getCrlExpiry, findCrlIssue } from './crl-status.js';
import type { Crl } from './crl.js';
import { readCrls } from './files.js';
import { getOcspResponseExpiry, verifyOcspResponse, type VerifiedOcspResponse } from './ocsp-status.js';
import { buildOcspRequest, readOcspResponse } from './ocsp.js';
import { isFromTheFuture, type RevocationQuery, type RevocationDocument } from './revocation-status.js';

export interface RevocationFetcherOptions {
  outbound: Outbound;
  now: Clock;
  telemetry: Telemetry;
  /** How long a document is in use before a newer one is sought in the background. */
  refreshSeconds: number;
  /** For a command, which can wait for every download and must leave none running. */
  patient?: boolean | undefined;
  /** What other replicas have accepted. */
  history?: DocumentHistory | undefined;
}

type CachedOcspResponse = VerifiedOcspResponse & { document: RevocationDocument };

// A large CRL may take longer than a login waits. It goes on arriving, for the next try.
const CRL_TIMEOUT_MS = 20_000;
// For an answer that promises no lifetime, and a document that was out of date when it came.
const MIN_CACHE_MS = 2000;
// So that a large CRL that is out of date is not fetched without a pause: a minute more for 12 MB.
const STALE_CACHE_BYTES_PER_MS = 200;
const YEAR_SECONDS = 366 * 86_400;
// There is one answer for each certificate, and few are valid for over ten days.
const OCSP_RETENTION_MS = 30 * DAY_MS;
const OLDER_DOCUMENT_MESSAGE = 'it is older than one that came before';

export class RevocationFetcher {
  /** Counts the documents that have arrived, so that whatever was concluded before can be dropped. */
  fetchCount = 0;
  readonly #options: RevocationFetcherOptions;
  readonly #crlCache: DocumentCache<Crl>;
  readonly #ocspCache: DocumentCache<CachedOcspResponse>;
  readonly #newestSeen = new LRUCache<string, { thisUpdate: number; arrivedAt: number }>({
    maxSize: 50_000,
    sizeCalculation: () => 1,
  });

  constructor(options: RevocationFetcherOptions) {
    this.#options = options;
    const common = {
      now: options.now,
      metrics: options.telemetry.metrics,
      maxSeconds: YEAR_SECONDS,
      refreshAhead: true,
    };
    this.#crlCache = new DocumentCache({ ...common, name: 'crl', maxEntries: 2000, maxBytes: 3 * LIMITS.crlBytes });
    this.#ocspCache = new DocumentCache({
      ...common,
      name: 'ocsp',
      maxEntries: 50_000,
      maxBytes: 32 * LIMITS.documentBytes,
    });
  }

  /** `outdated` says that a delta has shown the copy at hand to have a successor. */
  async getCrl(url: string, inquiry: RevocationQuery, { outdated = false } = {}): Promise<Crl> {
    const { outbound, patient } = this.#options;
    const key = `${inquiry.issuer.subjectAndKeyHash} ${url}`;
    if (outdated && this.#options.now() - (this.#newestSeen.get(key)?.arrivedAt ?? 0) > MIN_CACHE_MS)
      this.#crlCache.delete(key);
    const { value } = await this.#crlCache.get(key, async () => {
      const limits = { maxBytes: LIMITS.crlBytes, ...(!patient && { timeoutMs: CRL_TIMEOUT_MS }) };
      const { body } = await outbound({ url, purpose: 'crl', ...limits });
      const address = { owner: `crl ${inquiry.issuer.subjectAndKeyHash}`, name: url };
      const crl = await this.#readNewest(url, address, body, (bytes) => this.#verifyCrl(bytes, inquiry));
      return this.#acceptDocument(key, crl, getCrlExpiry(crl), crl.memoryBytes);
    });
    return value;
  }

  async getOcspResponse(url: string, inquiry: RevocationQuery): Promise<CachedOcspResponse> {
    const { certificate, issuer } = inquiry;
    const key = `${issuer.subjectAndKeyHash} ${certificate.serialNumber} ${url}`;
    const { value } = await this.#ocspCache.get(key, async () => {
      const request = buildOcspRequest(certificate, issuer);
      const { body } = await this.#options.outbound({
        url,
        purpose: 'ocsp',
        maxBytes: LIMITS.ocspBytes,
        accept: 'application/ocsp-response',
        body: { type: 'application/ocsp-request', bytes: request },
      });
      const address = { owner: `ocsp ${issuer.subjectAndKeyHash}`, name: key, retentionMs: OCSP_RETENTION_MS };
      const answer = await this.#readNewest(url, address, body, (bytes) => {
        const verified = this.#verifyOcspResponse(bytes, inquiry);
        const document = { kind: 'ocsp', url, request, answer: bytes, thisUpdate: verified.thisUpdate } as const;
        return { ...verified, document };
      });
      const lasts = answer.nextUpdate !== undefined && answer.status !== 'unknown';
      return this.#acceptDocument(key, answer, lasts ? getOcspResponseExpiry(answer) : 0, body.length);
    });
    return value;
  }

  async #verifyCrl(body: Buffer, inquiry: RevocationQuery): Promise<Crl> {
    const [crl] = await readCrls(body);
    if (!crl) throw new Error('it is not a CRL');
    // A forgery must not take the place of a good copy.
    const signed = !(await findCrlSigners(crl, inquiry)[Symbol.asyncIterator]().next()).done;
    const flaw =
      findCrlIssue(crl, this.#withCurrentTime(inquiry)) ?? (signed ? undefined : NO_AUTHORIZED_SIGNER_MESSAGE);
    if (flaw) throw new Error(`it ${flaw}`);
    return crl;
  }

  #verifyOcspResponse(body: Buffer, inquiry: RevocationQuery): VerifiedOcspResponse {
    const present = this.#withCurrentTime(inquiry);
    const answer = verifyOcspResponse(readOcspResponse(body, inquiry.certificate, inquiry.issuer), present);
    if (isFromTheFuture(answer.thisUpdate, present)) {
      throw new Error(`its answer is dated ${isoTime(answer.thisUpdate)}, which is in the future`);
    }
    return answer;
  }

  /** The fetched document, or in its place a newer one that any replica has accepted, which is verified in the same way. */
  async #readNewest<T extends { thisUpdate: number }>(
    url: string,
    address: DocumentAddress,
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
      body: body.length <= MAX_BODY_BYTES ? body : undefined,
    });
    if (!newer) return fetched;
    const dates = { issuedAt: isoTime(issuedAt), newestIssuedAt: isoTime(newer.issuedAt) };
    telemetry.log.warn({ url, ...dates }, 'a CRL or OCSP answer is older than one that came before');
    if (!newer.body) throw new Error(OLDER_DOCUMENT_MESSAGE);
    return verify(newer.body);
  }

  #withCurrentTime(inquiry: RevocationQuery): RevocationQuery {
    return { ...inquiry, now: this.#options.now() };
  }

  #acceptDocument<T extends { thisUpdate: number }>(
    key: string,
    value: T,
    end: number,
    bytes: number,
  ): LoadedDocument<T> {
    // Both come over plain HTTP, where anyone on the way can replay a copy from before a revocation.
    if (value.thisUpdate < (this.#newestSeen.get(key)?.thisUpdate ?? 0)) {
      throw new Error(OLDER_DOCUMENT_MESSAGE);
    }
    const now = this.#options.now();
    this.#newestSeen.set(key, { thisUpdate: value.thisUpdate, arrivedAt: now });
    this.fetchCount += 1;
    return {
      value,
      expiresAt: end > now ? end : now + MIN_CACHE_MS + bytes / STALE_CACHE_BYTES_PER_MS,
      bytes,
      refreshAt: now + this.#options.refreshSeconds * 1000,
    };
  }
}
