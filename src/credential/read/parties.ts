import { Refusal, unlessRefused } from '../../common/refusal.js';
import { quote } from '../../common/text.js';
import { canonicalDid, namesKey, repairDomeDid } from '../../did/index.js';
import type { Mandate, Party } from '../../mandate/model.js';
import { organizationId, sameOrganization } from '../../mandate/taxonomy.js';
import { isIncomplete } from '../formats/sd-jwt-disclosures.js';
import { Fields, withheld } from './claim-reader.js';
import { nameIn } from './powers.js';

/** What a field holds, for checks that have to say which field held what. */
export interface Stated<T> {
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
const ORGANIZATION_ID = /^(did:elsi:.|(VAT|NTR|PSD|LEI)[A-Z]{2}-)/i;

/** Each organisation id that an object states, its organizationIdentifier first. */
function organizationsIn(fields: Fields): Stated<string>[] {
  const identifier = nameIn(fields, 'organizationIdentifier');
  const id = nameIn(fields, 'id');
  const stated: Stated<string>[] = [];
  if (identifier !== undefined) stated.push({ field: fields.at('organizationIdentifier'), value: identifier });
  if (id !== undefined && ORGANIZATION_ID.test(id)) stated.push({ field: fields.at('id'), value: id });
  return stated;
}

/** The names that `issuer` or `signer` gives itself. Where it is present there is at least one, if only "nothing". */
export function namesOf(holder: Fields, name: string): Stated<string | undefined>[] {
  const value = holder.peek(name);
  if (value === undefined) return [];
  if (typeof value === 'string') return [{ field: holder.at(name), value }];
  const fields = new Fields(value, holder.at(name), { mayWithhold: true });
  const stated = organizationsIn(fields);
  return stated.length > 0 ? stated : [{ field: fields.at('id'), value: fields.text('id') }];
}

const emailIn = (fields: Fields): string | undefined => fields.text('email') ?? fields.text('emailAddress');

/** A first or a last name alone names nobody. */
function fullNameIn(fields: Fields): string | undefined {
  const [given, family] = [
    ['firstName', 'givenName'],
    ['lastName', 'familyName'],
  ].map((names) =>
    names.map((name) => fields.peek(name)).find((value): value is string => typeof value === 'string' && value !== ''),
  );
  return given && family && `${given} ${family}`;
}

/** Nobody has to prove a mandator's key, so one that cannot be read only matches no other. */
const comparable = (did: string): string => unlessRefused(() => canonicalDid(repairDomeDid(did))) ?? did;

export function readParty(fields: Fields): Party {
  const [first, second] = organizationsIn(fields);
  if (first && second && !sameOrganization(first.value, second.value)) {
    throw new Refusal(
      'malformed',
      `${first.field} holds ${quote(first.value)} and ${second.field} holds ${quote(second.value)}, which are different organisations.`,
      { fix: 'Have the credential issued again with one organisation in both.' },
    );
  }
  const id = fields.text('id');
  return {
    organization: first && organizationId(first.value),
    organizationName: fields.text('organization'),
    name: fields.text('commonName') ?? fullNameIn(fields),
    serialNumber: fields.text('serialNumber'),
    email: emailIn(fields),
    key: id !== undefined && namesKey(id) ? comparable(id) : undefined,
  };
}

export function readMandator(mandate: Fields): Mandate['mandator'] {
  const fields = new Fields(mandate.needed('mandator'), mandate.at('mandator'), { mayWithhold: true });
  const party = readParty(fields);
  if (!party.organization && isIncomplete(fields.raw)) throw withheld(fields.path);
  if (!party.organization) throw fields.wrong('organizationIdentifier', "the organisation's id");
  return { ...party, organization: party.organization };
}

/** A holder may keep back details, but not all of it, with any certificate. `readKeys` sees that no key changes. */
export const mandateeFields = (mandate: Fields): Fields =>
  new Fields(mandate.needed('mandatee') ?? {}, mandate.at('mandatee'), { mayWithhold: true });

export function readMandatee(fields: Fields): ClaimedMandatee {
  const contact = fields.peek('contact') as { email?: unknown } | undefined;
  const staffNumber = fields.peek('employeeId');
  return {
    // One that is neither text nor a whole number identifies nobody, and is no reason to refuse the mandate.
    employeeId:
      typeof staffNumber === 'string' || Number.isSafeInteger(staffNumber) ? fields.text('employeeId') : undefined,
    givenName: fields.text('firstName') ?? fields.text('givenName'),
    familyName: fields.text('lastName') ?? fields.text('familyName'),
    email: emailIn(fields),
    serialNumber: fields.text('serialNumber'),
    contactEmail: typeof contact?.email === 'string' ? contact.email : undefined,
  };
}
