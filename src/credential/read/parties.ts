import { Refusal, undefinedIfRefused } from '../../common/refusal.js';
import { quote } from '../../common/text.js';
import { toCanonicalDid, isDidKeyOrDidJwk, repairDomeDid } from '../../did/index.js';
import type { Mandate, Party } from '../../mandate/model.js';
import { stripDidElsiPrefix, isSameOrganization } from '../../mandate/taxonomy.js';
import { hasUndisclosedDigest } from '../formats/sd-jwt-disclosures.js';
import { ClaimReader, withheldClaimRefusal } from './claim-reader.js';
import { readPrintableName } from './powers.js';

/** What a field holds, for checks that have to say which field held what. */
export interface ClaimWithPath<T> {
  field: string;
  value: T;
}

export interface ClaimedMandatee extends Party {
  givenName?: string | undefined;
  familyName?: string | undefined;
  employeeId?: string | undefined;
  /** Whom to write to about a machine. It does not identify the mandatee. */
  contactEmail?: string | undefined;
}

// An `id` may just as well be a did:key or a UUID, which names no organisation.
const ORGANIZATION_ID_PATTERN = /^(did:elsi:.|(VAT|NTR|PSD|LEI)[A-Z]{2}-)/i;

/** Each organisation id that an object states, its organizationIdentifier first. */
function readOrganizationIds(fields: ClaimReader): ClaimWithPath<string>[] {
  const identifier = readPrintableName(fields, 'organizationIdentifier');
  const id = readPrintableName(fields, 'id');
  const stated: ClaimWithPath<string>[] = [];
  if (identifier !== undefined) stated.push({ field: fields.pathTo('organizationIdentifier'), value: identifier });
  if (id !== undefined && ORGANIZATION_ID_PATTERN.test(id)) stated.push({ field: fields.pathTo('id'), value: id });
  return stated;
}

/** The names that `issuer` or `signer` gives itself. Where it is present there is at least one, if only "nothing". */
export function readIssuerIds(holder: ClaimReader, name: string): ClaimWithPath<string | undefined>[] {
  const value = holder.peek(name);
  if (value === undefined) return [];
  if (typeof value === 'string') return [{ field: holder.pathTo(name), value }];
  const fields = new ClaimReader(value, holder.pathTo(name), { mayWithhold: true });
  const stated = readOrganizationIds(fields);
  return stated.length > 0 ? stated : [{ field: fields.pathTo('id'), value: fields.getText('id') }];
}

const readEmail = (fields: ClaimReader): string | undefined =>
  fields.getText('email') ?? fields.getText('emailAddress');

/** A first or a last name alone names nobody. */
function readFullName(fields: ClaimReader): string | undefined {
  const [given, family] = [
    ['firstName', 'givenName'],
    ['lastName', 'familyName'],
  ].map((names) =>
    names.map((name) => fields.peek(name)).find((value): value is string => typeof value === 'string' && value !== ''),
  );
  return given && family && `${given} ${family}`;
}

/** Nobody has to prove a mandator's key, so one that cannot be read only matches no other. */
const canonicalizeDidIfValid = (did: string): string =>
  undefinedIfRefused(() => toCanonicalDid(repairDomeDid(did))) ?? did;

export function readParty(fields: ClaimReader): Party {
  const [first, second] = readOrganizationIds(fields);
  if (first && second && !isSameOrganization(first.value, second.value)) {
    throw new Refusal(
      'malformed',
      `${first.field} holds ${quote(first.value)} and ${second.field} holds ${quote(second.value)}, which are different organisations.`,
      { fix: 'Have the credential issued again with one organisation in both.' },
    );
  }
  const id = fields.getText('id');
  return {
    organization: first && stripDidElsiPrefix(first.value),
    organizationName: fields.getText('organization'),
    name: fields.getText('commonName') ?? readFullName(fields),
    serialNumber: fields.getText('serialNumber'),
    email: readEmail(fields),
    key: id !== undefined && isDidKeyOrDidJwk(id) ? canonicalizeDidIfValid(id) : undefined,
  };
}

export function readMandator(mandate: ClaimReader): Mandate['mandator'] {
  const fields = new ClaimReader(mandate.peekOrRefuseIfWithheld('mandator'), mandate.pathTo('mandator'), {
    mayWithhold: true,
  });
  const party = readParty(fields);
  if (!party.organization && hasUndisclosedDigest(fields.raw)) throw withheldClaimRefusal(fields.path);
  if (!party.organization) throw fields.invalidClaimRefusal('organizationIdentifier', "the organisation's id");
  return { ...party, organization: party.organization };
}

/** A holder may keep back details, but not all of it, with any certificate. `readKeys` sees that no key changes. */
export const getMandateeClaims = (mandate: ClaimReader): ClaimReader =>
  new ClaimReader(mandate.peekOrRefuseIfWithheld('mandatee') ?? {}, mandate.pathTo('mandatee'), { mayWithhold: true });

export function readMandatee(fields: ClaimReader): ClaimedMandatee {
  const contact = fields.peek('contact') as { email?: unknown } | undefined;
  const staffNumber = fields.peek('employeeId');
  return {
    // One that is neither text nor a whole number identifies nobody, and is no reason to refuse the mandate.
    employeeId:
      typeof staffNumber === 'string' || Number.isSafeInteger(staffNumber) ? fields.getText('employeeId') : undefined,
    givenName: fields.getText('firstName') ?? fields.getText('givenName'),
    familyName: fields.getText('lastName') ?? fields.getText('familyName'),
    email: readEmail(fields),
    serialNumber: fields.getText('serialNumber'),
    contactEmail: typeof contact?.email === 'string' ? contact.email : undefined,
  };
}
