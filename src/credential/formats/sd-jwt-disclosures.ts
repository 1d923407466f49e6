// The disclosures of an SD-JWT (RFC 9901 §7.1). @sd-jwt/core refuses DOME's nested _sd_alg, and does not say where
// something stayed hidden, which is what decides whether a mandate can be judged.
import { hash } from 'node:crypto';
import { isObject, parseJson, type JsonObject } from '../../common/json.js';
import { LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { quote } from '../../common/text.js';

const HASHES = new Map([
  ['sha-256', 'sha256'],
  ['sha-384', 'sha384'],
  ['sha-512', 'sha512'],
  ['sha3-256', 'sha3-256'],
  ['sha3-384', 'sha3-384'],
  ['sha3-512', 'sha3-512'],
]);

const incomplete = new WeakSet<object>();
const disclosed = new WeakMap<object, Set<string>>();
const positions = new WeakMap<object, number[]>();

/** Whether an object or array from `applyDisclosures` had a digest that nothing disclosed, be it a claim or a decoy. */
export const isIncomplete = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && incomplete.has(value);

/** Whether an object from `applyDisclosures` has this claim from a disclosure, and not in the clear. */
export const isDisclosed = (object: object, name: string): boolean => disclosed.get(object)?.has(name) ?? false;

/** Where an element stood in its list as it was issued, from 0. */
export const issuedPosition = (list: unknown[], index: number): number => positions.get(list)?.[index] ?? index;

/** Whether the value, or any object or array within it, fits. */
function anyWithin(value: unknown, fits: (part: object) => boolean): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (fits(value)) return true;
  if (Array.isArray(value)) return value.some((item) => anyWithin(item, fits));
  for (const name in value) if (anyWithin((value as JsonObject)[name], fits)) return true;
  return false;
}

const hasDigest = (part: object): boolean => !Array.isArray(part) && ('_sd' in part || '...' in part);

export const isIncompleteWithin = (value: unknown): boolean => anyWithin(value, isIncomplete);

/** The names that lead to the first incomplete object or array, passing over `except` and all within it. */
export function incompletePath(value: unknown, except: object): string[] | undefined {
  if (typeof value !== 'object' || value === null || value === except) return undefined;
  if (isIncomplete(value)) return [];
  for (const name in value) {
    const below = incompletePath((value as JsonObject)[name], except);
    if (below) return [name, ...below];
  }
  return undefined;
}

export const holdsDigests = (value: unknown): boolean => anyWithin(value, hasDigest);

const malformed = (fault: string): Refusal => new Refusal('malformed', `The SD-JWT ${fault}.`);

/** The hash of the disclosures' digests and of the key binding's, in node:crypto's name for it. */
export function hashOf(payload: JsonObject): string {
  // DOME's issuer writes _sd_alg beside its digests, inside `mandate`; §4.1.1 allows it only at the top.
  const nested = isObject(payload.mandate) ? payload.mandate._sd_alg : undefined;
  const name = payload._sd_alg ?? nested ?? 'sha-256';
  if (nested !== undefined && nested !== name) throw malformed('names two different hashes in _sd_alg');
  const algorithm = typeof name === 'string' ? HASHES.get(name.toLowerCase()) : undefined;
  if (!algorithm) throw new Refusal('unsupported', `The SD-JWT's _sd_alg is ${quote(name)}.`, { fix: 'Use sha-256.' });
  return algorithm;
}

function byDigest(disclosures: readonly string[], algorithm: string): Map<string, unknown[]> {
  if (disclosures.length > LIMITS.disclosures) {
    throw new Refusal('too_large', `The SD-JWT has over ${LIMITS.disclosures} disclosures.`);
  }
  const found = new Map<string, unknown[]>();
  for (const text of disclosures) {
    if (!/^[\w-]+$/.test(text)) throw malformed('has a disclosure that is not base64url');
    const parts = parseJson(Buffer.from(text, 'base64url').toString(), 'A disclosure');
    if (!Array.isArray(parts) || typeof parts[0] !== 'string') throw malformed('has a disclosure without a salt');
    found.set(hash(algorithm, text, 'base64url'), parts);
  }
  if (found.size !== disclosures.length) throw malformed('repeats a disclosure');
  return found;
}

function put(object: JsonObject, name: string, value: unknown): void {
  // Assigning to __proto__ would set the prototype.
  if (name !== '__proto__') object[name] = value;
  else Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });
}

class Unpacker {
  readonly #unused: Map<string, unknown[]>;
  readonly #seen = new Set<string>();

  constructor(disclosures: Map<string, unknown[]>) {
    this.#unused = disclosures;
  }

  payload(payload: JsonObject): JsonObject {
    const claims = this.#object(payload, 0);
    if (this.#unused.size > 0) throw malformed('has a disclosure that its issuer did not sign');
    return claims;
  }

  #take(digest: unknown, length: 2 | 3): unknown[] | undefined {
    if (typeof digest !== 'string') throw malformed(`holds ${quote(digest)} where a digest belongs`);
    if (this.#seen.has(digest)) throw malformed('repeats a digest');
    this.#seen.add(digest);
    const disclosure = this.#unused.get(digest);
    this.#unused.delete(digest);
    if (disclosure && disclosure.length !== length) throw malformed('has a disclosure of the wrong form for its place');
    return disclosure;
  }

  #value(value: unknown, depth: number): unknown {
    if (typeof value !== 'object' || value === null) return value;
    // Disclosures nest inside one another, so the bound on each one's own depth is not enough.
    if (depth >= LIMITS.jsonDepth) {
      throw new Refusal('too_large', `The SD-JWT nests deeper than ${LIMITS.jsonDepth} levels.`);
    }
    return isObject(value) ? this.#object(value, depth) : this.#array(value as unknown[], depth);
  }

  #array(items: unknown[], depth: number): unknown[] {
    const result: unknown[] = [];
    const shown: number[] = [];
    for (const [position, item] of items.entries()) {
      const isPlaceholder = isObject(item) && '...' in item && Object.keys(item).length === 1;
      const disclosure = isPlaceholder ? this.#take(item['...'], 2) : ['', item];
      if (!disclosure) continue;
      result.push(this.#value(disclosure[1], depth + 1));
      shown.push(position);
    }
    if (result.length < items.length) {
      incomplete.add(result);
      positions.set(result, shown);
    }
    return result;
  }

  #object(written: JsonObject, depth: number): JsonObject {
    const { _sd: digests = [] } = written;
    if (!Array.isArray(digests)) throw malformed('has an _sd that is not a list');
    if ('...' in written) throw malformed('has a "..." that is not an array element of its own');
    const result: JsonObject = {};
    for (const name of Object.keys(written)) {
      if (name !== '_sd' && name !== '_sd_alg') put(result, name, this.#value(written[name], depth + 1));
    }
    for (const digest of digests) {
      const disclosure = this.#take(digest, 3);
      if (!disclosure) {
        incomplete.add(result);
        continue;
      }
      const [, name, value] = disclosure;
      if (typeof name !== 'string' || name === '_sd' || name === '...') {
        throw malformed(`discloses a claim under the name ${quote(name)}`);
      }
      if (Object.hasOwn(result, name)) throw malformed(`has the claim ${quote(name)} twice`);
      put(result, name, this.#value(value, depth + 1));
      disclosed.set(result, (disclosed.get(result) ?? new Set<string>()).add(name));
    }
    return result;
  }
}

export function applyDisclosures(payload: JsonObject, disclosures: readonly string[]): JsonObject {
  return new Unpacker(byDigest(disclosures, hashOf(payload))).payload(payload);
}
