import { isAhead, isoTime } from '../../common/clock.js';
import { LIMITS } from '../../common/limits.js';
import { DocumentCache, type LoadedDocument } from '../../http/document-cache.js';
import { DocumentHistory, type DatedDocument, type DocumentAddress } from '../../http/document-history.js';
import { findMatchingAttesters, canSignForOrganization } from '../../mandate/signer-standing.js';
import { foldCase, stripDidElsiPrefix } from '../../mandate/taxonomy.js';
import { shortDigest, type OfKind, type StatusSource, type StatusSnapshot } from '../dependencies/model.js';
import type { X5cChain } from '../jades.js';
import type { CredentialVerifierDeps, CredentialTrustOptions } from '../options.js';
import { checkValidityPeriod } from '../read/dates.js';
import type { EvidenceCollector } from '../verdict.js';
import type { DecodedStatusList } from './decode.js';
import { StatusListReader } from './reader.js';
import { UnusableList } from './unusable-list.js';

type StatusListSource = OfKind<StatusSource, 'list'>;
type ListWord = OfKind<StatusSnapshot, 'list'>;

/** A plain list has no chain. */
type CachedStatusList = DecodedStatusList & {
  chain: X5cChain | undefined;
  fetchedAt: number;
  cacheUntil: number;
  body: Buffer;
};

interface Verified {
  held: CachedStatusList;
  word: ListWord;
}

// While an address serves an older list, it is asked again this often at most.
const REFETCH_MS = 2000;

const cacheKey = ({ format, url }: StatusListSource): string => `${format} ${url}`;

export const STATUS_LIST_ACCEPT_HEADERS = {
  bitstring: 'application/vc+jwt, application/jwt;q=0.9, */*;q=0.1',
  token: 'application/statuslist+jwt',
  plain: 'application/json',
};

/** The issuers' status lists, fetched when first needed and kept for their own lifetime at most. */
export class StatusListCache {
  readonly #options: CredentialTrustOptions;
  readonly #deps: CredentialVerifierDeps;
  readonly #history: DocumentHistory;
  readonly #reader = new StatusListReader();
  readonly #cache: DocumentCache<CachedStatusList>;

  constructor(options: CredentialTrustOptions, deps: CredentialVerifierDeps) {
    this.#options = options;
    this.#deps = deps;
    this.#history = deps.history ?? new DocumentHistory({ now: deps.now, log: deps.telemetry.log });
    this.#cache = new DocumentCache({
      name: 'status-list',
      now: deps.now,
      metrics: deps.telemetry.metrics,
      maxEntries: 2000,
      maxBytes: LIMITS.heldStatusBytes,
      maxSeconds: options.statusCacheSeconds,
      refreshAhead: true,
    });
  }

  /** What the list says. Throws where it cannot be had, trusted or understood, or is older than one accepted before. */
  async getSnapshot(address: StatusListSource, at: number, witness?: EvidenceCollector): Promise<ListWord> {
    const { held, word } = await this.#findCurrent(address, at, witness);
    witness?.statusList({
      url: address.url,
      format: address.format,
      body: held.body,
      validFrom: held.period.start?.time,
    });
    return word;
  }

  async #findCurrent(address: StatusListSource, at: number, witness?: EvidenceCollector): Promise<Verified> {
    const { now, telemetry } = this.#deps;
    const began = now();
    let newer: DatedDocument | undefined;
    try {
      for (let refetched = false; ; refetched = true) {
        const { value: held } = await this.#cache.get(cacheKey(address), () => this.#fetchAndVerify(address, at));
        const word = await this.#verify(held, at, witness);
        checkValidityPeriod(held.period, at, 'The list');
        newer = await this.#acceptOrFindNewer(address, held, word);
        if (!newer) return { held, word };

        const justFetched = refetched || held.fetchedAt > began;
        const dates = { issuedAt: isoTime(held.issuedAt ?? 0), newestIssuedAt: isoTime(newer.issuedAt) };
        if (justFetched) {
          telemetry.log.warn({ url: address.url, ...dates }, 'a status list is older than one that came before');
        }
        if (justFetched || held.fetchedAt > Math.max(newer.fetchedAt, began - REFETCH_MS)) {
          throw new Error(`it is dated ${dates.issuedAt}, which is older than one that came before`);
        }
        this.#cache.delete(cacheKey(address));
      }
    } catch (cause) {
      return this.#fallBack(address, at, witness, { cause, newer });
    }
  }

  /** The newest list that was accepted serves for as long as a cached copy would. After that, only its marks count. */
  async #fallBack(
    address: StatusListSource,
    at: number,
    witness: EvidenceCollector | undefined,
    { cause, newer }: { cause: unknown; newer: DatedDocument | undefined },
  ): Promise<Verified> {
    const newest = newer ?? (await this.#history.findNewest(this.#historyAddress(address)));
    if (!newest) throw cause;
    const verified = await this.#reopen(address, newest, at, witness).catch(() => undefined);
    const now = this.#deps.now();
    const { issuedAt, version, fetchedAt, cacheUntil } = newest;
    if (verified && !isAhead(fetchedAt, now) && Math.max(at, now) < cacheUntil) return verified;
    throw new UnusableList(cause, { issuedAt, version, fetchedAt, word: verified?.word }, newer !== undefined);
  }

  /** Verifies a stored list like a fetched one, since the replica that stored it may trust other signers. */
  async #reopen(
    address: StatusListSource,
    newest: DatedDocument,
    at: number,
    witness?: EvidenceCollector,
  ): Promise<Verified | undefined> {
    const { body, issuedAt, version, fetchedAt } = newest;
    if (!body) return undefined;
    const { value } = await this.#cache.get(`${version} ${issuedAt} ${cacheKey(address)}`, async () => {
      const list = await this.#read(address, body, at);
      return { value: { ...list, body, fetchedAt, cacheUntil: 0 }, bytes: body.length + list.bits.bytes.length };
    });
    return { held: value, word: { ...(await this.#verify(value, at, witness)), fetchedAt } };
  }

  /** The list is shared between credentials and over time, so its signer is judged for each use. */
  async #verify(held: CachedStatusList, at: number, witness?: EvidenceCollector): Promise<ListWord> {
    const { bits, purposes, size, content, chain, fetchedAt, issuedAt } = held;
    const trusted = chain && (await this.#deps.signers.validateChain(chain, at, witness));
    const signer = trusted && { identity: trusted.identity, fingerprint: trusted.fingerprint };
    const version = shortDigest([content, bits.gzip, purposes, size, signer]);
    return { kind: 'list', version, fetchedAt, issuedAt, bits, purposes, size, signer };
  }

  async #acceptOrFindNewer(
    address: StatusListSource,
    held: CachedStatusList,
    word: ListWord,
  ): Promise<DatedDocument | undefined> {
    const { issuedAt, fetchedAt, cacheUntil, body } = held;
    if (issuedAt === undefined) return undefined;
    const document = { issuedAt, version: word.version, fetchedAt, cacheUntil, body };
    return this.#history.acceptOrFindNewer(this.#historyAddress(address, word.signer), document);
  }

  /** Only those who speak for the issuer date its list. Any other signer's lists are compared among themselves. */
  #historyAddress(address: StatusListSource, signer?: ListWord['signer']): DocumentAddress {
    const owner = foldCase(stripDidElsiPrefix(address.issuer));
    const forIssuer =
      !signer ||
      canSignForOrganization(address.issuer, signer.identity, this.#options) ||
      findMatchingAttesters(signer.identity, this.#options).length > 0;
    return forIssuer
      ? { owner: `lists ${owner}`, name: cacheKey(address) }
      : { owner: `other lists ${owner}`, name: `${signer.fingerprint} ${cacheKey(address)}` };
  }

  async #fetchAndVerify(address: StatusListSource, at: number): Promise<LoadedDocument<CachedStatusList>> {
    const { outbound, now } = this.#deps;
    const { format, url } = address;
    const request = {
      url,
      accept: STATUS_LIST_ACCEPT_HEADERS[format],
      purpose: 'status-list',
      maxBytes: LIMITS.documentBytes,
    };
    const { body, maxAgeSeconds = Infinity } = await outbound(request);
    const fetchedAt = now();
    const list = await this.#read(address, body, at);
    checkValidityPeriod(list.period, at, 'The list');
    const expiresAt = Math.min(
      fetchedAt + Math.min(maxAgeSeconds * 1000, list.ttlMs),
      list.period.end?.time ?? Infinity,
    );
    const cacheUntil = Math.min(expiresAt, fetchedAt + this.#options.statusCacheSeconds * 1000);
    return {
      value: { ...list, fetchedAt, cacheUntil, body },
      expiresAt,
      bytes: body.length + list.bits.bytes.length + (list.chain?.join().length ?? 0),
    };
  }

  async #read(
    { format, url }: StatusListSource,
    body: Buffer,
    at: number,
  ): Promise<DecodedStatusList & Pick<CachedStatusList, 'chain'>> {
    const fetched = { format, url, body };
    const chain = format === 'plain' ? undefined : await this.#reader.verifySignature(fetched);
    // Before anything is inflated or kept.
    if (chain) await this.#deps.signers.validateChain(chain, at);
    return { ...(await this.#reader.read(fetched)), chain };
  }
}
