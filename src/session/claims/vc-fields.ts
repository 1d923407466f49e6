// Finding and replacing the parts of a credential, in every shape and spelling that the verifier reads.
import { isObject, toArray, type JsonObject } from '../../common/json.js';
import { normalizeClaimName } from '../../credential/read/claim-reader.js';
import type { Accepted } from '../../credential/verdict.js';

/** What an SD-JWT without a `mandate` has of one at its top level. */
export const MANDATE_FIELD_NAMES = ['mandator', 'mandatee', 'power', 'attester', 'signer', 'lifespan'];

export const toObjectOrEmpty = (value: unknown): JsonObject => (isObject(value) ? value : {});

/** A field in whichever spelling the issuer chose. The verifier has made sure that no two spellings disagree. */
export const getFieldInAnySpelling = (object: JsonObject, name: string): unknown =>
  Object.entries(object).find(([key, value]) => normalizeClaimName(key) === name && value !== null)?.[1];

const filterFields = (object: JsonObject, keep: (name: string) => boolean): JsonObject =>
  Object.fromEntries(Object.entries(object).filter(([key]) => keep(normalizeClaimName(key))));

export const omitFields = (object: JsonObject, names: readonly string[]): JsonObject =>
  filterFields(object, (name) => !names.includes(name));

export interface LocatedMandate {
  location: 'subject' | 'mandate' | 'top';
  subject: JsonObject;
  mandate: JsonObject;
}

/** W3C credentials keep the mandate in their subject. An SD-JWT may have it, or its parts, at the top. */
export function locateMandate(document: JsonObject): LocatedMandate {
  const subject = toObjectOrEmpty(toArray(getFieldInAnySpelling(document, 'credentialsubject'))[0]);
  const inSubject = getFieldInAnySpelling(subject, 'mandate');
  if (isObject(inSubject)) return { location: 'subject', subject, mandate: inSubject };
  const atTop = getFieldInAnySpelling(document, 'mandate');
  if (isObject(atTop)) return { location: 'mandate', subject, mandate: atTop };
  return { location: 'top', subject, mandate: filterFields(document, (name) => MANDATE_FIELD_NAMES.includes(name)) };
}

export function withMandateInSubject(document: JsonObject, subject: JsonObject, mandate: JsonObject): JsonObject {
  const credentialSubject = { ...omitFields(subject, ['mandate']), mandate };
  return { ...omitFields(document, ['credentialsubject', 'mandate']), credentialSubject };
}

/** Whether the credential has powers in a place where the verifier reads none. */
export function hasUnverifiedPowers(document: JsonObject): boolean {
  const { location, mandate } = locateMandate(document);
  const read = location === 'top' ? document : mandate;
  const within = (value: unknown): boolean =>
    Array.isArray(value)
      ? value.some(within)
      : Object.entries(toObjectOrEmpty(value)).some(([key, member]) =>
          normalizeClaimName(key) === 'power' ? value !== read : within(member),
        );
  return within(document);
}

function removePowersDeep(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(removePowersDeep);
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(omitFields(value, ['power'])).map(([key, member]) => [key, removePowersDeep(member)]),
  );
}

/**
 * The credential without powers at any depth, and without a type that the verifier dropped or never read. An app may
 * look in a place where the verifier did not.
 */
export function removeUnverifiedFields({ document, mandate: { types } }: Accepted): JsonObject {
  const members = Object.entries(toObjectOrEmpty(removePowersDeep(document))).flatMap(
    ([key, value]): [string, unknown][] => {
      if (!['type', 'vct'].includes(normalizeClaimName(key))) return [[key, value]];
      const kept = toArray(value).filter((type) => typeof type === 'string' && types.includes(type));
      return kept.length === 0 ? [] : [[key, Array.isArray(value) ? kept : value]];
    },
  );
  return Object.fromEntries(members);
}
