// Fetches CA certificates that are missing from a chain, using the caIssuers URLs (RFC 5280 §4.2.2.1). The chain is not
// trusted yet, so an attacker may have chosen the URL. A fetched certificate is only a candidate for path building.
import type { Clock } from '../common/clock.js';
import { GatewayError, isTransient } from '../common/errors.js';
import { INPUT_LIMITS } from '../common/limits.js';
import { DocumentCache } from '../http/document-cache.js';
import { OFFLINE_FETCH, type OutboundFetch } from '../http/outbound.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Certificate } from './certificate.js';
import { EXTENSION_OID, getHttpUrlsFromGeneralNames, readCaIssuersAccessLocations } from './extensions.js';
import { readCertificates } from './files.js';
import { preferCasMatchingAuthorityKeyId, findCertSignatureRefusal } from './paths.js';

export interface FetchedCaCertificates {
  issuers: Certificate[];
  /** True if a caIssuers URL was temporarily unreachable, so a retry may find the issuer. */
  failedTransiently: boolean;
}

const MAX_CA_ISSUERS_URLS = 2;
// More than one issuer certificate is kept, because a CA may be cross-certified under different roots.
const MAX_ISSUING_CA_CANDIDATES = 2;
const MAX_CONCURRENT_CA_FETCHES = 32;
const CA_ISSUERS_FETCH_TIMEOUT_MS = 3000;

/**
 * Picks the likeliest issuers from an unordered PKCS#7 certs-only bundle, because verifying a signature against every
 * certificate in the bundle would be expensive.
 */
function selectIssuingCaCandidates(certificate: Certificate, fetched: Certificate[]): Certificate[] {
  const sameNameCas = fetched.filter(({ subject }) => subject.comparisonKey === certificate.issuer.comparisonKey);
  return preferCasMatchingAuthorityKeyId(certificate, sameNameCas, (ca) => ca)
    .toSorted((a, b) => b.notAfter - a.notAfter)
    .slice(0, MAX_ISSUING_CA_CANDIDATES);
}

export class CaIssuersFetcher {
  readonly #outbound: OutboundFetch;
  readonly #cache: DocumentCache<Certificate[]>;
  #activeFetchCount = 0;

  constructor({ outbound, now, telemetry }: { outbound: OutboundFetch; now: Clock; telemetry: Telemetry }) {
    this.#outbound = outbound;
    this.#cache = new DocumentCache({
      name: 'issuer',
      now,
      metrics: telemetry.metrics,
      maxEntries: 1000,
      maxBytes: INPUT_LIMITS.documentBytes,
      maxSeconds: 86_400,
      refreshAhead: true,
    });
  }

  /** Fetches the certificate's caIssuers URLs, and returns the CA certificates whose key signed the certificate. */
  async fetchIssuers(certificate: Certificate): Promise<FetchedCaCertificates> {
    const caIssuerNames =
      certificate.readExtension(EXTENSION_OID.authorityInfoAccess, readCaIssuersAccessLocations) ?? [];
    let failedTransiently = false;
    for (const url of this.#outbound === OFFLINE_FETCH
      ? []
      : getHttpUrlsFromGeneralNames(caIssuerNames).slice(0, MAX_CA_ISSUERS_URLS)) {
      try {
        const { value } = await this.#cache.get(url, () => this.#download(url));
        const issuers = selectIssuingCaCandidates(certificate, value).filter(
          (issuer) => !findCertSignatureRefusal(certificate, issuer),
        );
        if (issuers.length > 0) return { issuers, failedTransiently: false };
      } catch (error) {
        failedTransiently ||= isTransient(error);
      }
    }
    return { issuers: [], failedTransiently };
  }

  async #download(url: string): Promise<{ value: Certificate[]; bytes: number }> {
    if (this.#activeFetchCount >= MAX_CONCURRENT_CA_FETCHES) {
      throw new GatewayError('too many CA certificates are being fetched', {
        reason: 'too_many_fetches',
        transient: true,
      });
    }
    this.#activeFetchCount += 1;
    try {
      const limits = { maxBytes: INPUT_LIMITS.certificateBytes, timeoutMs: CA_ISSUERS_FETCH_TIMEOUT_MS };
      const { body } = await this.#outbound({ url, purpose: 'issuer', ...limits });
      return { value: readCertificates(body), bytes: body.length + url.length };
    } finally {
      this.#activeFetchCount -= 1;
    }
  }
}
