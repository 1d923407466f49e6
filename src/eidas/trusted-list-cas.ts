import { LRUCache } from 'lru-cache';
import { Certificate } from '../pki/certificate.js';
import { PathFinder, type Anchor } from '../pki/paths.js';
import type { Service, TrustedList } from './lists/model.js';
import { entryAt, isGranted } from './qualification.js';

export interface Listing {
  service: Service;
  list: TrustedList;
}

export interface ListedAnchor extends Anchor {
  /** Every service that holds this CA's name and key, in whichever certificate and list. */
  listings: Listing[];
}

const parse = ({ der }: { der: string }): Certificate => Certificate.fromDer(Buffer.from(der, 'base64'));

/** Some providers answer for a CA with a key that the CA did not certify, and list that key as a service instead. */
function statusSignersFor(listings: Listing[]): (at: number) => Certificate[] {
  let signers: { service: Service; certificates: Certificate[] }[] | undefined;
  return (at) => {
    signers ??= [
      ...new Set(
        listings.flatMap(({ list, service }) => list.statusServices.filter((s) => s.provider === service.provider)),
      ),
    ].map((service) => ({ service, certificates: service.certificates.map(parse) }));
    return signers.flatMap(({ service, certificates }) => (isGranted(entryAt(service, at), at) ? certificates : []));
  };
}

/** The CAs of a set of lists, by name. A certificate is parsed only when a chain names it. */
export class ListedCas {
  readonly lists: readonly TrustedList[];
  readonly #bySubject = new Map<string, (Listing & { der: string })[]>();
  readonly #finders = new LRUCache<string, PathFinder<ListedAnchor>>({ max: 500 });

  constructor(lists: readonly TrustedList[]) {
    this.lists = lists;
    for (const list of lists) {
      for (const service of list.services) {
        for (const { der, subject } of service.certificates) {
          this.#bySubject.set(subject, [...(this.#bySubject.get(subject) ?? []), { der, service, list }]);
        }
      }
    }
  }

  /** A finder over the CAs that a chain names; undefined if it names none. */
  finderFor(chain: readonly Certificate[]): PathFinder<ListedAnchor> | undefined {
    const named = chain.flatMap(({ subject, issuer }) => [subject.key, issuer.key]);
    const subjects = [...new Set(named.filter((subject) => this.#bySubject.has(subject)))].sort();
    if (subjects.length === 0) return undefined;
    const key = subjects.length === 1 ? (subjects[0] ?? '') : subjects.join('\0');
    let finder = this.#finders.get(key);
    if (!finder) this.#finders.set(key, (finder = new PathFinder(subjects.flatMap((each) => this.#anchors(each)))));
    return finder;
  }

  #anchors(subject: string): ListedAnchor[] {
    const held = (this.#bySubject.get(subject) ?? []).map((listing) => ({
      ...listing,
      certificate: parse(listing),
    }));
    return held
      .filter(({ der }, index) => held.findIndex((other) => other.der === der) === index)
      .map(({ certificate }) => {
        const listings = held.filter((other) => other.certificate.keyInfo.raw.equals(certificate.keyInfo.raw));
        return { certificate, expires: false, listings, statusSigners: statusSignersFor(listings) };
      });
  }
}
