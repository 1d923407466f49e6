// Resolves the disclosures of an SD-JWT (RFC 9901 §7.1). @sd-jwt/core is not used, because it rejects the nested
// `_sd_alg` that DOME's issuer writes, and does not report where claims were withheld, which the verifier needs to
// know.
import { hash } from 'node:crypto';
import { isObject, parseJson, type JsonObject } from '../../common/json.js';
import { INPUT_LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { quoteUntrustedValue } from '../../common/text.js';

const SD_HASH_ALGORITHMS = new Map([
  ['sha-256', 'sha256'],
  ['sha-384', 'sha384'],
  ['sha-512', 'sha512'],
  ['sha3-256', 'sha3-256'],
  ['sha3-384', 'sha3-384'],
  ['sha3-512', 'sha3-512'],
]);

const valuesWithUndisclosedDigests = new WeakSet<object>();
const disclosedClaimNames = new WeakMap<object, Set<string>>();
const originalIndexesByDisclosedArray = new WeakMap<object, number[]>();

/**
 * True if an object or array returned by `applyDisclosures` had a digest with no matching disclosure: a withheld claim
 * or a decoy.
 */
export const hasUndisclosedDigest = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && valuesWithUndisclosedDigests.has(value);

/**
 * True if the named claim of an object returned by `applyDisclosures` came from a disclosure, rather than from the
 * always-visible payload.
 */
export const isFromDisclosure = (object: object, name: string): boolean =>
  disclosedClaimNames.get(object)?.has(name) ?? false;

/** Returns the zero-based index that an array element had as issued, before withheld elements were removed. */
export const getIndexBeforeWithholding = (list: unknown[], index: number): number =>
  originalIndexesByDisclosedArray.get(list)?.[index] ?? index;

/** True if the predicate holds for the value, or for any object or array nested in the value. */
function someNestedValue(value: unknown, predicate: (part: object) => boolean): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (predicate(value)) return true;
  if (Array.isArray(value)) return value.some((item) => someNestedValue(item, predicate));
  for (const name in value) if (someNestedValue((value as JsonObject)[name], predicate)) return true;
  return false;
}

const hasSdDigest = (part: object): boolean => !Array.isArray(part) && ('_sd' in part || '...' in part);

export const hasUndisclosedDigestDeep = (value: unknown): boolean => someNestedValue(value, hasUndisclosedDigest);

/**
 * Returns the path to the first object or array that has an undisclosed digest. The `excluded` object and its contents
 * are skipped.
 */
export function findUndisclosedDigestPath(value: unknown, excluded: object): string[] | undefined {
  if (typeof value !== 'object' || value === null || value === excluded) return undefined;
  if (hasUndisclosedDigest(value)) return [];
  for (const name in value) {
    const nestedPath = findUndisclosedDigestPath((value as JsonObject)[name], excluded);
    if (nestedPath) return [name, ...nestedPath];
  }
  return undefined;
}

export const hasSdDigestDeep = (value: unknown): boolean => someNestedValue(value, hasSdDigest);

const malformedSdJwtRefusal = (problem: string): Refusal => new Refusal('malformed', `The SD-JWT ${problem}.`);

/**
 * Returns the node:crypto name of the SD-JWT's hash algorithm, which is used for disclosure digests and for the
 * key-binding JWT's `sd_hash`.
 */
export function getSdHashAlgorithm(payload: JsonObject): string {
  // DOME's issuer puts `_sd_alg` inside the `mandate` claim, although RFC 9901 §4.1.1 allows it only at the top level.
  const nested = isObject(payload.mandate) ? payload.mandate._sd_alg : undefined;
  const name = payload._sd_alg ?? nested ?? 'sha-256';
  if (nested !== undefined && nested !== name) throw malformedSdJwtRefusal('names two different hashes in _sd_alg');
  const algorithm = typeof name === 'string' ? SD_HASH_ALGORITHMS.get(name.toLowerCase()) : undefined;
  if (!algorithm) {
    throw new Refusal('unsupported', `The SD-JWT's _sd_alg is ${quoteUntrustedValue(name)}.`, { fix: 'Use sha-256.' });
  }
  return algorithm;
}

function indexDisclosuresByDigest(disclosures: readonly string[], algorithm: string): Map<string, unknown[]> {
  if (disclosures.length > INPUT_LIMITS.disclosures) {
    throw new Refusal('too_large', `The SD-JWT has over ${INPUT_LIMITS.disclosures} disclosures.`);
  }
  const disclosuresByDigest = new Map<string, unknown[]>();
  for (const text of disclosures) {
    if (!/^[\w-]+$/.test(text)) throw malformedSdJwtRefusal('has a disclosure that is not base64url');
    const parts = parseJson(Buffer.from(text, 'base64url').toString(), 'A disclosure');
    if (!Array.isArray(parts) || typeof parts[0] !== 'string') {
      throw malformedSdJwtRefusal('has a disclosure without a salt');
    }
    disclosuresByDigest.set(hash(algorithm, text, 'base64url'), parts);
  }
  if (disclosuresByDigest.size !== disclosures.length) throw malformedSdJwtRefusal('repeats a disclosure');
  return disclosuresByDigest;
}

function setOwnProperty(object: JsonObject, name: string, value: unknown): void {
  // A plain assignment to `__proto__` would change the object's prototype instead of creating a property.
  if (name !== '__proto__') object[name] = value;
  else Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });
}

class DisclosureUnpacker {
  readonly #unusedDisclosures: Map<string, unknown[]>;
  readonly #seenDigests = new Set<string>();

  constructor(disclosures: Map<string, unknown[]>) {
    this.#unusedDisclosures = disclosures;
  }

  unpackPayload(payload: JsonObject): JsonObject {
    const claims = this.#unpackObject(payload, 0);
    if (this.#unusedDisclosures.size > 0) throw malformedSdJwtRefusal('has a disclosure that its issuer did not sign');
    return claims;
  }

  #consumeDisclosure(digest: unknown, length: 2 | 3): unknown[] | undefined {
    if (typeof digest !== 'string') {
      throw malformedSdJwtRefusal(`holds ${quoteUntrustedValue(digest)} where a digest belongs`);
    }
    if (this.#seenDigests.has(digest)) throw malformedSdJwtRefusal('repeats a digest');
    this.#seenDigests.add(digest);
    const disclosure = this.#unusedDisclosures.get(digest);
    this.#unusedDisclosures.delete(digest);
    if (disclosure && disclosure.length !== length) {
      throw malformedSdJwtRefusal('has a disclosure of the wrong form for its place');
    }
    return disclosure;
  }

  #unpackValue(value: unknown, depth: number): unknown {
    if (typeof value !== 'object' || value === null) return value;
    // Disclosures can contain other disclosures, so the total depth needs a limit in addition to the JSON depth limit
    // of each disclosure.
    if (depth >= INPUT_LIMITS.jsonDepth) {
      throw new Refusal('too_large', `The SD-JWT nests deeper than ${INPUT_LIMITS.jsonDepth} levels.`);
    }
    return isObject(value) ? this.#unpackObject(value, depth) : this.#unpackArray(value as unknown[], depth);
  }

  #unpackArray(items: unknown[], depth: number): unknown[] {
    const result: unknown[] = [];
    const disclosedPositions: number[] = [];
    for (const [position, item] of items.entries()) {
      const isPlaceholder = isObject(item) && '...' in item && Object.keys(item).length === 1;
      const disclosure = isPlaceholder ? this.#consumeDisclosure(item['...'], 2) : ['', item];
      if (!disclosure) continue;
      result.push(this.#unpackValue(disclosure[1], depth + 1));
      disclosedPositions.push(position);
    }
    if (result.length < items.length) {
      valuesWithUndisclosedDigests.add(result);
      originalIndexesByDisclosedArray.set(result, disclosedPositions);
    }
    return result;
  }

  #unpackObject(issued: JsonObject, depth: number): JsonObject {
    const { _sd: digests = [] } = issued;
    if (!Array.isArray(digests)) throw malformedSdJwtRefusal('has an _sd that is not a list');
    if ('...' in issued) throw malformedSdJwtRefusal('has a "..." that is not an array element of its own');
    const result: JsonObject = {};
    for (const name of Object.keys(issued)) {
      if (name !== '_sd' && name !== '_sd_alg') {
        setOwnProperty(result, name, this.#unpackValue(issued[name], depth + 1));
      }
    }
    for (const digest of digests) {
      const disclosure = this.#consumeDisclosure(digest, 3);
      if (!disclosure) {
        valuesWithUndisclosedDigests.add(result);
        continue;
      }
      const [, name, value] = disclosure;
      if (typeof name !== 'string' || name === '_sd' || name === '...') {
        throw malformedSdJwtRefusal(`discloses a claim under the name ${quoteUntrustedValue(name)}`);
      }
      if (Object.hasOwn(result, name)) throw malformedSdJwtRefusal(`has the claim ${quoteUntrustedValue(name)} twice`);
      setOwnProperty(result, name, this.#unpackValue(value, depth + 1));
      disclosedClaimNames.set(result, (disclosedClaimNames.get(result) ?? new Set<string>()).add(name));
    }
    return result;
  }
}

export function applyDisclosures(payload: JsonObject, disclosures: readonly string[]): JsonObject {
  return new DisclosureUnpacker(indexDisclosuresByDigest(disclosures, getSdHashAlgorithm(payload))).unpackPayload(
    payload,
  );
}
