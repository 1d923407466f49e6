import { isoTime } from '../common/clock.js';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import type { Certificate } from '../pki/certificate.js';
import type { CertificationPath, PathFinder } from '../pki/paths.js';
import { TrustedListCaIndex, type TrustedListAnchor, type ServiceListing } from './trusted-list-cas.js';
import { EU_TERRITORY, toListTerritory } from './lists/model.js';
import type { TrustedLists } from './lists/trusted-lists.js';
import { getCertificateProfile } from './certificate-profile.js';
import { findServiceEntryAt, isServiceGranted, determineQualification, type Qualification } from './qualification.js';
import type { TrustedPath, TrustLevel } from './signer.js';

const FIX_CHECK_TRUSTED_LISTS = 'Try again later. `lear-gateway trust` shows the operator the state of each list.';
const FIX_USE_QUALIFIED_CERTIFICATE =
  'Sign with a qualified certificate for seals or signatures, from a provider on an EU trusted list.';

const listsUnavailableRefusal = (message: string): Refusal =>
  new Refusal('certificate_untrusted', message, { fix: FIX_CHECK_TRUSTED_LISTS, transient: true });

function findQualificationRejection(
  signer: Certificate,
  found: Qualification,
  requireQscd: boolean,
): Refusal | undefined {
  const refusal = (why: string, fix = FIX_USE_QUALIFIED_CERTIFICATE): Refusal =>
    new Refusal('certificate_not_qualified', `Certificate ${signer.label} ${why}.`, { fix });
  if (found.issue) return refusal(`is not qualified for signatures or seals, because ${found.issue}`);
  if (found.type === 'website') return refusal('is qualified for websites, not for signatures or seals');
  if (found.qscd || !requireQscd) return undefined;
  return refusal(
    'is qualified, but its key is not on a qualified device (QSCD), which this gateway requires',
    'Sign with a qualified certificate whose key is on a QSCD.',
  );
}

function serviceNotGrantedRefusal({ anchor }: CertificationPath<TrustedListAnchor>, at: number): Refusal {
  const states = anchor.listings.map(({ service, list }) => {
    const entry = findServiceEntryAt(service, at);
    const place = `the trusted list of ${list.territory}`;
    if (list.nextUpdate === null) return `${place} is closed`;
    if (!entry) return `its service is not on ${place} at that time`;
    return `its status on ${place} is ${quote(entry.status)} since ${isoTime(entry.since)}`;
  });
  const message = `The CA ${anchor.certificate.label} is not a granted service: ${[...new Set(states)].join('; ')}.`;
  return new Refusal('certificate_untrusted', message, { fix: FIX_USE_QUALIFIED_CERTIFICATE });
}

/** Judges chains by the trusted lists as they are at each call. */
export class TrustedListValidator {
  readonly #lists: TrustedLists;
  readonly #requireQscd: boolean;
  #caIndex = new TrustedListCaIndex([]);

  constructor(lists: TrustedLists, { requireQscd }: { requireQscd: boolean }) {
    this.#lists = lists;
    this.#requireQscd = requireQscd;
  }

  hasAnchor(at: number): boolean {
    return this.#lists.nationalLists.some(
      (list) =>
        this.#lists.isCurrent(list, at) &&
        list.services.some(
          (service) => service.certificates.length > 0 && isServiceGranted(findServiceEntryAt(service, at), at),
        ),
    );
  }

  async preverifySignatures(chain: readonly Certificate[]): Promise<void> {
    await this.#getPathFinder(chain)?.preverifySignatures(chain);
  }

  /** The route to the nearest listed CA; none if the chain names no such CA. Throws a `Refusal` if it fails there. */
  findTrustedPaths(signer: Certificate, chain: readonly Certificate[], at: number): TrustedPath[] {
    const paths = this.#getPathFinder(chain)?.find(chain, at) ?? [];
    // A granted root does not make up for an issuing CA that was withdrawn.
    const path =
      paths.find(({ anchor }) => anchor.listings.some(({ service }) => findServiceEntryAt(service, at))) ?? paths[0];
    if (!path) return [];

    const open = path.anchor.listings.filter(({ list }) => list.nextUpdate !== null);
    const granted = open.filter(({ service }) => isServiceGranted(findServiceEntryAt(service, at), at));
    const services = open.map(({ service }) => service);
    const found = determineQualification(services, getCertificateProfile(signer), signer.notBefore, at);
    const vouching = found.qualified ? granted.filter(({ service }) => found.services.includes(service)) : granted;
    const listing = vouching.find(({ list }) => this.#lists.isCurrent(list, at));
    if (!listing) throw vouching[0] ? this.#staleListRefusal(vouching[0]) : serviceNotGrantedRefusal(path, at);

    const { qualified, type, listedAs, qscd } = found;
    const level: TrustLevel = {
      source: 'eu-list',
      qualified,
      ...(type && { type }),
      qscd,
      territory: listing.list.territory,
    };
    const qualificationRefusal = findQualificationRejection(signer, found, this.#requireQscd);
    return [{ path, level, listedAs, service: listing.service.name, list: listing.list, qualificationRefusal }];
  }

  /** A transient refusal, if the chain names no listed CA and a list that is not at hand might hold one. */
  findMissingListError(signer: Certificate, chain: readonly Certificate[], at: number): Refusal | undefined {
    if (this.#getPathFinder(chain)) return undefined;
    const unknown = `Certificate ${signer.label} cannot be judged now`;
    if (this.#lists.loading) return listsUnavailableRefusal(`${unknown}: the EU trusted lists have not loaded yet.`);
    const territories = [EU_TERRITORY, ...chain.map(({ issuer }) => toListTerritory(issuer.get('country') ?? ''))];
    const lacking = this.#lists
      .getReports(at)
      .find(({ territory, state }) => territories.includes(territory) && state !== 'ok' && state !== 'closed');
    if (!lacking) return undefined;
    const name =
      lacking.territory === EU_TERRITORY ? "the EU's list of lists" : `the trusted list of ${lacking.territory}`;
    return listsUnavailableRefusal(`${unknown}: its CA is on no list at hand, and ${name} is ${lacking.state}.`);
  }

  #getPathFinder(chain: readonly Certificate[]): PathFinder<TrustedListAnchor> | undefined {
    if (this.#caIndex.lists !== this.#lists.nationalLists)
      this.#caIndex = new TrustedListCaIndex(this.#lists.nationalLists);
    return this.#caIndex.getPathFinder(chain);
  }

  #staleListRefusal({ service, list }: ServiceListing): Refusal {
    return listsUnavailableRefusal(
      `The trusted list of ${list.territory}, which names the service ${quote(service.name)}, is stale.`,
    );
  }
}
