import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import type { Attester, AuthorityPolicy, Mandate, CertificateSubject, SignerStanding } from './model.js';
import { subjectHasName } from './names.js';
import { getOrganizationCountry, isSameSerialNumber, type PersonSerialNumber } from './serial-number.js';
import { isSameOrganization } from './taxonomy.js';

export const getSubjectSerialNumber = (signatory: CertificateSubject): PersonSerialNumber => ({
  text: signatory.serialNumber,
  country: signatory.country,
});

type RepresentationPolicy = Pick<AuthorityPolicy, 'representationPolicies'>;

export const isLegalRepresentative = (signatory: CertificateSubject, policy: RepresentationPolicy): boolean =>
  !signatory.purpose && signatory.policies.some((oid) => policy.representationPolicies.includes(oid));

/** A representative is a person, even where the certificate has no other mark of one. */
export const isSealCertificate = (signatory: CertificateSubject, policy: RepresentationPolicy): boolean =>
  !signatory.person && !signatory.website && !signatory.purpose && !isLegalRepresentative(signatory, policy);

/** Whether a certificate is the organisation's own voice, which that of an ordinary employee is not. */
export function canSignForOrganization(
  organization: string,
  signatory: CertificateSubject,
  policy: AuthorityPolicy,
): boolean {
  return (
    isSameOrganization(signatory.organizationIdentifier, organization) &&
    (isSealCertificate(signatory, policy) || isLegalRepresentative(signatory, policy))
  );
}

/** The entries of `trust.attesters` that admit a certificate. It is an attester's if there is one. */
export function findMatchingAttesters(signatory: CertificateSubject, policy: AuthorityPolicy): Attester[] {
  return policy.attesters.filter(({ organization, serialNumbers }) => {
    if (signatory.purpose || !isSameOrganization(signatory.organizationIdentifier, organization)) return false;
    const country = getOrganizationCountry(organization) ?? signatory.country;
    return (
      canSignForOrganization(organization, signatory, policy) ||
      serialNumbers.some((text) => isSameSerialNumber({ text, country }, getSubjectSerialNumber(signatory)))
    );
  });
}

function signerNotAuthorizedRefusal(
  signatory: CertificateSubject,
  mandator: Mandate['mandator'],
  policy: AuthorityPolicy,
): Refusal {
  const refusal = (message: string, fix: string): Refusal => new Refusal('signer_not_authorized', message, { fix });
  const { organizationIdentifier: organization, serialNumber } = signatory;
  const serials = `its serial number is ${quote(serialNumber)} where mandator.serialNumber holds ${quote(mandator.serialNumber)}`;
  const seal = "Sign with the organisation's seal or its legal representative's certificate";

  const { purpose } = signatory;
  if (purpose) return refusal(`The certificate is for ${purpose}, which grants no mandate.`, `${seal}.`);
  if (isSameOrganization(organization, mandator.organization)) {
    if (isLegalRepresentative(signatory, policy) && serialNumber === undefined) {
      return refusal(
        `The certificate is a legal representative's, but not the mandator's: it has no serial number, and names ${quote(signatory.commonName)} where mandator.commonName holds ${quote(mandator.name)}.`,
        'Name the representative who signs as the mandator, as their certificate names them.',
      );
    }
    if (isLegalRepresentative(signatory, policy)) {
      return refusal(
        `The certificate is a legal representative's, but not the mandator's: ${serials}.`,
        'Name the representative who signs as the mandator, with the serial number of their certificate.',
      );
    }
    if (!signatory.person) return refusal("The certificate is a website's, which grants no mandate.", `${seal}.`);
    const mark = signatory.personMark ? ` (it has ${signatory.personMark})` : '';
    return refusal(
      `The certificate is a person's${mark} with no policy of representation, and ${serials}.`,
      `${seal}. If it is one, the operator can add its policy to trust.representationPolicies.`,
    );
  }
  const names = `The certificate names ${quote(organization)} and the mandator's organisation is ${quote(mandator.organization)}`;
  if (policy.attesters.some((attester) => isSameOrganization(attester.organization, organization))) {
    return refusal(
      `${names}. It is not that attester's seal or representative, and its serial number ${quote(serialNumber)} is not listed.`,
      "Sign with the attester's seal, or have the operator add the serial number to its entry in trust.attesters.",
    );
  }
  const delegating = signatory.person ? ` Nor is it the mandator, who could delegate: ${serials}.` : '';
  return refusal(
    `${names}. The signer is not a trusted attester either.${delegating}`,
    `${seal}, or have the operator add the signer's organisation to trust.attesters.`,
  );
}

/** In what capacity a certificate signs for a mandator: the first that fits (docs/mandate.md, section 6). */
export function determineSignerStanding(
  signatory: CertificateSubject,
  mandator: Mandate['mandator'],
  policy: AuthorityPolicy,
): SignerStanding {
  const ofOrganization = isSameOrganization(signatory.organizationIdentifier, mandator.organization);
  if (ofOrganization && isSealCertificate(signatory, policy)) return 'seal';
  const isMandator = isSameSerialNumber(getSubjectSerialNumber(signatory), {
    text: mandator.serialNumber,
    country: getOrganizationCountry(mandator.organization),
  });
  // The certificate alone shows a representative's authority, so a name, which others may share, is enough for them.
  const isNamed = signatory.serialNumber === undefined && subjectHasName(signatory, mandator.name);
  if (ofOrganization && (isMandator || isNamed) && isLegalRepresentative(signatory, policy)) return 'representative';
  if (findMatchingAttesters(signatory, policy).length > 0) return 'attester';
  if (signatory.person && isMandator && !signatory.purpose) return 'delegator';
  throw signerNotAuthorizedRefusal(signatory, mandator, policy);
}
