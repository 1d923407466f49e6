// Fetches the CA certificates that a chain leaves out, from its caIssuers addresses (RFC 5280 §4.2.2.1). Nothing is
// trusted yet when this runs, so a stranger chooses the address. What comes back is only a candidate for the path.
import type { Clock } from '../common/clock.js';
import { LIMITS } from '../common/limits.js';
import { DocumentCache } from '../http/document-cache.js';
import { OFFLINE, OutboundError, type Outbound } from '../http/outbound.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Certificate } from './certificate.js';
import { EXTENSION, httpAddresses, readIssuerAddresses } from './extensions.js';
import { readCertificates } from './files.js';
import { byKeyIdentifier, linkFault } from './paths.js';

export interface Sought {
  issuers: Certificate[];
  /** An address gave no answer, so a later try may find more. */
  outage: boolean;
}

const MOST_ADDRESSES = 2;
// A CA may have been certified twice, under different roots.
const MOST_CANDIDATES = 2;
const MOST_AT_ONCE = 32;
const TIMEOUT_MS = 3000;

class Busy extends Error {}

const isOutage = (error: unknown): boolean =>
  error instanceof Busy || (error instanceof OutboundError && error.mayPass);

/** A certs-only message is a set, in no order. Signatures are costly, so only the likeliest certificates get a check. */
function candidatesFor(certificate: Certificate, served: Certificate[]): Certificate[] {
  const namesakes = served.filter(({ subject }) => subject.key === certificate.issuer.key);
  return byKeyIdentifier(certificate, namesakes, (each) => each)
    .toSorted((a, b) => b.notAfter - a.notAfter)
    .slice(0, MOST_CANDIDATES);
}

export class IssuerFetcher {
  readonly #outbound: Outbound;
  readonly #cache: DocumentCache<Certificate[]>;
  #underWay = 0;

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
  async issuersOf(certificate: Certificate): Promise<Sought> {
    const named = certificate.readExtension(EXTENSION.authorityInfoAccess, readIssuerAddresses) ?? [];
    let outage = false;
    for (const url of this.#outbound === OFFLINE ? [] : httpAddresses(named).slice(0, MOST_ADDRESSES)) {
      try {
        const { value } = await this.#cache.get(url, () => this.#load(url));
        const issuers = candidatesFor(certificate, value).filter((issuer) => !linkFault(certificate, issuer));
        if (issuers.length > 0) return { issuers, outage: false };
      } catch (error) {
        outage ||= isOutage(error);
      }
    }
    return { issuers: [], outage };
  }

  async #load(url: string): Promise<{ value: Certificate[]; bytes: number }> {
    if (this.#underWay >= MOST_AT_ONCE) throw new Busy();
    this.#underWay += 1;
    try {
      const limits = { maxBytes: LIMITS.certificateBytes, timeoutMs: TIMEOUT_MS };
      const { body } = await this.#outbound({ url, purpose: 'issuer', ...limits });
      return { value: readCertificates(body), bytes: body.length + url.length };
    } finally {
      this.#underWay -= 1;
    }
  }
}
