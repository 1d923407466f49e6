// Determines whether a certificate is qualified, for which purpose, and whether its key is on a QSCD, following ETSI TS
// 119 615. All functions are pure.
import type { EidasCertificateType, QualifierCriterion, TrustService, TrustServiceStatusEntry } from './lists/model.js';
import {
  getClaimedCertificateTypes,
  PRE_EIDAS_POLICY_OIDS,
  hasPreEidasPolicy,
  getSoleCertificateType,
  type EidasCertificateProfile,
} from './certificate-profile.js';

export interface CertificateQualifiedStatus {
  qualified: boolean;
  /** The certificate's type, or undefined if it has no type or more than one. */
  type: EidasCertificateType | undefined;
  /**
   * The certificate's type, set only if the trusted list determines the type rather than the certificate's own claim.
   */
  listedAs?: EidasCertificateType | undefined;
  qscd: boolean;
  /** Why the certificate is not qualified or has no type, as a clause that follows "because". */
  issue?: string;
  /** The trust services under which the certificate is qualified. */
  services: TrustService[];
}

/** 1 July 2016 in Brussels time, when eIDAS replaced Directive 1999/93/EC. */
const EIDAS_START_MS = Date.parse('2016-06-30T22:00:00Z');
const PRE_EIDAS_GRANTED_STATUSES = ['undersupervision', 'supervisionincessation', 'accredited'];
const CERTIFICATE_TYPE_QUALIFIERS = [
  ['QCForESig', 'signature'],
  ['QCForESeal', 'seal'],
  ['QCForWSA', 'website'],
] as const;

/**
 * Returns the trust service's status entry that was in effect at time `at`. If two entries start at the same time, the
 * service's current entry wins over its history.
 */
export function findTrustServiceStatusAt({ entries }: TrustService, at: number): TrustServiceStatusEntry | undefined {
  let latest: TrustServiceStatusEntry | undefined;
  for (const entry of entries) if (entry.since <= at && (!latest || entry.since > latest.since)) latest = entry;
  return latest;
}

export const isTrustServiceGranted = (entry: TrustServiceStatusEntry | undefined, at: number): boolean =>
  !!entry && (entry.status === 'granted' || (at < EIDAS_START_MS && PRE_EIDAS_GRANTED_STATUSES.includes(entry.status)));

function matchesQualifierCriterion(criterion: QualifierCriterion, profile: EidasCertificateProfile): boolean {
  const matches = (inner: QualifierCriterion): boolean => matchesQualifierCriterion(inner, profile);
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
function isKeyOnQscd(qualifiers: string[], profile: EidasCertificateProfile, beforeEidas: boolean): boolean {
  const device = beforeEidas ? 'SSCD' : 'QSCD';
  const claimed = profile.qscd || (beforeEidas && profile.policies.includes(PRE_EIDAS_POLICY_OIDS.withDevice));
  if (qualifiers.includes(`QCNo${device}`)) return false;
  if (qualifiers.includes(`QC${device}StatusAsInCert`)) return claimed;
  return claimed || qualifiers.includes(`QCWith${device}`) || qualifiers.includes(`QC${device}ManagedOnBehalf`);
}

interface QualifiedStatusUnderService extends Omit<CertificateQualifiedStatus, 'services'> {
  service: TrustService;
}

const notQualifiedResult = (
  profile: EidasCertificateProfile,
  issue: string,
): Omit<CertificateQualifiedStatus, 'services'> => ({
  qualified: false,
  type: getSoleCertificateType(getClaimedCertificateTypes(profile)),
  qscd: false,
  issue,
});

/**
 * Evaluates a certificate under one trust service. Returns undefined if the service was not listed at that time, or is
 * listed only for other certificate types.
 */
function getQualifiedStatusUnderService(
  service: TrustService,
  profile: EidasCertificateProfile,
  at: number,
): QualifiedStatusUnderService | undefined {
  const entry = findTrustServiceStatusAt(service, at);
  if (!entry) return undefined;
  const beforeEidas = at < EIDAS_START_MS;
  const qualifiers = entry.rules
    .filter(({ criterion }) => matchesQualifierCriterion(criterion, profile))
    .flatMap((rule) => rule.qualifiers);
  const listedTypes = CERTIFICATE_TYPE_QUALIFIERS.filter(([qualifier]) => qualifiers.includes(qualifier)).map(
    ([, type]) => type,
  );
  // Before eIDAS, Directive 1999/93/EC defined only signature certificates.
  const implied: EidasCertificateType[] = beforeEidas ? ['signature'] : [];
  const types =
    [listedTypes, getClaimedCertificateTypes(profile), implied].find((candidates) => candidates.length > 0) ?? [];
  const purposes = entry.purposes.length > 0 ? entry.purposes : implied;
  if (types.length > 0 && !types.some((type) => purposes.includes(type))) return undefined;

  const notQualified = (issue: string): QualifiedStatusUnderService => ({
    ...notQualifiedResult(profile, issue),
    service,
  });
  const claimed = profile.compliance || (beforeEidas && hasPreEidasPolicy(profile));
  if (!isTrustServiceGranted(entry, at)) return notQualified(`the status of its service is ${entry.status}`);
  if (qualifiers.includes('NotQualified')) return notQualified('the list marks such certificates NotQualified');
  if (!claimed && !qualifiers.includes('QCStatement')) {
    return notQualified('it has no QcCompliance statement for the EU');
  }
  if (listedTypes.length > 1) return notQualified('the list gives it more than one type');

  const serviceResult = {
    qualified: true,
    type: getSoleCertificateType(types),
    listedAs:
      getSoleCertificateType(listedTypes) ?? (purposes.includes('seal') ? undefined : getSoleCertificateType(types)),
    qscd: isKeyOnQscd(qualifiers, profile, beforeEidas),
    service,
  };
  if (serviceResult.type) return serviceResult;
  return { ...serviceResult, issue: types.length === 0 ? 'it states no type' : 'it states more than one type' };
}

function getQualifiedStatusAt(
  services: TrustService[],
  profile: EidasCertificateProfile,
  at: number,
): CertificateQualifiedStatus {
  const notQualified = (issue: string): CertificateQualifiedStatus => ({
    ...notQualifiedResult(profile, issue),
    services: [],
  });
  const serviceResults = services.flatMap((service) => getQualifiedStatusUnderService(service, profile, at) ?? []);
  const [first] = serviceResults;
  if (!first) {
    const isListed = services.some((service) => findTrustServiceStatusAt(service, at));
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
export function getQualifiedStatusAtIssueAndUse(
  services: TrustService[],
  profile: EidasCertificateProfile,
  issuedAt: number,
  at: number,
): CertificateQualifiedStatus {
  const current = getQualifiedStatusAt(services, profile, at);
  if (current.issue) return current;
  const atIssuance = getQualifiedStatusAt(services, profile, issuedAt);
  if (!atIssuance.qualified) return { ...atIssuance, issue: `when it was issued, ${atIssuance.issue}` };
  return atIssuance.type === current.type
    ? current
    : { ...current, type: undefined, issue: 'its type has changed since it was issued' };
}
