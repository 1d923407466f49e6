import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import type {
  IgnoredPower,
  MandateAuthorityClaims,
  Organization,
  MandateParty,
  Power,
  CertificateSubject,
} from './model.js';
import { isSameDisplayName } from './names.js';
import {
  getOrganizationCountry,
  lacksEtsiPersonIdScheme,
  isSamePersonSerialNumber,
  type PersonSerialNumber,
} from './serial-number.js';
import { getSubjectSerialNumber } from './signer-standing.js';
import { equalsIgnoreCase, isSameOrganization } from './taxonomy.js';

export interface CertificateSubjectAndFingerprint {
  identity: CertificateSubject;
  fingerprint: string;
}

/** A verified mandate from which powers can be delegated. */
export interface ParentMandate {
  organization: Organization;
  mandatee: MandateParty & { certificate?: CertificateSubjectAndFingerprint | undefined };
  powers: Power[];
  ignoredPowers?: IgnoredPower[];
}

const invalidDelegationRefusal = (message: string, fix: string): Refusal =>
  new Refusal('delegation_invalid', message, { fix });

function checkMandatorIsParentMandatee(
  { mandatee }: ParentMandate,
  mandator: MandateAuthorityClaims['mandator'],
): void {
  const country = getOrganizationCountry(mandator.organization);
  const serial: PersonSerialNumber =
    mandatee.serialNumber === undefined && mandatee.certificate
      ? getSubjectSerialNumber(mandatee.certificate.identity)
      : { text: mandatee.serialNumber, country };
  const identifiers: [
    string,
    string | undefined,
    string | undefined,
    (parentValue: string, mandatorValue: string) => boolean,
  ][] = [
    ['did:key', mandatee.key, mandator.key, (parentValue, mandatorValue) => parentValue === mandatorValue],
    [
      'serial number',
      serial.text,
      mandator.serialNumber,
      (_, text) => isSamePersonSerialNumber(serial, { text, country }),
    ],
    ['e-mail address', mandatee.email, mandator.email, equalsIgnoreCase],
  ];
  let compared = false;
  for (const [label, parentValue, mandatorValue, isSame] of identifiers) {
    if (parentValue === undefined || mandatorValue === undefined) continue;
    compared = true;
    if (isSame(parentValue, mandatorValue)) continue;
    throw invalidDelegationRefusal(
      `The parent credential is someone else's: its mandatee's ${label} is ${quoteUntrustedValue(parentValue)}, the mandator's ${quoteUntrustedValue(mandatorValue)}.`,
      "Delegate from the mandator's own credential.",
    );
  }
  if (compared) return;
  throw invalidDelegationRefusal(
    "The parent's mandatee and this mandator have no did:key, serial number or e-mail address to compare.",
    "Give the mandator the did:key, serialNumber or e-mail address that the parent's mandatee has.",
  );
}

function subjectNamesOtherOrganization(
  { organizationIdentifier: id, organizationName: name }: CertificateSubject,
  expected: Organization,
): boolean {
  return id === undefined
    ? name !== undefined && !isSameDisplayName(name, expected.name)
    : !isSameOrganization(id, expected.id);
}

/**
 * Checks that the signing certificate belongs to the parent credential's mandatee. Anyone can obtain a copy of the
 * parent and write any `mandator` claim, so only the certificate proves who is delegating.
 */
function checkSignerIsParentMandatee(
  { mandatee, organization }: ParentMandate,
  signer: CertificateSubjectAndFingerprint,
): void {
  if (mandatee.certificate?.fingerprint === signer.fingerprint) return;
  const serial = { text: mandatee.serialNumber, country: getOrganizationCountry(organization.id) };
  const { identity } = signer;
  if (isSamePersonSerialNumber(serial, getSubjectSerialNumber(identity))) {
    if (
      ![serial, getSubjectSerialNumber(identity)].some(lacksEtsiPersonIdScheme) ||
      !subjectNamesOtherOrganization(identity, organization)
    ) {
      return;
    }
    throw invalidDelegationRefusal(
      `The parent credential does not name the signer: ${quoteUntrustedValue(mandatee.serialNumber)} may be a staff number, and the certificate is from another organisation, ${quoteUntrustedValue(identity.organizationIdentifier ?? identity.organizationName)}.`,
      "Reissue the parent with the mandatee's certificate, or with a serialNumber that has its prefix in both, such as IDCES-.",
    );
  }
  throw invalidDelegationRefusal(
    `The parent credential does not name the signer: its mandatee.serialNumber holds ${quoteUntrustedValue(mandatee.serialNumber)}, the certificate ${quoteUntrustedValue(signer.identity.serialNumber)}, and it is not bound to that certificate.`,
    "Reissue the parent with the mandatee's serialNumber or certificate, or have the delegation sealed or attested.",
  );
}

/**
 * Checks that a parent mandate belongs to the same organisation and to the delegating person. Pass the signing
 * certificate as `delegator` if the signer's only authority comes from the parent.
 */
export function checkParentBelongsToMandator(
  parent: ParentMandate,
  mandator: MandateAuthorityClaims['mandator'],
  delegator: CertificateSubjectAndFingerprint | undefined,
): void {
  if (!isSameOrganization(parent.organization.id, mandator.organization)) {
    throw invalidDelegationRefusal(
      `The parent credential is for ${quoteUntrustedValue(parent.organization.id)}, and this one for ${quoteUntrustedValue(mandator.organization)}.`,
      'Delegate within the organisation that granted the parent.',
    );
  }
  checkMandatorIsParentMandatee(parent, mandator);
  if (delegator) checkSignerIsParentMandatee(parent, delegator);
}
