// Classifies a certificate's subject as an organisation, a natural person, a website or a trust service.
import { EXTENDED_KEY_USAGE_OID } from '../pki/extensions.js';
import type { DistinguishedName } from '../pki/name.js';
import type { EidasCertificateType } from './lists/model.js';
import { hasPreEidasPolicy, type EidasCertificateProfile } from './certificate-profile.js';
import type { CertificateSubjectIdentity } from './signer.js';

// The qualified certificate policies of ETSI EN 319 411-2: QCP-n (persons), QCP-l (seals) and the website policies,
// with their variants.
const QCP_OID_PREFIX = '0.4.0.194112.1';
const QCP_POLICIES_BY_TYPE: Record<EidasCertificateType, string[]> = {
  signature: [`${QCP_OID_PREFIX}.0`, `${QCP_OID_PREFIX}.2`],
  seal: [`${QCP_OID_PREFIX}.1`, `${QCP_OID_PREFIX}.3`],
  website: [`${QCP_OID_PREFIX}.4`, `${QCP_OID_PREFIX}.5`, `${QCP_OID_PREFIX}.6`],
};
// ETSI EN 319 412-1 §5.1.2: the semantics identifiers that mark the subject as a natural person, in ETSI's form and in
// the eIDAS node form.
const NATURAL_PERSON_SEMANTICS_OIDS = ['0.4.0.194121.1.1', '0.4.0.194121.1.3'];
const LEGAL_PERSON_SEMANTICS_OIDS = ['0.4.0.194121.1.2', '0.4.0.194121.1.4'];
// The serialNumber prefixes of natural persons. EN 319 412-1 §5.1.3 requires a country code and a hyphen after the
// prefix, but IDC, PAS, PNO and TIN are treated as personal even without them.
const PERSONAL_ID_PREFIX_PATTERN = /^\s*(IDC|PAS|PNO|TIN|(TAX|EID)[A-Z]{2}-)/i;
// The identifier prefixes of legal persons (ETSI EN 319 412-1 §5.1.4).
const ORGANIZATION_ID_PREFIX_PATTERN = /^(VAT|NTR|PSD|LEI)[A-Z]{2}-\S/;

const CAB_FORUM_OID_PREFIX = '2.23.140.1';
// Policy OID prefixes from the S/MIME Baseline Requirements §1.2, which define one policy per profile generation under
// each prefix. A sponsor-validated certificate names a person and that person's employer.
const SMIME_POLICIES = {
  mailbox: `${CAB_FORUM_OID_PREFIX}.5.1`,
  organization: `${CAB_FORUM_OID_PREFIX}.5.2`,
  sponsor: `${CAB_FORUM_OID_PREFIX}.5.3`,
  individual: `${CAB_FORUM_OID_PREFIX}.5.4`,
};
// The CA/Browser Forum policy OIDs for TLS server certificates: Extended Validation, and the TLS Baseline Requirements.
const TLS_CERTIFICATE_POLICY_OIDS = [`${CAB_FORUM_OID_PREFIX}.1`, `${CAB_FORUM_OID_PREFIX}.2`];
const CODE_SIGNING_POLICIES = [`${CAB_FORUM_OID_PREFIX}.3`, `${CAB_FORUM_OID_PREFIX}.4`];
// Spanish certificate policies for natural persons: public employees, and representatives of entities with or without
// legal personality.
const SPANISH_PERSON_POLICY_OIDS = ['2.16.724.1.3.5.7', '2.16.724.1.3.5.8', '2.16.724.1.3.5.9'];
const NATURAL_PERSON_POLICY_OIDS = [SMIME_POLICIES.sponsor, SMIME_POLICIES.individual, ...SPANISH_PERSON_POLICY_OIDS];

// Subject attributes that suggest a natural person. They are only a hint, because some real qualified seal certificates
// have a title.
const PERSON_HINT_SUBJECT_ATTRIBUTES = [
  ['title', 'a title'],
  ['2.5.4.43', 'initials'],
  ['2.5.4.44', 'a generation qualifier'],
  ['1.3.6.1.5.5.7.9.1', 'a date of birth'],
] as const;
const EMAIL_ADDRESS_PATTERN = /^[^\s@]+@[^\s@]+$/;

const looksLikeNaturalPerson = (subject: DistinguishedName): boolean =>
  (['givenName', 'surname', 'pseudonym'] as const).some((attribute) => subject.get(attribute) !== undefined) ||
  subject.all('serialNumber').some((serial) => PERSONAL_ID_PREFIX_PATTERN.test(serial));

/**
 * Reads the organisation identifier from the subject's serialNumber, where Slovak and Czech CAs put it in seal
 * certificates.
 */
function findOrgIdInSubjectSerialNumber(subject: DistinguishedName): string | undefined {
  const ids = new Set(subject.all('serialNumber').filter((serial) => ORGANIZATION_ID_PREFIX_PATTERN.test(serial)));
  return ids.size === 1 ? [...ids][0] : undefined;
}

const findCertificatePolicyUnderArcs = ({ policies }: EidasCertificateProfile, arcs: string[]): string | undefined =>
  policies.find((policy) => arcs.some((arc) => policy === arc || policy.startsWith(`${arc}.`)));

const extractDigits = (text: string): string => text.replace(/\D/g, '');

/**
 * True if the subject's serialNumber looks like a personal ID or staff number: it has no type prefix, and differs from
 * the organisation's identifier.
 */
function hasUnprefixedPersonalNumber(profile: EidasCertificateProfile): boolean {
  const { subject, semantics } = profile;
  const organization = subject.get('organizationIdentifier');
  if (organization === undefined) return false;
  // With a legal-person semantics identifier or an organisation-validated S/MIME policy, the CA states that the subject
  // is an organisation. The serialNumber then only distinguishes that organisation's certificates.
  if (
    semantics.some((id) => LEGAL_PERSON_SEMANTICS_OIDS.includes(id)) ||
    findCertificatePolicyUnderArcs(profile, [SMIME_POLICIES.organization])
  ) {
    return false;
  }
  return subject
    .all('serialNumber')
    .filter(
      (serial) => !ORGANIZATION_ID_PREFIX_PATTERN.test(serial) && extractDigits(serial) !== extractDigits(organization),
    )
    .some((serial) => /\d{4}/.test(serial) || extractDigits(serial).length >= 6);
}

function findPersonHintInSubject(profile: EidasCertificateProfile): string | undefined {
  const attribute = PERSON_HINT_SUBJECT_ATTRIBUTES.find(([id]) => profile.subject.get(id) !== undefined);
  if (attribute) return attribute[1];
  return hasUnprefixedPersonalNumber(profile) ? "a serial number that is not the organisation's" : undefined;
}

/**
 * Detects special-purpose certificates, which cannot sign on a company's behalf. Their keys sign any request
 * automatically, or belong to a build machine or a mailbox.
 */
function findSpecialCertificatePurpose(
  profile: EidasCertificateProfile,
  isSealOrPerson: boolean,
): CertificateSubjectIdentity['purpose'] {
  const { extendedKeyUsage: purposes, subject } = profile;
  const onlyFor = (purpose: string): boolean => purposes.length > 0 && purposes.every((usage) => usage === purpose);
  if (purposes.includes(EXTENDED_KEY_USAGE_OID.timeStamping)) return 'time-stamping';
  if (purposes.includes(EXTENDED_KEY_USAGE_OID.ocspSigning)) return 'OCSP signing';
  if (onlyFor(EXTENDED_KEY_USAGE_OID.codeSigning)) return 'code signing';
  if (profile.isCa) return 'issuing certificates';
  // S/MIME Baseline Requirements §7.1.4.2.3: for a mailbox-validated certificate, the CA has verified only the e-mail
  // address.
  if (findCertificatePolicyUnderArcs(profile, [SMIME_POLICIES.mailbox])) return 'e-mail';
  // Skip the weaker hints below for a known seal or person. Real qualified seal and signature certificates often have
  // emailProtection as their only extended key usage.
  if (isSealOrPerson) return undefined;
  if (profile.keyUsage?.has('keyCertSign')) return 'issuing certificates';
  if (findCertificatePolicyUnderArcs(profile, CODE_SIGNING_POLICIES)) return 'code signing';
  const namesMailbox = EMAIL_ADDRESS_PATTERN.test(subject.get('commonName') ?? '');
  return namesMailbox || onlyFor(EXTENDED_KEY_USAGE_OID.emailProtection) ? 'e-mail' : undefined;
}

/**
 * Determines whom a certificate identifies. An explicit statement that the subject is a person takes precedence over a
 * statement that it is a seal. Both take precedence over guesses from the subject name, because a seal certificate may
 * name its custodian. `listedType` is the type that a trusted list assigns to the certificate.
 */
export function getCertificateIdentity(
  profile: EidasCertificateProfile,
  listedType?: EidasCertificateType,
): CertificateSubjectIdentity {
  const { subject, types, policies, semantics, extendedKeyUsage } = profile;
  const isStatedAs = (type: EidasCertificateType): boolean =>
    listedType === type ||
    types.includes(type) ||
    policies.some((policy) => QCP_POLICIES_BY_TYPE[type].includes(policy));
  const statedPerson = isStatedAs('signature') || semantics.some((id) => NATURAL_PERSON_SEMANTICS_OIDS.includes(id));
  const personPolicy = findCertificatePolicyUnderArcs(profile, NATURAL_PERSON_POLICY_OIDS);
  const seal = !statedPerson && !personPolicy && isStatedAs('seal');
  // ETSI EN 319 412-5 §4.2.3: QcCompliance without a QcType means a signature certificate. Directive 1999/93/EC had no
  // other type.
  const qualified = profile.compliance || profile.foreignCompliance || hasPreEidasPolicy(profile);
  const presumedPerson = looksLikeNaturalPerson(subject) || (qualified && types.length === 0 && !isStatedAs('website'));
  const evidentPerson = statedPerson || (!seal && presumedPerson);
  const website =
    isStatedAs('website') ||
    extendedKeyUsage.includes(EXTENDED_KEY_USAGE_OID.serverAuth) ||
    (!seal && findCertificatePolicyUnderArcs(profile, TLS_CERTIFICATE_POLICY_OIDS) !== undefined);
  const subjectHint = seal || website ? undefined : findPersonHintInSubject(profile);
  const personHint = personPolicy ? `the policy ${personPolicy}` : subjectHint;
  const person = evidentPerson || personHint !== undefined;
  return {
    commonName: subject.get('commonName'),
    givenName: subject.get('givenName'),
    surname: subject.get('surname'),
    organizationName: subject.get('organizationName'),
    organizationIdentifier:
      subject.get('organizationIdentifier') ?? (seal ? findOrgIdInSubjectSerialNumber(subject) : undefined),
    country: subject.get('country'),
    serialNumber: subject.get('serialNumber'),
    person,
    // `personMark` is set only where it decides the result. Sessions store a hash of this identity, and an extra member
    // would change that hash.
    ...(!evidentPerson && personHint !== undefined && { personMark: personHint }),
    website,
    purpose: findSpecialCertificatePurpose(profile, seal || person),
    policies,
  };
}
