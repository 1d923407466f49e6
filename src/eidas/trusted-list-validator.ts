import { isoTime } from '../common/clock.js';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import type { Certificate } from '../pki/certificate.js';
import type { CertificationPath, CertPathFinder } from '../pki/paths.js';
import { TrustedListCaIndex, type TrustedListAnchor, type TrustServiceWithList } from './trusted-list-cas.js';
import { EU_TERRITORY, toTrustedListTerritory } from './lists/model.js';
import type { TrustedLists } from './lists/trusted-lists.js';
import { getCertificateProfile } from './certificate-profile.js';
import {
  findTrustServiceStatusAt,
  isTrustServiceGranted,
  getQualifiedStatusAtIssueAndUse,
  type CertificateQualifiedStatus,
} from './qualification.js';
import type { TrustedPath, TrustLevel } from './signer.js';

const FIX_CHECK_TRUSTED_LISTS = 'Try again later. `lear-gateway trust` shows the operator the state of each list.';
const FIX_USE_QUALIFIED_CERTIFICATE =
  'Sign with a qualified certificate for seals or signatures, from a provider on an EU trusted list.';

const trustedListUnavailableRefusal = (message: string): Refusal =>
  new Refusal('certificate_untrusted', message, { fix: FIX_CHECK_TRUSTED_LISTS, transient: true });

function findNotQualifiedRefusal(
  signer: Certificate,
  qualification: CertificateQualifiedStatus,
  requireQscd: boolean,
): Refusal | undefined {
  const createRefusal = (why: string, fix = FIX_USE_QUALIFIED_CERTIFICATE): Refusal =>
    new Refusal('certificate_not_qualified', `Certificate ${signer.label} ${why}.`, { fix });
  if (qualification.issue) {
    return createRefusal(`is not qualified for signatures or seals, because ${qualification.issue}`);
  }
  if (qualification.type === 'website') return createRefusal('is qualified for websites, not for signatures or seals');
  if (qualification.qscd || !requireQscd) return undefined;
  return createRefusal(
    'is qualified, but its key is not on a qualified device (QSCD), which this gateway requires',
    'Sign with a qualified certificate whose key is on a QSCD.',
  );
}

function serviceNotGrantedRefusal({ anchor }: CertificationPath<TrustedListAnchor>, at: number): Refusal {
  const states = anchor.listings.map(({ service, list }) => {
    const entry = findTrustServiceStatusAt(service, at);
    const listName = `the trusted list of ${list.territory}`;
    if (list.nextUpdate === null) return `${listName} is closed`;
    if (!entry) return `its service is not on ${listName} at that time`;
    return `its status on ${listName} is ${quoteUntrustedValue(entry.status)} since ${isoTime(entry.since)}`;
  });
  const message = `The CA ${anchor.certificate.label} is not a granted service: ${[...new Set(states)].join('; ')}.`;
  return new Refusal('certificate_untrusted', message, { fix: FIX_USE_QUALIFIED_CERTIFICATE });
}

/** Validates certificate chains against the EU trusted lists that are loaded at the time of each call. */
export class TrustedListChainValidator {
  readonly #lists: TrustedLists;
  readonly #requireQscd: boolean;
  #caIndex = new TrustedListCaIndex([]);

  constructor(lists: TrustedLists, { requireQscd }: { requireQscd: boolean }) {
    this.#lists = lists;
    this.#requireQscd = requireQscd;
  }

  hasAnyGrantedCa(at: number): boolean {
    return this.#lists.nationalLists.some(
      (list) =>
        this.#lists.isCurrent(list, at) &&
        list.services.some(
          (service) =>
            service.certificates.length > 0 && isTrustServiceGranted(findTrustServiceStatusAt(service, at), at),
        ),
    );
  }

  async preverifySignatures(chain: readonly Certificate[]): Promise<void> {
    await this.#getPathFinder(chain)?.preverifySignatures(chain);
  }

  /**
   * Returns the path to the nearest CA on a trusted list, or an empty array if the chain refers to no listed CA. Throws
   * a `Refusal` if the path is invalid, the CA is not granted or its list is stale.
   */
  findTrustedPaths(signer: Certificate, chain: readonly Certificate[], at: number): TrustedPath[] {
    const paths = this.#getPathFinder(chain)?.find(chain, at) ?? [];
    // Use the nearest listed CA even if its status is withdrawn: a granted root CA must not override a withdrawn
    // issuing CA.
    const path =
      paths.find(({ anchor }) => anchor.listings.some(({ service }) => findTrustServiceStatusAt(service, at))) ??
      paths[0];
    if (!path) return [];

    const openListings = path.anchor.listings.filter(({ list }) => list.nextUpdate !== null);
    const granted = openListings.filter(({ service }) =>
      isTrustServiceGranted(findTrustServiceStatusAt(service, at), at),
    );
    const services = openListings.map(({ service }) => service);
    const qualification = getQualifiedStatusAtIssueAndUse(
      services,
      getCertificateProfile(signer),
      signer.notBefore,
      at,
    );
    const supportingListings = qualification.qualified
      ? granted.filter(({ service }) => qualification.services.includes(service))
      : granted;
    const listing = supportingListings.find(({ list }) => this.#lists.isCurrent(list, at));
    if (!listing) {
      throw supportingListings[0] ? this.#staleListRefusal(supportingListings[0]) : serviceNotGrantedRefusal(path, at);
    }

    const { qualified, type, listedAs, qscd } = qualification;
    const level: TrustLevel = {
      source: 'eu-list',
      qualified,
      ...(type && { type }),
      qscd,
      territory: listing.list.territory,
    };
    const objection = findNotQualifiedRefusal(signer, qualification, this.#requireQscd);
    return [{ path, level, listedAs, service: listing.service.name, list: listing.list, objection }];
  }

  /**
   * Returns a transient refusal if the chain refers to no listed CA, but the CA might be on a trusted list that is
   * currently unavailable.
   */
  findUnavailableListRefusal(signer: Certificate, chain: readonly Certificate[], at: number): Refusal | undefined {
    if (this.#getPathFinder(chain)) return undefined;
    const messageStart = `Certificate ${signer.label} cannot be judged now`;
    if (this.#lists.loading) {
      return trustedListUnavailableRefusal(`${messageStart}: the EU trusted lists have not loaded yet.`);
    }
    const territories = [
      EU_TERRITORY,
      ...chain.map(({ issuer }) => toTrustedListTerritory(issuer.get('country') ?? '')),
    ];
    const unavailableList = this.#lists
      .getReports(at)
      .find(({ territory, state }) => territories.includes(territory) && state !== 'ok' && state !== 'closed');
    if (!unavailableList) return undefined;
    const name =
      unavailableList.territory === EU_TERRITORY
        ? "the EU's list of lists"
        : `the trusted list of ${unavailableList.territory}`;
    return trustedListUnavailableRefusal(
      `${messageStart}: its CA is on no list at hand, and ${name} is ${unavailableList.state}.`,
    );
  }

  #getPathFinder(chain: readonly Certificate[]): CertPathFinder<TrustedListAnchor> | undefined {
    if (this.#caIndex.lists !== this.#lists.nationalLists) {
      this.#caIndex = new TrustedListCaIndex(this.#lists.nationalLists);
    }
    return this.#caIndex.getPathFinder(chain);
  }

  #staleListRefusal({ service, list }: TrustServiceWithList): Refusal {
    return trustedListUnavailableRefusal(
      `The trusted list of ${list.territory}, which names the service ${quoteUntrustedValue(service.name)}, is stale.`,
    );
  }
}
