import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import type { Attester, AuthorityPolicy, Mandate, Signatory, Standing } from './model.js';
import { bearsName } from './names.js';
import { countryOf, sameSerial, type Serial } from './serial-number.js';
import { sameOrganization } from './taxonomy.js';

export const serialOf = (signatory: Signatory): Serial => ({
  text: signatory.serialNumber,
  country: signatory.country,
});

type RepresentationPolicy = Pick<AuthorityPolicy, 'representationPolicies'>;

export const represents = (signatory: Signatory, policy: RepresentationPolicy): boolean =>
  !signatory.purpose && signatory.policies.some((oid) => policy.representationPolicies.includes(oid));

/** A representative is a person, even where the certificate has no other mark of one. */
export const isSeal = (signatory: Signatory, policy: RepresentationPolicy): boolean =>
  !signatory.person && !signatory.website && !signatory.purpose && !represents(signatory, policy);

/** Whether a certificate is the organisation's own voice, which that of an ordinary employee is not. */
export function speaksFor(organization: string, signatory: Signatory, policy: AuthorityPolicy): boolean {
  return (
    sameOrganization(signatory.organizationIdentifier, organization) &&
    (isSeal(signatory, policy) || represents(signatory, policy))
  );
}

/** The entries of `trust.attesters` that admit a certificate. It is an attester's if there is one. */
export function attesterEntries(signatory: Signatory, policy: AuthorityPolicy): Attester[] {
  return policy.attesters.filter(({ organization, serialNumbers }) => {
    if (signatory.purpose || !sameOrganization(signatory.organizationIdentifier, organization)) return false;
    const country = countryOf(organization) ?? signatory.country;
    return (
      speaksFor(organization, signatory, policy) ||
      serialNumbers.some((text) => sameSerial({ text, country }, serialOf(signatory)))
    );
  });
}

function noStanding(signatory: Signatory, mandator: Mandate['mandator'], policy: AuthorityPolicy): Refusal {
  const refusal = (message: string, fix: string): Refusal => new Refusal('signer_not_authorized', message, { fix });
  const { organizationIdentifier: organization, serialNumber } = signatory;
  const serials = `its serial number is ${quote(serialNumber)} where mandator.serialNumber holds ${quote(mandator.serialNumber)}`;
  const seal = "Sign with the organisation's seal or its legal representative's certificate";

  const { purpose } = signatory;
  if (purpose) return refusal(`The certificate is for ${purpose}, which grants no mandate.`, `${seal}.`);
  if (sameOrganization(organization, mandator.organization)) {
    if (represents(signatory, policy) && serialNumber === undefined) {
      return refusal(
        `The certificate is a legal representative's, but not the mandator's: it has no serial number, and names ${quote(signatory.commonName)} where mandator.commonName holds ${quote(mandator.name)}.`,
        'Name the representative who signs as the mandator, as their certificate names them.',
      );
    }
    if (represents(signatory, policy)) {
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
  if (policy.attesters.some((attester) => sameOrganization(attester.organization, organization))) {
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
export function standingOf(signatory: Signatory, mandator: Mandate['mandator'], policy: AuthorityPolicy): Standing {
  const ofOrganization = sameOrganization(signatory.organizationIdentifier, mandator.organization);
  if (ofOrganization && isSeal(signatory, policy)) return 'seal';
  const isMandator = sameSerial(serialOf(signatory), {
    text: mandator.serialNumber,
    country: countryOf(mandator.organization),
  });
  // The certificate alone shows a representative's authority, so a name, which others may share, is enough for them.
  const isNamed = signatory.serialNumber === undefined && bearsName(signatory, mandator.name);
  if (ofOrganization && (isMandator || isNamed) && represents(signatory, policy)) return 'representative';
  if (attesterEntries(signatory, policy).length > 0) return 'attester';
  if (signatory.person && isMandator && !signatory.purpose) return 'delegator';
  throw noStanding(signatory, mandator, policy);
}
