import { LRUCache } from 'lru-cache';
import { Certificate } from '../pki/certificate.js';
import { CertPathFinder, type TrustAnchor } from '../pki/paths.js';
import type { TrustService, TrustedList } from './lists/model.js';
import { findTrustServiceStatusAt, isTrustServiceGranted } from './qualification.js';

export interface TrustServiceWithList {
  service: TrustService;
  list: TrustedList;
}

export interface TrustedListAnchor extends TrustAnchor {
  /** Every trust service, on any trusted list, that has a certificate with this CA's name and key. */
  listings: TrustServiceWithList[];
}

const parseListedCertificate = ({ der }: { der: string }): Certificate =>
  Certificate.fromDer(Buffer.from(der, 'base64'));

/**
 * Returns a lookup of the OCSP and CRL signing certificates listed for a CA's provider. Some providers sign status data
 * with a key that the CA did not certify, and list that key as a separate trust service.
 */
function createOcspAndCrlSignerLookup(listings: TrustServiceWithList[]): (at: number) => Certificate[] {
  let signers: { service: TrustService; certificates: Certificate[] }[] | undefined;
  return (at) => {
    signers ??= [
      ...new Set(
        listings.flatMap(({ list, service }) =>
          list.statusServices.filter((statusService) => statusService.provider === service.provider),
        ),
      ),
    ].map((service) => ({ service, certificates: service.certificates.map(parseListedCertificate) }));
    return signers.flatMap(({ service, certificates }) =>
      isTrustServiceGranted(findTrustServiceStatusAt(service, at), at) ? certificates : [],
    );
  };
}

/**
 * An index of the CAs on the trusted lists, by subject name. A CA's certificate is parsed only when a chain refers to
 * that name.
 */
export class TrustedListCaIndex {
  readonly lists: readonly TrustedList[];
  readonly #listingsBySubject = new Map<string, (TrustServiceWithList & { der: string })[]>();
  readonly #pathFinders = new LRUCache<string, CertPathFinder<TrustedListAnchor>>({ max: 500 });

  constructor(lists: readonly TrustedList[]) {
    this.lists = lists;
    for (const list of lists) {
      for (const service of list.services) {
        for (const { der, subject } of service.certificates) {
          this.#listingsBySubject.set(subject, [
            ...(this.#listingsBySubject.get(subject) ?? []),
            { der, service, list },
          ]);
        }
      }
    }
  }

  /**
   * Returns a path finder whose anchors are the listed CAs that the chain refers to, or undefined if the chain refers
   * to none.
   */
  getPathFinder(chain: readonly Certificate[]): CertPathFinder<TrustedListAnchor> | undefined {
    const chainNames = chain.flatMap(({ subject, issuer }) => [subject.comparisonKey, issuer.comparisonKey]);
    const subjects = [...new Set(chainNames.filter((subject) => this.#listingsBySubject.has(subject)))].sort();
    if (subjects.length === 0) return undefined;
    const key = subjects.length === 1 ? (subjects[0] ?? '') : subjects.join('\0');
    let finder = this.#pathFinders.get(key);
    if (!finder) {
      this.#pathFinders.set(
        key,
        (finder = new CertPathFinder(subjects.flatMap((subject) => this.#buildAnchorsForSubject(subject)))),
      );
    }
    return finder;
  }

  #buildAnchorsForSubject(subject: string): TrustedListAnchor[] {
    const parsedListings = (this.#listingsBySubject.get(subject) ?? []).map((listing) => ({
      ...listing,
      certificate: parseListedCertificate(listing),
    }));
    return parsedListings
      .filter(({ der }, index) => parsedListings.findIndex((other) => other.der === der) === index)
      .map(({ certificate }) => {
        const listings = parsedListings.filter((other) =>
          other.certificate.keyInfo.raw.equals(certificate.keyInfo.raw),
        );
        return { certificate, expires: false, listings, getStatusSigners: createOcspAndCrlSignerLookup(listings) };
      });
  }
}
