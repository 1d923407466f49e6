import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import type { IgnoredPower, Mandate, Organization, Party, Power, Signatory } from './model.js';
import { sameWording } from './names.js';
import { countryOf, isBare, sameSerial, type Serial } from './serial-number.js';
import { serialOf } from './signer-standing.js';
import { sameName, sameOrganization } from './taxonomy.js';

export interface Certified {
  identity: Signatory;
  fingerprint: string;
}

/** A mandate that passed its own checks, as a source of powers. */
export interface Parent {
  organization: Organization;
  mandatee: Party & { certificate?: Certified | undefined };
  powers: Power[];
  ignoredPowers?: IgnoredPower[];
}

const invalid = (message: string, fix: string): Refusal => new Refusal('delegation_invalid', message, { fix });

function checkSamePerson({ mandatee }: Parent, mandator: Mandate['mandator']): void {
  const country = countryOf(mandator.organization);
  const serial: Serial =
    mandatee.serialNumber === undefined && mandatee.certificate
      ? serialOf(mandatee.certificate.identity)
      : { text: mandatee.serialNumber, country };
  const marks: [string, string | undefined, string | undefined, (theirs: string, ours: string) => boolean][] = [
    ['did:key', mandatee.key, mandator.key, (theirs, ours) => theirs === ours],
    ['serial number', serial.text, mandator.serialNumber, (_, text) => sameSerial(serial, { text, country })],
    ['e-mail address', mandatee.email, mandator.email, sameName],
  ];
  let compared = false;
  for (const [mark, theirs, ours, same] of marks) {
    if (theirs === undefined || ours === undefined) continue;
    compared = true;
    if (same(theirs, ours)) continue;
    throw invalid(
      `The parent credential is someone else's: its mandatee's ${mark} is ${quote(theirs)}, the mandator's ${quote(ours)}.`,
      "Delegate from the mandator's own credential.",
    );
  }
  if (compared) return;
  throw invalid(
    "The parent's mandatee and this mandator have no did:key, serial number or e-mail address to compare.",
    "Give the mandator the did:key, serialNumber or e-mail address that the parent's mandatee has.",
  );
}

function namesAnother({ organizationIdentifier: id, organizationName: name }: Signatory, own: Organization): boolean {
  return id === undefined ? name !== undefined && !sameWording(name, own.name) : !sameOrganization(id, own.id);
}

/** A credential is no secret, and a delegator writes the mandator's details: only the certificate shows who signs. */
function checkDelegator({ mandatee, organization }: Parent, signer: Certified): void {
  if (mandatee.certificate?.fingerprint === signer.fingerprint) return;
  const serial = { text: mandatee.serialNumber, country: countryOf(organization.id) };
  const { identity } = signer;
  if (sameSerial(serial, serialOf(identity))) {
    if (![serial, serialOf(identity)].some(isBare) || !namesAnother(identity, organization)) return;
    throw invalid(
      `The parent credential does not name the signer: ${quote(mandatee.serialNumber)} may be a staff number, and the certificate is from another organisation, ${quote(identity.organizationIdentifier ?? identity.organizationName)}.`,
      "Reissue the parent with the mandatee's certificate, or with a serialNumber that has its prefix in both, such as IDCES-.",
    );
  }
  throw invalid(
    `The parent credential does not name the signer: its mandatee.serialNumber holds ${quote(mandatee.serialNumber)}, the certificate ${quote(signer.identity.serialNumber)}, and it is not bound to that certificate.`,
    "Reissue the parent with the mandatee's serialNumber or certificate, or have the delegation sealed or attested.",
  );
}

/** `delegator` is the signer where it has no other standing. */
export function checkParent(parent: Parent, mandator: Mandate['mandator'], delegator: Certified | undefined): void {
  if (!sameOrganization(parent.organization.id, mandator.organization)) {
    throw invalid(
      `The parent credential is for ${quote(parent.organization.id)}, and this one for ${quote(mandator.organization)}.`,
      'Delegate within the organisation that granted the parent.',
    );
  }
  checkSamePerson(parent, mandator);
  if (delegator) checkDelegator(parent, delegator);
}
