import { Refusal, undefinedIfRefused } from '../../common/refusal.js';
import { quoteUntrustedValue } from '../../common/text.js';
import { toCanonicalDidKey, isDidKeyOrDidJwk, repairDomeDid } from '../../did/index.js';
import type { MandateAuthorityClaims, MandateParty } from '../../mandate/model.js';
import { stripDidElsiPrefix, isSameOrganization } from '../../mandate/taxonomy.js';
import { hasUndisclosedDigest } from '../formats/sd-jwt-disclosures.js';
import { ClaimReader, withheldClaimRefusal } from './claim-reader.js';
import { readPrintableName } from './powers.js';

/** A claim's value with its path, so that an error message can say which claim held the value. */
export interface ClaimWithPath<T> {
  field: string;
  value: T;
}

export interface ClaimedMandatee extends MandateParty {
  givenName?: string | undefined;
  familyName?: string | undefined;
  employeeId?: string | undefined;
  /** The contact e-mail address for a machine. The address does not identify the mandatee. */
  contactEmail?: string | undefined;
}

// Matches `id` values that identify an organisation. An `id` can also be a did:key or a UUID, which do not.
const ORGANIZATION_ID_PATTERN = /^(did:elsi:.|(VAT|NTR|PSD|LEI)[A-Z]{2}-)/i;

/** Returns the organisation ids in an object's `organizationIdentifier` and `id` claims, in that order. */
function readOrganizationIds(claims: ClaimReader): ClaimWithPath<string>[] {
  const identifier = readPrintableName(claims, 'organizationIdentifier');
  const id = readPrintableName(claims, 'id');
  const ids: ClaimWithPath<string>[] = [];
  if (identifier !== undefined) ids.push({ field: claims.pathTo('organizationIdentifier'), value: identifier });
  if (id !== undefined && ORGANIZATION_ID_PATTERN.test(id)) ids.push({ field: claims.pathTo('id'), value: id });
  return ids;
}

/**
 * Returns the identifiers in an `issuer` or `signer` claim. A claim that is present always yields at least one entry,
 * whose value may be undefined.
 */
export function readIssuerIds(container: ClaimReader, name: string): ClaimWithPath<string | undefined>[] {
  const value = container.peek(name);
  if (value === undefined) return [];
  if (typeof value === 'string') return [{ field: container.pathTo(name), value }];
  const claims = new ClaimReader(value, container.pathTo(name), { mayWithhold: true });
  const ids = readOrganizationIds(claims);
  return ids.length > 0 ? ids : [{ field: claims.pathTo('id'), value: claims.getText('id') }];
}

const readEmail = (claims: ClaimReader): string | undefined =>
  claims.getText('email') ?? claims.getText('emailAddress');

/**
 * Returns the full name only if both the first and last name are present, since one alone does not identify a person.
 */
function readFullName(claims: ClaimReader): string | undefined {
  const [givenName, familyName] = [
    ['firstName', 'givenName'],
    ['lastName', 'familyName'],
  ].map((names) =>
    names.map((name) => claims.peek(name)).find((value): value is string => typeof value === 'string' && value !== ''),
  );
  return givenName && familyName && `${givenName} ${familyName}`;
}

/**
 * Canonicalizes a party's DID. An invalid DID is kept as written and matches no other key; it is not an error, because
 * a mandator's key is never used to verify a signature.
 */
const canonicalizeDidIfValid = (did: string): string =>
  undefinedIfRefused(() => toCanonicalDidKey(repairDomeDid(did))) ?? did;

export function readMandateParty(claims: ClaimReader): MandateParty {
  const [first, second] = readOrganizationIds(claims);
  if (first && second && !isSameOrganization(first.value, second.value)) {
    throw new Refusal(
      'malformed',
      `${first.field} holds ${quoteUntrustedValue(first.value)} and ${second.field} holds ${quoteUntrustedValue(second.value)}, which are different organisations.`,
      { fix: 'Have the credential issued again with one organisation in both.' },
    );
  }
  const id = claims.getText('id');
  return {
    organization: first && stripDidElsiPrefix(first.value),
    organizationName: claims.getText('organization'),
    name: claims.getText('commonName') ?? readFullName(claims),
    serialNumber: claims.getText('serialNumber'),
    email: readEmail(claims),
    key: id !== undefined && isDidKeyOrDidJwk(id) ? canonicalizeDidIfValid(id) : undefined,
  };
}

export function readMandator(mandate: ClaimReader): MandateAuthorityClaims['mandator'] {
  const claims = new ClaimReader(mandate.peekOrRefuseIfWithheld('mandator'), mandate.pathTo('mandator'), {
    mayWithhold: true,
  });
  const party = readMandateParty(claims);
  if (!party.organization && hasUndisclosedDigest(claims.raw)) throw withheldClaimRefusal(claims.path);
  if (!party.organization) throw claims.invalidClaimRefusal('organizationIdentifier', "the organisation's id");
  return { ...party, organization: party.organization };
}

/**
 * Returns a reader for the `mandatee` claim. An SD-JWT holder may withhold personal details, but not the whole claim,
 * which may contain a certificate. `readHolderKeyClaims` ensures that withholding cannot change the holder's key.
 */
export const getMandateeClaims = (mandate: ClaimReader): ClaimReader =>
  new ClaimReader(mandate.peekOrRefuseIfWithheld('mandatee') ?? {}, mandate.pathTo('mandatee'), { mayWithhold: true });

export function readMandatee(claims: ClaimReader): ClaimedMandatee {
  const contact = claims.peek('contact') as { email?: unknown } | undefined;
  const staffNumber = claims.peek('employeeId');
  return {
    // An `employeeId` that is neither a string nor an integer is ignored, rather than causing a rejection.
    employeeId:
      typeof staffNumber === 'string' || Number.isSafeInteger(staffNumber) ? claims.getText('employeeId') : undefined,
    givenName: claims.getText('firstName') ?? claims.getText('givenName'),
    familyName: claims.getText('lastName') ?? claims.getText('familyName'),
    email: readEmail(claims),
    serialNumber: claims.getText('serialNumber'),
    contactEmail: typeof contact?.email === 'string' ? contact.email : undefined,
  };
}
