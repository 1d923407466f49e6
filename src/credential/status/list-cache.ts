import { isInFutureBeyondReplicaSkew, isoTime } from '../../common/clock.js';
import { scaleToHeap } from '../../common/heap.js';
import { INPUT_LIMITS } from '../../common/limits.js';
import { DocumentCache, type LoadedDocument } from '../../http/document-cache.js';
import {
  DocumentRollbackDetector,
  type DatedSignedDocument,
  type DocumentHistoryKey,
} from '../../http/document-history.js';
import type { HttpCacheValidators } from '../../http/outbound.js';
import { findMatchingAttesters, canSignForOrganization } from '../../mandate/signer-standing.js';
import { foldCase, stripDidElsiPrefix } from '../../mandate/taxonomy.js';
import { shortJsonDigest, type ExtractByKind, type StatusSource, type StatusSnapshot } from '../dependencies/model.js';
import type { X5cChain } from '../jades.js';
import type { CredentialVerifierDeps, CredentialTrustOptions } from '../options.js';
import { checkValidityPeriod } from '../read/dates.js';
import type { EvidenceCollector } from '../verdict.js';
import { getStatusBitsMemorySize } from './bits.js';
import type { DecodedStatusList } from './decode.js';
import { UnusableList } from './errors.js';
import { StatusListReader } from './reader.js';

type StatusListSource = ExtractByKind<StatusSource, 'list'>;
type StatusListSnapshot = ExtractByKind<StatusSnapshot, 'list'>;

type CachedStatusList = DecodedStatusList & {
  /** The certificate chain of the list's signer. Undefined for a plain list, which is unsigned. */
  chain: X5cChain | undefined;
  fetchedAt: number;
  cacheUntil: number;
  body: Buffer;
  /** The time and caching headers of the last response that contained the whole status list. */
  download?: { at: number; validators: HttpCacheValidators | undefined; maxAgeSeconds: number | undefined } | undefined;
};

interface VerifiedStatusList {
  cached: CachedStatusList;
  snapshot: StatusListSnapshot;
}

// While a URL serves an outdated status list, the list is refetched at most once in this interval.
const OUTDATED_LIST_REFETCH_INTERVAL_MS = 2000;
// A list is downloaded unconditionally at this interval, so that a server with a stuck ETag cannot hide a revocation.
const UNCONDITIONAL_FETCH_INTERVAL_MS = 10 * 60_000;
const MAX_CACHED_STATUS_LISTS = 32_768;
// A typical signed status list fits in this size. Only a list's bytes beyond it count against the cache's byte limit.
const CACHE_LIMIT_EXEMPT_BYTES_PER_LIST = 16 * 1024;

const countBytesAgainstCacheLimit = ({ body, bits, chain }: CachedStatusList): number =>
  body.length + getStatusBitsMemorySize(bits) + (chain?.join().length ?? 0) - CACHE_LIMIT_EXEMPT_BYTES_PER_LIST;

/** Copies a small buffer out of Node.js's shared buffer pool, where caching it would keep a whole 8 KB slab in memory. */
const copyOutOfBufferPool = (bytes: Buffer): Buffer =>
  bytes.length < Buffer.poolSize ? Buffer.from(new Uint8Array(bytes).buffer) : bytes;

const toStatusListCacheKey = ({ format, url }: StatusListSource): string => `${format} ${url}`;

export const STATUS_LIST_ACCEPT_HEADERS = {
  bitstring: 'application/vc+jwt, application/jwt;q=0.9, */*;q=0.1',
  token: 'application/statuslist+jwt',
  plain: 'application/json',
};

/** Fetches issuers' status lists on demand, and caches each list for no longer than the lifetime that it states. */
export class StatusListCache {
  readonly #options: CredentialTrustOptions;
  readonly #deps: CredentialVerifierDeps;
  readonly #newestVersionHistory: DocumentRollbackDetector;
  readonly #reader = new StatusListReader();
  readonly #cache: DocumentCache<CachedStatusList>;

  constructor(options: CredentialTrustOptions, deps: CredentialVerifierDeps) {
    this.#options = options;
    this.#deps = deps;
    this.#newestVersionHistory =
      deps.history ?? new DocumentRollbackDetector({ now: deps.now, log: deps.telemetry.log });
    this.#cache = new DocumentCache({
      name: 'status-list',
      now: deps.now,
      metrics: deps.telemetry.metrics,
      maxEntries: scaleToHeap(MAX_CACHED_STATUS_LISTS),
      maxBytes: INPUT_LIMITS.heldStatusBytes,
      maxSeconds: options.statusCacheSeconds,
      refreshAhead: true,
    });
  }

  /** Returns a status list's snapshot. Throws if the list is unreachable, untrusted, malformed or older than a known list. */
  async getSnapshot(source: StatusListSource, at: number, evidence?: EvidenceCollector): Promise<StatusListSnapshot> {
    const { cached, snapshot } = await this.#fetchCurrentListOrFallBack(source, at, evidence);
    evidence?.statusList({
      url: source.url,
      format: source.format,
      body: cached.body,
      validFrom: cached.period.start?.time,
    });
    return snapshot;
  }

  async #fetchCurrentListOrFallBack(
    source: StatusListSource,
    at: number,
    evidence?: EvidenceCollector,
  ): Promise<VerifiedStatusList> {
    const { now, telemetry } = this.#deps;
    const startedAt = now();
    let newer: DatedSignedDocument | undefined;
    try {
      for (let refetched = false; ; refetched = true) {
        const { value: cached } = await this.#cache.get(toStatusListCacheKey(source), (previous) =>
          this.#fetchAndVerify(source, at, previous),
        );
        const snapshot = await this.#validateSignerAndBuildSnapshot(cached, at, evidence);
        checkValidityPeriod(cached.period, at, 'The list');
        newer = await this.#recordUnlessNewerListKnown(source, cached, snapshot);
        if (!newer) return { cached, snapshot };

        const justFetched = refetched || cached.fetchedAt > startedAt;
        const dates = { issuedAt: isoTime(cached.issuedAt ?? 0), newestIssuedAt: isoTime(newer.issuedAt) };
        if (justFetched) {
          telemetry.log.warn({ url: source.url, ...dates }, 'a status list is older than one that came before');
        }
        if (
          justFetched ||
          cached.fetchedAt > Math.max(newer.fetchedAt, startedAt - OUTDATED_LIST_REFETCH_INTERVAL_MS)
        ) {
          throw new Error(`it is dated ${dates.issuedAt}, which is older than one that came before`);
        }
        this.#cache.delete(toStatusListCacheKey(source));
      }
    } catch (cause) {
      return this.#fallBackToNewest(source, at, evidence, { cause, newer });
    }
  }

  /** Falls back to the newest list that any replica has accepted, for as long as a cached copy would be valid. After that,
   * throws `UnusableList`, through which the list's revocations and suspensions still apply. */
  async #fallBackToNewest(
    source: StatusListSource,
    at: number,
    evidence: EvidenceCollector | undefined,
    { cause, newer }: { cause: unknown; newer: DatedSignedDocument | undefined },
  ): Promise<VerifiedStatusList> {
    const newest = newer ?? (await this.#newestVersionHistory.findNewest(this.#getVersionHistoryKey(source)));
    if (!newest) throw cause;
    const verified = await this.#verifyStoredList(source, newest, at, evidence).catch(() => undefined);
    const now = this.#deps.now();
    const { issuedAt, version, fetchedAt, cacheUntil } = newest;
    if (verified && !isInFutureBeyondReplicaSkew(fetchedAt, now) && Math.max(at, now) < cacheUntil) return verified;
    throw new UnusableList(cause, { issuedAt, version, fetchedAt, snapshot: verified?.snapshot }, newer !== undefined);
  }

  /** Verifies a status list from the shared store in full, since the replica that stored it may trust other signers. */
  async #verifyStoredList(
    source: StatusListSource,
    newest: DatedSignedDocument,
    at: number,
    evidence?: EvidenceCollector,
  ): Promise<VerifiedStatusList | undefined> {
    const { body, issuedAt, version, fetchedAt } = newest;
    if (!body) return undefined;
    const { value } = await this.#cache.get(`${version} ${issuedAt} ${toStatusListCacheKey(source)}`, async () => {
      const list = { ...(await this.#verifyAndDecode(source, body, at)), body, fetchedAt, cacheUntil: 0 };
      return { value: list, bytes: countBytesAgainstCacheLimit(list) };
    });
    return {
      cached: value,
      snapshot: { ...(await this.#validateSignerAndBuildSnapshot(value, at, evidence)), fetchedAt },
    };
  }

  /** Validates the list signer's certificate chain on every use, since it can expire or be revoked while the list is cached. */
  async #validateSignerAndBuildSnapshot(
    cached: CachedStatusList,
    at: number,
    evidence?: EvidenceCollector,
  ): Promise<StatusListSnapshot> {
    const { bits, purposes, size, content, chain, fetchedAt, issuedAt } = cached;
    const trustedSigner = chain && (await this.#deps.signers.validateChain(chain, at, evidence));
    const signer = trustedSigner && { identity: trustedSigner.identity, fingerprint: trustedSigner.fingerprint };
    const version = shortJsonDigest([content, bits.gzip, purposes, size, signer]);
    return { kind: 'list', version, fetchedAt, issuedAt, bits, purposes, size, signer };
  }

  async #recordUnlessNewerListKnown(
    source: StatusListSource,
    cached: CachedStatusList,
    snapshot: StatusListSnapshot,
  ): Promise<DatedSignedDocument | undefined> {
    const { issuedAt, fetchedAt, cacheUntil, body } = cached;
    if (issuedAt === undefined) return undefined;
    const document = { issuedAt, version: snapshot.version, fetchedAt, cacheUntil, body };
    return this.#newestVersionHistory.acceptOrFindNewer(this.#getVersionHistoryKey(source, snapshot.signer), document);
  }

  /** Only signers authorised for the issuer can advance its list's date. Any other signer's lists get a separate history. */
  #getVersionHistoryKey(source: StatusListSource, signer?: StatusListSnapshot['signer']): DocumentHistoryKey {
    const owner = foldCase(stripDidElsiPrefix(source.issuer));
    const isAuthorized =
      !signer ||
      canSignForOrganization(source.issuer, signer.identity, this.#options) ||
      findMatchingAttesters(signer.identity, this.#options).length > 0;
    return isAuthorized
      ? { owner: `lists ${owner}`, name: toStatusListCacheKey(source) }
      : { owner: `other lists ${owner}`, name: `${signer.fingerprint} ${toStatusListCacheKey(source)}` };
  }

  /** Fetches a status list. If the server answers 304 or the same bytes, the previously verified copy is reused. */
  async #fetchAndVerify(
    source: StatusListSource,
    at: number,
    previous: CachedStatusList | undefined,
  ): Promise<LoadedDocument<CachedStatusList>> {
    const { outbound, now, signers } = this.#deps;
    const { format, url } = source;
    const maxCacheMs = this.#options.statusCacheSeconds * 1000;
    // A list that is about to expire is downloaded in full, because a weak ETag may not change when it is signed again.
    const mayRevalidate =
      previous?.download &&
      now() - previous.download.at < UNCONDITIONAL_FETCH_INTERVAL_MS &&
      now() + maxCacheMs < (previous.period.end?.time ?? Infinity);
    const response = await outbound({
      url,
      accept: STATUS_LIST_ACCEPT_HEADERS[format],
      purpose: 'status-list',
      maxBytes: INPUT_LIMITS.documentBytes,
      validators: mayRevalidate ? previous.download?.validators : undefined,
    });
    const fetchedAt = now();
    const download = response.notModified
      ? previous?.download
      : { at: fetchedAt, validators: response.validators, maxAgeSeconds: response.maxAgeSeconds };

    const unchanged = response.notModified || previous?.body.equals(response.body) ? previous : undefined;
    if (unchanged?.chain) await signers.validateChain(unchanged.chain, at);
    const list = unchanged ?? {
      ...(await this.#verifyAndDecode(source, response.body, at)),
      body: copyOutOfBufferPool(response.body),
    };
    checkValidityPeriod(list.period, at, 'The list');

    const maxAgeMs = (response.maxAgeSeconds ?? download?.maxAgeSeconds ?? Infinity) * 1000;
    const expiresAt = Math.min(fetchedAt + Math.min(maxAgeMs, list.ttlMs), list.period.end?.time ?? Infinity);
    const value = { ...list, fetchedAt, cacheUntil: Math.min(expiresAt, fetchedAt + maxCacheMs), download };
    return { value, expiresAt, bytes: countBytesAgainstCacheLimit(value) };
  }

  async #verifyAndDecode(
    { format, url }: StatusListSource,
    body: Buffer,
    at: number,
  ): Promise<DecodedStatusList & Pick<CachedStatusList, 'chain'>> {
    const fetched = { format, url, body };
    const chain = format === 'plain' ? undefined : await this.#reader.verifySignature(fetched);
    // The signer must be trusted before the list is decompressed or cached.
    if (chain) await this.#deps.signers.validateChain(chain, at);
    return { ...(await this.#reader.read(fetched)), chain };
  }
}
