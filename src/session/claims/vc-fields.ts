// Finding and replacing the parts of a credential, in every shape and spelling that the verifier reads.
import { isObject, listOf, type JsonObject } from '../../common/json.js';
import { canonical } from '../../credential/read/claim-reader.js';
import type { Accepted } from '../../credential/verdict.js';

/** What an SD-JWT without a `mandate` has of one at its top level. */
export const MANDATE_PARTS = ['mandator', 'mandatee', 'power', 'attester', 'signer', 'lifespan'];

export const objectOf = (value: unknown): JsonObject => (isObject(value) ? value : {});

/** A field in whichever spelling the issuer chose. The verifier has made sure that no two spellings disagree. */
export const field = (object: JsonObject, name: string): unknown =>
  Object.entries(object).find(([key, value]) => canonical(key) === name && value !== null)?.[1];

const where = (object: JsonObject, keep: (name: string) => boolean): JsonObject =>
  Object.fromEntries(Object.entries(object).filter(([key]) => keep(canonical(key))));

export const omit = (object: JsonObject, names: readonly string[]): JsonObject =>
  where(object, (name) => !names.includes(name));

export interface Parts {
  place: 'subject' | 'mandate' | 'top';
  subject: JsonObject;
  mandate: JsonObject;
}

/** W3C credentials keep the mandate in their subject. An SD-JWT may have it, or its parts, at the top. */
export function partsOf(document: JsonObject): Parts {
  const subject = objectOf(listOf(field(document, 'credentialsubject'))[0]);
  const inSubject = field(subject, 'mandate');
  if (isObject(inSubject)) return { place: 'subject', subject, mandate: inSubject };
  const atTop = field(document, 'mandate');
  if (isObject(atTop)) return { place: 'mandate', subject, mandate: atTop };
  return { place: 'top', subject, mandate: where(document, (name) => MANDATE_PARTS.includes(name)) };
}

export function withMandateInSubject(document: JsonObject, subject: JsonObject, mandate: JsonObject): JsonObject {
  const credentialSubject = { ...omit(subject, ['mandate']), mandate };
  return { ...omit(document, ['credentialsubject', 'mandate']), credentialSubject };
}

/** Whether the credential has powers in a place where the verifier reads none. */
export function hasUnreadPowers(document: JsonObject): boolean {
  const { place, mandate } = partsOf(document);
  const read = place === 'top' ? document : mandate;
  const within = (value: unknown): boolean =>
    Array.isArray(value)
      ? value.some(within)
      : Object.entries(objectOf(value)).some(([key, member]) =>
          canonical(key) === 'power' ? value !== read : within(member),
        );
  return within(document);
}

function stripped(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(stripped);
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(omit(value, ['power'])).map(([key, member]) => [key, stripped(member)]));
}

/**
 * The credential without powers at any depth, and without a type that the verifier dropped or never read. An app may
 * look in a place where the verifier did not.
 */
export function withoutUnverified({ document, mandate: { types } }: Accepted): JsonObject {
  const members = Object.entries(objectOf(stripped(document))).flatMap(([key, value]): [string, unknown][] => {
    if (!['type', 'vct'].includes(canonical(key))) return [[key, value]];
    const kept = listOf(value).filter((type) => typeof type === 'string' && types.includes(type));
    return kept.length === 0 ? [] : [[key, Array.isArray(value) ? kept : value]];
  });
  return Object.fromEntries(members);
}
