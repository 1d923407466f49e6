// Helpers that find and replace parts of a credential, in every layout and spelling that the verifier accepts.
import { isObject, toArray, type JsonObject } from '../../common/json.js';
import { normalizeClaimName } from '../../credential/read/claim-reader.js';
import type { Accepted } from '../../credential/verdict.js';

/** The mandate's fields, which are at the top level of an SD-JWT that has no `mandate` claim. */
export const MANDATE_FIELD_NAMES = ['mandator', 'mandatee', 'power', 'attester', 'signer', 'lifespan'];

export const toObjectOrEmpty = (value: unknown): JsonObject => (isObject(value) ? value : {});

/** Reads a credential field however the issuer spelt its name. The verifier has checked that all spellings agree. */
export const getFieldInAnySpelling = (object: JsonObject, name: string): unknown =>
  Object.entries(object).find(([key, value]) => normalizeClaimName(key) === name && value !== null)?.[1];

const filterFieldsInAnySpelling = (object: JsonObject, keep: (name: string) => boolean): JsonObject =>
  Object.fromEntries(Object.entries(object).filter(([key]) => keep(normalizeClaimName(key))));

export const omitFieldsInAnySpelling = (object: JsonObject, names: readonly string[]): JsonObject =>
  filterFieldsInAnySpelling(object, (name) => !names.includes(name));

export interface LocatedMandate {
  location: 'subject' | 'mandate' | 'top';
  subject: JsonObject;
  mandate: JsonObject;
}

/** Finds the mandate: in a W3C credential's subject, or in an SD-JWT's `mandate` claim or top-level claims. */
export function locateMandate(document: JsonObject): LocatedMandate {
  const subject = toObjectOrEmpty(toArray(getFieldInAnySpelling(document, 'credentialsubject'))[0]);
  const inSubject = getFieldInAnySpelling(subject, 'mandate');
  if (isObject(inSubject)) return { location: 'subject', subject, mandate: inSubject };
  const atTop = getFieldInAnySpelling(document, 'mandate');
  if (isObject(atTop)) return { location: 'mandate', subject, mandate: atTop };
  return {
    location: 'top',
    subject,
    mandate: filterFieldsInAnySpelling(document, (name) => MANDATE_FIELD_NAMES.includes(name)),
  };
}

export function withMandateInSubject(document: JsonObject, subject: JsonObject, mandate: JsonObject): JsonObject {
  const credentialSubject = { ...omitFieldsInAnySpelling(subject, ['mandate']), mandate };
  return { ...omitFieldsInAnySpelling(document, ['credentialsubject', 'mandate']), credentialSubject };
}

/** Returns true if the credential has a `power` field anywhere other than where the verifier reads the powers. */
export function hasMisplacedPowerFields(document: JsonObject): boolean {
  const { location, mandate } = locateMandate(document);
  const verifiedContainer = location === 'top' ? document : mandate;
  const containsStrayPowers = (value: unknown): boolean =>
    Array.isArray(value)
      ? value.some(containsStrayPowers)
      : Object.entries(toObjectOrEmpty(value)).some(([key, member]) =>
          normalizeClaimName(key) === 'power' ? value !== verifiedContainer : containsStrayPowers(member),
        );
  return containsStrayPowers(document);
}

function removePowersDeep(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(removePowersDeep);
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(omitFieldsInAnySpelling(value, ['power'])).map(([key, member]) => [key, removePowersDeep(member)]),
  );
}

/**
 * Returns the credential without any `power` field at any depth, and with only the types that the verifier accepted. An
 * app might otherwise trust a field that the verifier never checked.
 */
export function removePowersAndUnverifiedTypes({ document, mandate: { types } }: Accepted): JsonObject {
  const members = Object.entries(toObjectOrEmpty(removePowersDeep(document))).flatMap(
    ([key, value]): [string, unknown][] => {
      if (!['type', 'vct'].includes(normalizeClaimName(key))) return [[key, value]];
      const verifiedTypes = toArray(value).filter((type) => typeof type === 'string' && types.includes(type));
      return verifiedTypes.length === 0 ? [] : [[key, Array.isArray(value) ? verifiedTypes : value]];
    },
  );
  return Object.fromEntries(members);
}
