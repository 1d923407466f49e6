import { LRUCache } from 'lru-cache';
import { Certificate } from '../pki/certificate.js';
import { PathFinder, type TrustAnchor } from '../pki/paths.js';
import type { TrustService, TrustedList } from './lists/model.js';
import { findServiceEntryAt, isServiceGranted } from './qualification.js';

export interface ServiceListing {
  service: TrustService;
  list: TrustedList;
}

export interface TrustedListAnchor extends TrustAnchor {
  /** Every service that holds this CA's name and key, in whichever certificate and list. */
  listings: ServiceListing[];
}

const parseListedCertificate = ({ der }: { der: string }): Certificate =>
  Certificate.fromDer(Buffer.from(der, 'base64'));

/** Some providers answer for a CA with a key that the CA did not certify, and list that key as a service instead. */
function createStatusSignerLookup(listings: ServiceListing[]): (at: number) => Certificate[] {
  let signers: { service: TrustService; certificates: Certificate[] }[] | undefined;
  return (at) => {
    signers ??= [
      ...new Set(
        listings.flatMap(({ list, service }) => list.statusServices.filter((s) => s.provider === service.provider)),
      ),
    ].map((service) => ({ service, certificates: service.certificates.map(parseListedCertificate) }));
    return signers.flatMap(({ service, certificates }) =>
      isServiceGranted(findServiceEntryAt(service, at), at) ? certificates : [],
    );
  };
}

/** The CAs of a set of lists, by name. A certificate is parsed only when a chain names it. */
export class TrustedListCaIndex {
  readonly lists: readonly TrustedList[];
  readonly #listingsBySubject = new Map<string, (ServiceListing & { der: string })[]>();
  readonly #pathFinders = new LRUCache<string, PathFinder<TrustedListAnchor>>({ max: 500 });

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

  /** A finder over the CAs that a chain names; undefined if it names none. */
  getPathFinder(chain: readonly Certificate[]): PathFinder<TrustedListAnchor> | undefined {
    const named = chain.flatMap(({ subject, issuer }) => [subject.comparisonKey, issuer.comparisonKey]);
    const subjects = [...new Set(named.filter((subject) => this.#listingsBySubject.has(subject)))].sort();
    if (subjects.length === 0) return undefined;
    const key = subjects.length === 1 ? (subjects[0] ?? '') : subjects.join('\0');
    let finder = this.#pathFinders.get(key);
    if (!finder)
      this.#pathFinders.set(key, (finder = new PathFinder(subjects.flatMap((each) => this.#buildAnchors(each)))));
    return finder;
  }

  #buildAnchors(subject: string): TrustedListAnchor[] {
    const held = (this.#listingsBySubject.get(subject) ?? []).map((listing) => ({
      ...listing,
      certificate: parseListedCertificate(listing),
    }));
    return held
      .filter(({ der }, index) => held.findIndex((other) => other.der === der) === index)
      .map(({ certificate }) => {
        const listings = held.filter((other) => other.certificate.keyInfo.raw.equals(certificate.keyInfo.raw));
        return { certificate, expires: false, listings, getStatusSigners: createStatusSignerLookup(listings) };
      });
  }
}
