// Whom a certificate names: an organisation, a person, a website or a trust service.
import { KEY_PURPOSE_OID } from '../pki/extensions.js';
import type { DistinguishedName } from '../pki/name.js';
import type { CertificateType } from './lists/model.js';
import { hasPreEidasPolicy, type CertificateProfile } from './certificate-profile.js';
import type { CertificateIdentity } from './signer.js';

// EN 319 411-2: QCP-n, QCP-l and the policies for websites, each with its variants.
const QCP_OID_PREFIX = '0.4.0.194112.1';
const QCP_POLICIES_BY_TYPE: Record<CertificateType, string[]> = {
  signature: [`${QCP_OID_PREFIX}.0`, `${QCP_OID_PREFIX}.2`],
  seal: [`${QCP_OID_PREFIX}.1`, `${QCP_OID_PREFIX}.3`],
  website: [`${QCP_OID_PREFIX}.4`, `${QCP_OID_PREFIX}.5`, `${QCP_OID_PREFIX}.6`],
};
// EN 319 412-1 §5.1.2: a natural person's identifier, in ETSI's form or in that of an eIDAS node.
const NATURAL_PERSON_SEMANTICS_OIDS = ['0.4.0.194121.1.1', '0.4.0.194121.1.3'];
const ORGANIZATION_SEMANTICS = ['0.4.0.194121.1.2', '0.4.0.194121.1.4'];
// §5.1.3 puts a country and a hyphen after the prefix. Without them the first four are a person's all the same.
const PERSONAL_SERIAL_PATTERN = /^\s*(IDC|PAS|PNO|TIN|(TAX|EID)[A-Z]{2}-)/i;
// §5.1.4
const ORGANIZATION_SERIAL_PATTERN = /^(VAT|NTR|PSD|LEI)[A-Z]{2}-\S/;

const CAB_FORUM = '2.23.140.1';
// S/MIME Baseline Requirements §1.2. Each arc has a policy for each generation. A sponsor is the person's employer.
const SMIME = {
  mailbox: `${CAB_FORUM}.5.1`,
  organization: `${CAB_FORUM}.5.2`,
  sponsor: `${CAB_FORUM}.5.3`,
  individual: `${CAB_FORUM}.5.4`,
};
// Extended validation, and the arc of the TLS Baseline Requirements.
const TLS_POLICIES = [`${CAB_FORUM}.1`, `${CAB_FORUM}.2`];
const CODE_SIGNING_POLICIES = [`${CAB_FORUM}.3`, `${CAB_FORUM}.4`];
// Spain's public employees, and its representatives of entities with and without legal personality.
const SPANISH_PERSONS = ['2.16.724.1.3.5.7', '2.16.724.1.3.5.8', '2.16.724.1.3.5.9'];
const PERSON_POLICIES = [SMIME.sponsor, SMIME.individual, ...SPANISH_PERSONS];

// Only a hint: some real qualified seals have a title.
const PERSONAL_ATTRIBUTES = [
  ['title', 'a title'],
  ['2.5.4.43', 'initials'],
  ['2.5.4.44', 'a generation qualifier'],
  ['1.3.6.1.5.5.7.9.1', 'a date of birth'],
] as const;
const MAILBOX = /^[^\s@]+@[^\s@]+$/;

const looksLikeNaturalPerson = (subject: DistinguishedName): boolean =>
  (['givenName', 'surname', 'pseudonym'] as const).some((attribute) => subject.get(attribute) !== undefined) ||
  subject.all('serialNumber').some((serial) => PERSONAL_SERIAL_PATTERN.test(serial));

/** Slovak and Czech CAs write a seal's organisation in serialNumber. */
function findOrganizationIdInSerial(subject: DistinguishedName): string | undefined {
  const ids = new Set(subject.all('serialNumber').filter((serial) => ORGANIZATION_SERIAL_PATTERN.test(serial)));
  return ids.size === 1 ? [...ids][0] : undefined;
}

const findPolicy = ({ policies }: CertificateProfile, arcs: string[]): string | undefined =>
  policies.find((policy) => arcs.some((arc) => policy === arc || policy.startsWith(`${arc}.`)));

const digits = (text: string): string => text.replace(/\D/g, '');

/** Whether the subject has an ID or staff number without a prefix, which is not the organisation's own number. */
function hasBareNumber(profile: CertificateProfile): boolean {
  const { subject, semantics } = profile;
  const organization = subject.get('organizationIdentifier');
  if (organization === undefined) return false;
  // Under either, the CA says that the subject is an organisation, so the number only tells its certificates apart.
  if (semantics.some((id) => ORGANIZATION_SEMANTICS.includes(id)) || findPolicy(profile, [SMIME.organization])) {
    return false;
  }
  return subject
    .all('serialNumber')
    .filter((serial) => !ORGANIZATION_SERIAL_PATTERN.test(serial) && digits(serial) !== digits(organization))
    .some((serial) => /\d{4}/.test(serial) || digits(serial).length >= 6);
}

function findSubjectMark(profile: CertificateProfile): string | undefined {
  const attribute = PERSONAL_ATTRIBUTES.find(([id]) => profile.subject.get(id) !== undefined);
  if (attribute) return attribute[1];
  return hasBareNumber(profile) ? "a serial number that is not the organisation's" : undefined;
}

/** A key that signs whatever it is sent, or that a build machine or a mailbox holds, does not speak for its company. */
function findPurpose(profile: CertificateProfile, bearerKnown: boolean): CertificateIdentity['purpose'] {
  const { extendedKeyUsage: purposes, subject } = profile;
  const onlyFor = (purpose: string): boolean => purposes.length > 0 && purposes.every((each) => each === purpose);
  if (purposes.includes(KEY_PURPOSE_OID.timeStamping)) return 'time-stamping';
  if (purposes.includes(KEY_PURPOSE_OID.ocspSigning)) return 'OCSP signing';
  if (onlyFor(KEY_PURPOSE_OID.codeSigning)) return 'code signing';
  if (profile.isCa) return 'issuing certificates';
  // S/MIME Baseline Requirements §7.1.4.2.3: the CA has validated nothing but the mailbox.
  if (findPolicy(profile, [SMIME.mailbox])) return 'e-mail';
  // Real qualified seals and signatures often have emailProtection as their only extended key usage.
  if (bearerKnown) return undefined;
  if (profile.keyUsage?.has('keyCertSign')) return 'issuing certificates';
  if (findPolicy(profile, CODE_SIGNING_POLICIES)) return 'code signing';
  const namesMailbox = MAILBOX.test(subject.get('commonName') ?? '');
  return namesMailbox || onlyFor(KEY_PURPOSE_OID.emailProtection) ? 'e-mail' : undefined;
}

/**
 * A stated mark of a person outranks one of a seal, and that outranks a guess from the subject, since a seal may name
 * its custodian. `listed` is the type that a trusted list gives the certificate.
 */
export function getCertificateIdentity(profile: CertificateProfile, listed?: CertificateType): CertificateIdentity {
  const { subject, types, policies, semantics, extendedKeyUsage } = profile;
  const stated = (type: CertificateType): boolean =>
    listed === type || types.includes(type) || policies.some((policy) => QCP_POLICIES_BY_TYPE[type].includes(policy));
  const statedPerson = stated('signature') || semantics.some((id) => NATURAL_PERSON_SEMANTICS_OIDS.includes(id));
  const personPolicy = findPolicy(profile, PERSON_POLICIES);
  const seal = !statedPerson && !personPolicy && stated('seal');
  // EN 319 412-5 §4.2.3: QcCompliance without a QcType means a signature. The Directive knew nothing else.
  const qualified = profile.compliance || profile.foreignCompliance || hasPreEidasPolicy(profile);
  const presumedPerson = looksLikeNaturalPerson(subject) || (qualified && types.length === 0 && !stated('website'));
  const evidentPerson = statedPerson || (!seal && presumedPerson);
  const website =
    stated('website') ||
    extendedKeyUsage.includes(KEY_PURPOSE_OID.serverAuth) ||
    (!seal && findPolicy(profile, TLS_POLICIES) !== undefined);
  const subjectMark = seal || website ? undefined : findSubjectMark(profile);
  const mark = personPolicy ? `the policy ${personPolicy}` : subjectMark;
  const person = evidentPerson || mark !== undefined;
  return {
    commonName: subject.get('commonName'),
    givenName: subject.get('givenName'),
    surname: subject.get('surname'),
    organizationName: subject.get('organizationName'),
    organizationIdentifier:
      subject.get('organizationIdentifier') ?? (seal ? findOrganizationIdInSerial(subject) : undefined),
    country: subject.get('country'),
    serialNumber: subject.get('serialNumber'),
    person,
    // Sessions store a digest of the identity, so it gains no member where the verdict needs none.
    ...(!evidentPerson && mark !== undefined && { personMark: mark }),
    website,
    purpose: findPurpose(profile, seal || person),
    policies,
  };
}
