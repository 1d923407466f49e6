// Fetches the CA certificates that a chain leaves out, from its caIssuers addresses (RFC 5280 §4.2.2.1). Nothing is
// trusted yet when this runs, so a stranger chooses the address. What comes back is only a candidate for the path.
import type { Clock } from '../common/clock.js';
import { GatewayError, isTransient } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import { DocumentCache } from '../http/document-cache.js';
import { OFFLINE, OutboundError, type Outbound } from '../http/outbound.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Certificate } from './certificate.js';
import { EXTENSION_OID, filterHttpUrls, readCaIssuersAddresses } from './extensions.js';
import { readCertificates } from './files.js';
import { filterByKeyIdentifier, findIssuerSignatureIssue } from './paths.js';

export interface FetchedIssuers {
  issuers: Certificate[];
  /** An address gave no answer, so a later try may find more. */
  failedTransiently: boolean;
}

const MAX_ISSUER_URLS = 2;
// A CA may have been certified twice, under different roots.
const MAX_ISSUER_CANDIDATES = 2;
const MAX_CONCURRENT_FETCHES = 32;
const FETCH_TIMEOUT_MS = 3000;

const isOutage = (error: unknown): boolean => isTransient(error) || (error instanceof OutboundError && error.transient);

/** A certs-only message is a set, in no order. Signatures are costly, so only the likeliest certificates get a check. */
function selectIssuerCandidates(certificate: Certificate, served: Certificate[]): Certificate[] {
  const namesakes = served.filter(({ subject }) => subject.comparisonKey === certificate.issuer.comparisonKey);
  return filterByKeyIdentifier(certificate, namesakes, (each) => each)
    .toSorted((a, b) => b.notAfter - a.notAfter)
    .slice(0, MAX_ISSUER_CANDIDATES);
}

export class IssuerFetcher {
  readonly #outbound: Outbound;
  readonly #cache: DocumentCache<Certificate[]>;
  #activeFetches = 0;

  constructor({ outbound, now, telemetry }: { outbound: Outbound; now: Clock; telemetry: Telemetry }) {
    this.#outbound = outbound;
    this.#cache = new DocumentCache({
      name: 'issuer',
      now,
      metrics: telemetry.metrics,
      maxEntries: 1000,
      maxBytes: LIMITS.documentBytes,
      maxSeconds: 86_400,
      refreshAhead: true,
    });
  }

  /** The certificates at its addresses whose key signed `certificate`. */
  async fetchIssuers(certificate: Certificate): Promise<FetchedIssuers> {
    const named = certificate.readExtension(EXTENSION_OID.authorityInfoAccess, readCaIssuersAddresses) ?? [];
    let failedTransiently = false;
    for (const url of this.#outbound === OFFLINE ? [] : filterHttpUrls(named).slice(0, MAX_ISSUER_URLS)) {
      try {
        const { value } = await this.#cache.get(url, () => this.#download(url));
        const issuers = selectIssuerCandidates(certificate, value).filter(
          (issuer) => !findIssuerSignatureIssue(certificate, issuer),
        );
        if (issuers.length > 0) return { issuers, failedTransiently: false };
      } catch (error) {
        failedTransiently ||= isOutage(error);
      }
    }
    return { issuers: [], failedTransiently };
  }

  async #download(url: string): Promise<{ value: Certificate[]; bytes: number }> {
    if (this.#activeFetches >= MAX_CONCURRENT_FETCHES) {
      throw new GatewayError('too many CA certificates are being fetched', {
        reason: 'too_many_fetches',
        transient: true,
      });
    }
    this.#activeFetches += 1;
    try {
      const limits = { maxBytes: LIMITS.certificateBytes, timeoutMs: FETCH_TIMEOUT_MS };
      const { body } = await this.#outbound({ url, purpose: 'issuer', ...limits });
      return { value: readCertificates(body), bytes: body.length + url.length };
    } finally {
      this.#activeFetches -= 1;
    }
  }
}
