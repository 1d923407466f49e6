// Determines whether a certificate is qualified, for which purpose, and whether its key is on a QSCD, following ETSI TS
// 119 615. All functions are pure.
import type { CertificateType, QualifierCriterion, TrustService, ServiceStatusEntry } from './lists/model.js';
import {
  getClaimedCertificateTypes,
  PRE_EIDAS_POLICY_OIDS,
  hasPreEidasPolicy,
  getTypeIfUnambiguous,
  type CertificateProfile,
} from './certificate-profile.js';

export interface Qualification {
  qualified: boolean;
  /** The certificate's type, or undefined if it has no type or more than one. */
  type: CertificateType | undefined;
  /**
   * The certificate's type, set only if the trusted list determines the type rather than the certificate's own claim.
   */
  listedAs?: CertificateType | undefined;
  qscd: boolean;
  /** Why the certificate is not qualified or has no type, as a clause that follows "because". */
  issue?: string;
  /** The trust services under which the certificate is qualified. */
  services: TrustService[];
}

/** 1 July 2016 in Brussels time, when eIDAS replaced Directive 1999/93/EC. */
const EIDAS_START_MS = Date.parse('2016-06-30T22:00:00Z');
const PRE_EIDAS_GRANTED_STATUSES = ['undersupervision', 'supervisionincessation', 'accredited'];
const TYPE_QUALIFIERS = [
  ['QCForESig', 'signature'],
  ['QCForESeal', 'seal'],
  ['QCForWSA', 'website'],
] as const;

/**
 * Returns the trust service's status entry that was in effect at time `at`. If two entries start at the same time, the
 * service's current entry wins over its history.
 */
export function findServiceEntryAt({ entries }: TrustService, at: number): ServiceStatusEntry | undefined {
  let latest: ServiceStatusEntry | undefined;
  for (const entry of entries) if (entry.since <= at && (!latest || entry.since > latest.since)) latest = entry;
  return latest;
}

export const isServiceGranted = (entry: ServiceStatusEntry | undefined, at: number): boolean =>
  !!entry && (entry.status === 'granted' || (at < EIDAS_START_MS && PRE_EIDAS_GRANTED_STATUSES.includes(entry.status)));

function matchesCriterion(criterion: QualifierCriterion, profile: CertificateProfile): boolean {
  const matches = (inner: QualifierCriterion): boolean => matchesCriterion(inner, profile);
  const isSet = (usage: string): boolean => profile.keyUsage?.has(usage) ?? false;
  switch (criterion.kind) {
    case 'all':
      return criterion.criteria.every(matches);
    case 'atLeastOne':
      return criterion.criteria.some(matches);
    case 'none':
      return !criterion.criteria.some(matches);
    case 'keyUsage':
      return criterion.set.every(isSet) && !criterion.clear.some(isSet);
    case 'policies':
      return criterion.oids.every((oid) => profile.policies.includes(oid));
    case 'extendedKeyUsage':
      return criterion.oids.every((oid) => profile.extendedKeyUsage.includes(oid));
    case 'subjectAttributes':
      return criterion.oids.every((oid) => profile.subject.get(oid as `${number}.${string}`) !== undefined);
  }
}

/**
 * True if the key is on a qualified signature creation device. Trusted lists use SSCD qualifiers before eIDAS and QSCD
 * qualifiers since. If qualifiers contradict each other, the result is false.
 */
function isKeyOnQscd(qualifiers: string[], profile: CertificateProfile, beforeEidas: boolean): boolean {
  const device = beforeEidas ? 'SSCD' : 'QSCD';
  const claimed = profile.qscd || (beforeEidas && profile.policies.includes(PRE_EIDAS_POLICY_OIDS.withDevice));
  if (qualifiers.includes(`QCNo${device}`)) return false;
  if (qualifiers.includes(`QC${device}StatusAsInCert`)) return claimed;
  return claimed || qualifiers.includes(`QCWith${device}`) || qualifiers.includes(`QC${device}ManagedOnBehalf`);
}

interface ServiceQualification extends Omit<Qualification, 'services'> {
  service: TrustService;
}

const notQualifiedResult = (profile: CertificateProfile, issue: string): Omit<Qualification, 'services'> => ({
  qualified: false,
  type: getTypeIfUnambiguous(getClaimedCertificateTypes(profile)),
  qscd: false,
  issue,
});

/**
 * Evaluates a certificate under one trust service. Returns undefined if the service was not listed at that time, or is
 * listed only for other certificate types.
 */
function qualifyUnderService(
  service: TrustService,
  profile: CertificateProfile,
  at: number,
): ServiceQualification | undefined {
  const entry = findServiceEntryAt(service, at);
  if (!entry) return undefined;
  const beforeEidas = at < EIDAS_START_MS;
  const qualifiers = entry.rules
    .filter(({ criterion }) => matchesCriterion(criterion, profile))
    .flatMap((rule) => rule.qualifiers);
  const listedTypes = TYPE_QUALIFIERS.filter(([qualifier]) => qualifiers.includes(qualifier)).map(([, type]) => type);
  // Before eIDAS, Directive 1999/93/EC defined only signature certificates.
  const implied: CertificateType[] = beforeEidas ? ['signature'] : [];
  const types =
    [listedTypes, getClaimedCertificateTypes(profile), implied].find((candidates) => candidates.length > 0) ?? [];
  const purposes = entry.purposes.length > 0 ? entry.purposes : implied;
  if (types.length > 0 && !types.some((type) => purposes.includes(type))) return undefined;

  const notQualified = (issue: string): ServiceQualification => ({ ...notQualifiedResult(profile, issue), service });
  const claimed = profile.compliance || (beforeEidas && hasPreEidasPolicy(profile));
  if (!isServiceGranted(entry, at)) return notQualified(`the status of its service is ${entry.status}`);
  if (qualifiers.includes('NotQualified')) return notQualified('the list marks such certificates NotQualified');
  if (!claimed && !qualifiers.includes('QCStatement')) {
    return notQualified('it has no QcCompliance statement for the EU');
  }
  if (listedTypes.length > 1) return notQualified('the list gives it more than one type');

  const serviceResult = {
    qualified: true,
    type: getTypeIfUnambiguous(types),
    listedAs:
      getTypeIfUnambiguous(listedTypes) ?? (purposes.includes('seal') ? undefined : getTypeIfUnambiguous(types)),
    qscd: isKeyOnQscd(qualifiers, profile, beforeEidas),
    service,
  };
  if (serviceResult.type) return serviceResult;
  return { ...serviceResult, issue: types.length === 0 ? 'it states no type' : 'it states more than one type' };
}

function determineQualificationAt(services: TrustService[], profile: CertificateProfile, at: number): Qualification {
  const notQualified = (issue: string): Qualification => ({ ...notQualifiedResult(profile, issue), services: [] });
  const serviceResults = services.flatMap((service) => qualifyUnderService(service, profile, at) ?? []);
  const [first] = serviceResults;
  if (!first) {
    const isListed = services.some((service) => findServiceEntryAt(service, at));
    return notQualified(
      isListed ? 'its service is not listed for certificates of its type' : 'its service was not listed',
    );
  }
  const { service, ...result } = first;
  if (
    serviceResults.some(
      (other) => other.qualified !== first.qualified || other.type !== first.type || other.qscd !== first.qscd,
    )
  ) {
    return notQualified('the services that hold its CA conflict');
  }
  return { ...result, services: first.qualified ? serviceResults.map((serviceResult) => serviceResult.service) : [] };
}

/**
 * A certificate is qualified only if it was qualified for the same type both when it was issued and at time `at`. QSCD
 * status is evaluated only at `at`.
 */
export function determineQualification(
  services: TrustService[],
  profile: CertificateProfile,
  issuedAt: number,
  at: number,
): Qualification {
  const current = determineQualificationAt(services, profile, at);
  if (current.issue) return current;
  const atIssuance = determineQualificationAt(services, profile, issuedAt);
  if (!atIssuance.qualified) return { ...atIssuance, issue: `when it was issued, ${atIssuance.issue}` };
  return atIssuance.type === current.type
    ? current
    : { ...current, type: undefined, issue: 'its type has changed since it was issued' };
}
