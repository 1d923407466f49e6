import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import type {
  Attester,
  SignerAuthorityPolicy,
  MandateAuthorityClaims,
  CertificateSubject,
  SignerRole,
} from './model.js';
import { certificateSubjectMatchesName } from './names.js';
import { getOrganizationCountry, isSamePersonSerialNumber, type PersonSerialNumber } from './serial-number.js';
import { isSameOrganization } from './taxonomy.js';

export const getSubjectSerialNumber = (subject: CertificateSubject): PersonSerialNumber => ({
  text: subject.serialNumber,
  country: subject.country,
});

type LegalRepresentativePolicyOids = Pick<SignerAuthorityPolicy, 'representationPolicies'>;

export const isLegalRepresentative = (subject: CertificateSubject, policy: LegalRepresentativePolicyOids): boolean =>
  !subject.purpose && subject.policies.some((oid) => policy.representationPolicies.includes(oid));

/**
 * True if the certificate is an organisation's eIDAS seal. A legal representative's certificate is never a seal, even
 * if it has no personal attributes.
 */
export const isSealCertificate = (subject: CertificateSubject, policy: LegalRepresentativePolicyOids): boolean =>
  !subject.person && !subject.website && !subject.purpose && !isLegalRepresentative(subject, policy);

/**
 * True if the certificate may sign for the organisation: its seal or a legal representative's certificate, but not an
 * ordinary employee's.
 */
export function canSignForOrganization(
  organization: string,
  subject: CertificateSubject,
  policy: SignerAuthorityPolicy,
): boolean {
  return (
    isSameOrganization(subject.organizationIdentifier, organization) &&
    (isSealCertificate(subject, policy) || isLegalRepresentative(subject, policy))
  );
}

/**
 * Returns the `trust.attesters` entries that match a certificate. The signer is a trusted attester if at least one
 * entry matches.
 */
export function findMatchingAttesters(subject: CertificateSubject, policy: SignerAuthorityPolicy): Attester[] {
  return policy.attesters.filter(({ organization, serialNumbers }) => {
    if (subject.purpose || !isSameOrganization(subject.organizationIdentifier, organization)) return false;
    const country = getOrganizationCountry(organization) ?? subject.country;
    return (
      canSignForOrganization(organization, subject, policy) ||
      serialNumbers.some((text) => isSamePersonSerialNumber({ text, country }, getSubjectSerialNumber(subject)))
    );
  });
}

function signerNotAuthorizedRefusal(
  subject: CertificateSubject,
  mandator: MandateAuthorityClaims['mandator'],
  policy: SignerAuthorityPolicy,
): Refusal {
  const refusal = (message: string, fix: string): Refusal => new Refusal('signer_not_authorized', message, { fix });
  const { organizationIdentifier: organization, serialNumber } = subject;
  const serialMismatch = `its serial number is ${quoteUntrustedValue(serialNumber)} where mandator.serialNumber holds ${quoteUntrustedValue(mandator.serialNumber)}`;
  const signWithSeal = "Sign with the organisation's seal or its legal representative's certificate";

  const { purpose } = subject;
  if (purpose) return refusal(`The certificate is for ${purpose}, which grants no mandate.`, `${signWithSeal}.`);
  if (isSameOrganization(organization, mandator.organization)) {
    if (isLegalRepresentative(subject, policy) && serialNumber === undefined) {
      return refusal(
        `The certificate is a legal representative's, but not the mandator's: it has no serial number, and names ${quoteUntrustedValue(subject.commonName)} where mandator.commonName holds ${quoteUntrustedValue(mandator.name)}.`,
        'Name the representative who signs as the mandator, as their certificate names them.',
      );
    }
    if (isLegalRepresentative(subject, policy)) {
      return refusal(
        `The certificate is a legal representative's, but not the mandator's: ${serialMismatch}.`,
        'Name the representative who signs as the mandator, with the serial number of their certificate.',
      );
    }
    if (!subject.person) return refusal("The certificate is a website's, which grants no mandate.", `${signWithSeal}.`);
    const personEvidence = subject.personMark ? ` (it has ${subject.personMark})` : '';
    return refusal(
      `The certificate is a person's${personEvidence} with no policy of representation, and ${serialMismatch}.`,
      `${signWithSeal}. If it is one, the operator can add its policy to trust.representationPolicies.`,
    );
  }
  const organizationMismatch = `The certificate names ${quoteUntrustedValue(organization)} and the mandator's organisation is ${quoteUntrustedValue(mandator.organization)}`;
  if (policy.attesters.some((attester) => isSameOrganization(attester.organization, organization))) {
    return refusal(
      `${organizationMismatch}. It is not that attester's seal or representative, and its serial number ${quoteUntrustedValue(serialNumber)} is not listed.`,
      "Sign with the attester's seal, or have the operator add the serial number to its entry in trust.attesters.",
    );
  }
  const delegationNote = subject.person ? ` Nor is it the mandator, who could delegate: ${serialMismatch}.` : '';
  return refusal(
    `${organizationMismatch}. The signer is not a trusted attester either.${delegationNote}`,
    `${signWithSeal}, or have the operator add the signer's organisation to trust.attesters.`,
  );
}

/**
 * Determines the capacity in which a certificate signs for the mandator: seal, representative, attester or delegator,
 * whichever matches first (docs/mandate.md, section 6).
 */
export function determineSignerRole(
  subject: CertificateSubject,
  mandator: MandateAuthorityClaims['mandator'],
  policy: SignerAuthorityPolicy,
): SignerRole {
  const belongsToOrganization = isSameOrganization(subject.organizationIdentifier, mandator.organization);
  if (belongsToOrganization && isSealCertificate(subject, policy)) return 'seal';
  const isMandator = isSamePersonSerialNumber(getSubjectSerialNumber(subject), {
    text: mandator.serialNumber,
    country: getOrganizationCountry(mandator.organization),
  });
  // A legal representative without a serial number may be matched by name. Names are not unique, but the certificate
  // alone already proves the representative's authority.
  const matchesMandatorName =
    subject.serialNumber === undefined && certificateSubjectMatchesName(subject, mandator.name);
  if (belongsToOrganization && (isMandator || matchesMandatorName) && isLegalRepresentative(subject, policy)) {
    return 'representative';
  }
  if (findMatchingAttesters(subject, policy).length > 0) return 'attester';
  if (subject.person && isMandator && !subject.purpose) return 'delegator';
  throw signerNotAuthorizedRefusal(subject, mandator, policy);
}
