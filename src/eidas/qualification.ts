// Whether a certificate is qualified, for what, and on a QSCD, in the manner of ETSI TS 119 615. Pure.
import type { CertificateType, Criterion, Service, ServiceEntry } from './lists/model.js';
import { claimedTypes, DIRECTIVE_POLICY, hasDirectivePolicy, soleType, type Profile } from './certificate-profile.js';

export interface Qualification {
  qualified: boolean;
  /** Undefined where there is none, or more than one. */
  type: CertificateType | undefined;
  /** The type, where the list gives it and does not leave it to the certificate. */
  listedAs?: CertificateType | undefined;
  qscd: boolean;
  /** Why it is not qualified, or has no type. It follows "because". */
  fault?: string;
  /** The services that vouch for it. */
  services: Service[];
}

/** 1 July 2016 in Brussels, when eIDAS took over from Directive 1999/93/EC. */
const EIDAS = Date.parse('2016-06-30T22:00:00Z');
const GOOD_BEFORE_EIDAS = ['undersupervision', 'supervisionincessation', 'accredited'];
const TYPE_QUALIFIERS = [
  ['QCForESig', 'signature'],
  ['QCForESeal', 'seal'],
  ['QCForWSA', 'website'],
] as const;

/** The latest entry that has begun. The current one comes first, and so wins a tie. */
export function entryAt({ entries }: Service, at: number): ServiceEntry | undefined {
  let latest: ServiceEntry | undefined;
  for (const entry of entries) if (entry.since <= at && (!latest || entry.since > latest.since)) latest = entry;
  return latest;
}

export const isGranted = (entry: ServiceEntry | undefined, at: number): boolean =>
  !!entry && (entry.status === 'granted' || (at < EIDAS && GOOD_BEFORE_EIDAS.includes(entry.status)));

function matches(criterion: Criterion, profile: Profile): boolean {
  const holds = (inner: Criterion): boolean => matches(inner, profile);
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
function isOnDevice(qualifiers: string[], profile: Profile, beforeEidas: boolean): boolean {
  const device = beforeEidas ? 'SSCD' : 'QSCD';
  const claimed = profile.qscd || (beforeEidas && profile.policies.includes(DIRECTIVE_POLICY.withDevice));
  if (qualifiers.includes(`QCNo${device}`)) return false;
  if (qualifiers.includes(`QC${device}StatusAsInCert`)) return claimed;
  return claimed || qualifiers.includes(`QCWith${device}`) || qualifiers.includes(`QC${device}ManagedOnBehalf`);
}

interface Opinion extends Omit<Qualification, 'services'> {
  service: Service;
}

const refusing = (profile: Profile, fault: string): Omit<Qualification, 'services'> => ({
  qualified: false,
  type: soleType(claimedTypes(profile)),
  qscd: false,
  fault,
});

/** What one service says of a certificate; undefined if it is for other purposes. */
function opinionOf(service: Service, profile: Profile, at: number): Opinion | undefined {
  const entry = entryAt(service, at);
  if (!entry) return undefined;
  const beforeEidas = at < EIDAS;
  const qualifiers = entry.rules.filter(({ criterion }) => matches(criterion, profile)).flatMap((r) => r.qualifiers);
  const listed = TYPE_QUALIFIERS.filter(([qualifier]) => qualifiers.includes(qualifier)).map(([, type]) => type);
  // The Directive knew only signatures.
  const implied: CertificateType[] = beforeEidas ? ['signature'] : [];
  const types = [listed, claimedTypes(profile), implied].find((each) => each.length > 0) ?? [];
  const purposes = entry.purposes.length > 0 ? entry.purposes : implied;
  if (types.length > 0 && !types.some((type) => purposes.includes(type))) return undefined;

  const no = (fault: string): Opinion => ({ ...refusing(profile, fault), service });
  const claimed = profile.compliance || (beforeEidas && hasDirectivePolicy(profile));
  if (!isGranted(entry, at)) return no(`the status of its service is ${entry.status}`);
  if (qualifiers.includes('NotQualified')) return no('the list marks such certificates NotQualified');
  if (!claimed && !qualifiers.includes('QCStatement')) return no('it has no QcCompliance statement for the EU');
  if (listed.length > 1) return no('the list gives it more than one type');

  const opinion = {
    qualified: true,
    type: soleType(types),
    listedAs: soleType(listed) ?? (purposes.includes('seal') ? undefined : soleType(types)),
    qscd: isOnDevice(qualifiers, profile, beforeEidas),
    service,
  };
  if (opinion.type) return opinion;
  return { ...opinion, fault: types.length === 0 ? 'it states no type' : 'it states more than one type' };
}

function qualifyAt(services: Service[], profile: Profile, at: number): Qualification {
  const no = (fault: string): Qualification => ({ ...refusing(profile, fault), services: [] });
  const opinions = services.flatMap((service) => opinionOf(service, profile, at) ?? []);
  const [first] = opinions;
  if (!first) {
    const listed = services.some((service) => entryAt(service, at));
    return no(listed ? 'its service is not listed for certificates of its type' : 'its service was not listed');
  }
  const { service, ...result } = first;
  if (opinions.some((o) => o.qualified !== first.qualified || o.type !== first.type || o.qscd !== first.qscd)) {
    return no('the services that hold its CA conflict');
  }
  return { ...result, services: first.qualified ? opinions.map((opinion) => opinion.service) : [] };
}

/** It has to be qualified for the same purpose when it was issued and at `at`. The device is judged at `at`. */
export function qualify(services: Service[], profile: Profile, issuedAt: number, at: number): Qualification {
  const now = qualifyAt(services, profile, at);
  if (now.fault) return now;
  const then = qualifyAt(services, profile, issuedAt);
  if (!then.qualified) return { ...then, fault: `when it was issued, ${then.fault}` };
  return then.type === now.type ? now : { ...now, type: undefined, fault: 'its type has changed since it was issued' };
}
