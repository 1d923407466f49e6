// Whether a certificate is qualified, for what, and on a QSCD, in the manner of ETSI TS 119 615. Pure.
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
  /** Undefined where there is none, or more than one. */
  type: CertificateType | undefined;
  /** The type, where the list gives it and does not leave it to the certificate. */
  listedAs?: CertificateType | undefined;
  qscd: boolean;
  /** Why it is not qualified, or has no type. It follows "because". */
  issue?: string;
  /** The services that vouch for it. */
  services: TrustService[];
}

/** 1 July 2016 in Brussels, when eIDAS took over from Directive 1999/93/EC. */
const EIDAS_START_MS = Date.parse('2016-06-30T22:00:00Z');
const PRE_EIDAS_GRANTED_STATUSES = ['undersupervision', 'supervisionincessation', 'accredited'];
const TYPE_QUALIFIERS = [
  ['QCForESig', 'signature'],
  ['QCForESeal', 'seal'],
  ['QCForWSA', 'website'],
] as const;

/** The latest entry that has begun. The current one comes first, and so wins a tie. */
export function findServiceEntryAt({ entries }: TrustService, at: number): ServiceStatusEntry | undefined {
  let latest: ServiceStatusEntry | undefined;
  for (const entry of entries) if (entry.since <= at && (!latest || entry.since > latest.since)) latest = entry;
  return latest;
}

export const isServiceGranted = (entry: ServiceStatusEntry | undefined, at: number): boolean =>
  !!entry && (entry.status === 'granted' || (at < EIDAS_START_MS && PRE_EIDAS_GRANTED_STATUSES.includes(entry.status)));

function matchesCriterion(criterion: QualifierCriterion, profile: CertificateProfile): boolean {
  const holds = (inner: QualifierCriterion): boolean => matchesCriterion(inner, profile);
  const isSet = (usage: string): boolean => profile.keyUsage?.has(usage) ?? false;
  switch (criterion.kind) {
    case 'all':
      return criterion.criteria.every(holds);
    case 'atLeastOne':
      return criterion.criteria.some(holds);
    case 'none':
      return !criterion.criteria.some(holds);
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

/** Each era has its own qualifiers. Where they contradict each other, the key counts as not on a device. */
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

/** What one service says of a certificate; undefined if it is for other purposes. */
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
    .flatMap((r) => r.qualifiers);
  const listed = TYPE_QUALIFIERS.filter(([qualifier]) => qualifiers.includes(qualifier)).map(([, type]) => type);
  // The Directive knew only signatures.
  const implied: CertificateType[] = beforeEidas ? ['signature'] : [];
  const types = [listed, getClaimedCertificateTypes(profile), implied].find((each) => each.length > 0) ?? [];
  const purposes = entry.purposes.length > 0 ? entry.purposes : implied;
  if (types.length > 0 && !types.some((type) => purposes.includes(type))) return undefined;

  const no = (fault: string): ServiceQualification => ({ ...notQualifiedResult(profile, fault), service });
  const claimed = profile.compliance || (beforeEidas && hasPreEidasPolicy(profile));
  if (!isServiceGranted(entry, at)) return no(`the status of its service is ${entry.status}`);
  if (qualifiers.includes('NotQualified')) return no('the list marks such certificates NotQualified');
  if (!claimed && !qualifiers.includes('QCStatement')) return no('it has no QcCompliance statement for the EU');
  if (listed.length > 1) return no('the list gives it more than one type');

  const opinion = {
    qualified: true,
    type: getTypeIfUnambiguous(types),
    listedAs: getTypeIfUnambiguous(listed) ?? (purposes.includes('seal') ? undefined : getTypeIfUnambiguous(types)),
    qscd: isKeyOnQscd(qualifiers, profile, beforeEidas),
    service,
  };
  if (opinion.type) return opinion;
  return { ...opinion, issue: types.length === 0 ? 'it states no type' : 'it states more than one type' };
}

function determineQualificationAt(services: TrustService[], profile: CertificateProfile, at: number): Qualification {
  const no = (fault: string): Qualification => ({ ...notQualifiedResult(profile, fault), services: [] });
  const opinions = services.flatMap((service) => qualifyUnderService(service, profile, at) ?? []);
  const [first] = opinions;
  if (!first) {
    const listed = services.some((service) => findServiceEntryAt(service, at));
    return no(listed ? 'its service is not listed for certificates of its type' : 'its service was not listed');
  }
  const { service, ...result } = first;
  if (opinions.some((o) => o.qualified !== first.qualified || o.type !== first.type || o.qscd !== first.qscd)) {
    return no('the services that hold its CA conflict');
  }
  return { ...result, services: first.qualified ? opinions.map((opinion) => opinion.service) : [] };
}

/** It has to be qualified for the same purpose when it was issued and at `at`. The device is judged at `at`. */
export function determineQualification(
  services: TrustService[],
  profile: CertificateProfile,
  issuedAt: number,
  at: number,
): Qualification {
  const now = determineQualificationAt(services, profile, at);
  if (now.issue) return now;
  const then = determineQualificationAt(services, profile, issuedAt);
  if (!then.qualified) return { ...then, issue: `when it was issued, ${then.issue}` };
  return then.type === now.type ? now : { ...now, type: undefined, issue: 'its type has changed since it was issued' };
}
