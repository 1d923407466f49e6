import { isoTime } from '../common/clock.js';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import type { Certificate } from '../pki/certificate.js';
import type { Path, PathFinder } from '../pki/paths.js';
import { ListedCas, type ListedAnchor, type Listing } from './trusted-list-cas.js';
import { EU, territoryOf } from './lists/model.js';
import type { TrustedLists } from './lists/trusted-lists.js';
import { profileOf } from './certificate-profile.js';
import { entryAt, isGranted, qualify, type Qualification } from './qualification.js';
import type { Route } from './trusted-path.js';
import type { TrustLevel } from './signer.js';

const SEE_LISTS = 'Try again later. `lear-gateway trust` shows the operator the state of each list.';
const GET_QUALIFIED =
  'Sign with a qualified certificate for seals or signatures, from a provider on an EU trusted list.';

const notNow = (message: string): Refusal =>
  new Refusal('certificate_untrusted', message, { fix: SEE_LISTS, transient: true });

function objectionTo(signer: Certificate, found: Qualification, requireQscd: boolean): Refusal | undefined {
  const refusal = (why: string, fix = GET_QUALIFIED): Refusal =>
    new Refusal('certificate_not_qualified', `Certificate ${signer.label} ${why}.`, { fix });
  if (found.fault) return refusal(`is not qualified for signatures or seals, because ${found.fault}`);
  if (found.type === 'website') return refusal('is qualified for websites, not for signatures or seals');
  if (found.qscd || !requireQscd) return undefined;
  return refusal(
    'is qualified, but its key is not on a qualified device (QSCD), which this gateway requires',
    'Sign with a qualified certificate whose key is on a QSCD.',
  );
}

function notGranted({ anchor }: Path<ListedAnchor>, at: number): Refusal {
  const states = anchor.listings.map(({ service, list }) => {
    const entry = entryAt(service, at);
    const place = `the trusted list of ${list.territory}`;
    if (list.nextUpdate === null) return `${place} is closed`;
    if (!entry) return `its service is not on ${place} at that time`;
    return `its status on ${place} is ${quote(entry.status)} since ${isoTime(entry.since)}`;
  });
  const message = `The CA ${anchor.certificate.label} is not a granted service: ${[...new Set(states)].join('; ')}.`;
  return new Refusal('certificate_untrusted', message, { fix: GET_QUALIFIED });
}

/** Judges chains by the trusted lists as they are at each call. */
export class ListedTrust {
  readonly #lists: TrustedLists;
  readonly #requireQscd: boolean;
  #cas = new ListedCas([]);

  constructor(lists: TrustedLists, { requireQscd }: { requireQscd: boolean }) {
    this.#lists = lists;
    this.#requireQscd = requireQscd;
  }

  hasAnchor(at: number): boolean {
    return this.#lists.copies.some(
      (list) =>
        this.#lists.isCurrent(list, at) &&
        list.services.some((service) => service.certificates.length > 0 && isGranted(entryAt(service, at), at)),
    );
  }

  async prepare(chain: readonly Certificate[]): Promise<void> {
    await this.#finderFor(chain)?.prepare(chain);
  }

  /** The route to the nearest listed CA; none if the chain names no such CA. Throws a `Refusal` if it fails there. */
  routes(signer: Certificate, chain: readonly Certificate[], at: number): Route[] {
    const paths = this.#finderFor(chain)?.find(chain, at) ?? [];
    // A granted root does not make up for an issuing CA that was withdrawn.
    const path = paths.find(({ anchor }) => anchor.listings.some(({ service }) => entryAt(service, at))) ?? paths[0];
    if (!path) return [];

    const open = path.anchor.listings.filter(({ list }) => list.nextUpdate !== null);
    const granted = open.filter(({ service }) => isGranted(entryAt(service, at), at));
    const services = open.map(({ service }) => service);
    const found = qualify(services, profileOf(signer), signer.notBefore, at);
    const vouching = found.qualified ? granted.filter(({ service }) => found.services.includes(service)) : granted;
    const listing = vouching.find(({ list }) => this.#lists.isCurrent(list, at));
    if (!listing) throw vouching[0] ? this.#stale(vouching[0]) : notGranted(path, at);

    const { qualified, type, listedAs, qscd } = found;
    const level: TrustLevel = {
      source: 'eu-list',
      qualified,
      ...(type && { type }),
      qscd,
      territory: listing.list.territory,
    };
    const objection = objectionTo(signer, found, this.#requireQscd);
    return [{ path, level, listedAs, service: listing.service.name, list: listing.list, objection }];
  }

  /** A transient refusal, if the chain names no listed CA and a list that is not at hand might hold one. */
  doubt(signer: Certificate, chain: readonly Certificate[], at: number): Refusal | undefined {
    if (this.#finderFor(chain)) return undefined;
    const unknown = `Certificate ${signer.label} cannot be judged now`;
    if (this.#lists.loading) return notNow(`${unknown}: the EU trusted lists have not loaded yet.`);
    const territories = [EU, ...chain.map(({ issuer }) => territoryOf(issuer.get('country') ?? ''))];
    const lacking = this.#lists
      .reports(at)
      .find(({ territory, state }) => territories.includes(territory) && state !== 'ok' && state !== 'closed');
    if (!lacking) return undefined;
    const name = lacking.territory === EU ? "the EU's list of lists" : `the trusted list of ${lacking.territory}`;
    return notNow(`${unknown}: its CA is on no list at hand, and ${name} is ${lacking.state}.`);
  }

  #finderFor(chain: readonly Certificate[]): PathFinder<ListedAnchor> | undefined {
    if (this.#cas.lists !== this.#lists.copies) this.#cas = new ListedCas(this.#lists.copies);
    return this.#cas.finderFor(chain);
  }

  #stale({ service, list }: Listing): Refusal {
    return notNow(`The trusted list of ${list.territory}, which names the service ${quote(service.name)}, is stale.`);
  }
}
