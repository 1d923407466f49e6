import { isObject, toArray, type JsonObject } from '../../common/json.js';
import { INPUT_LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { quoteUntrustedValue } from '../../common/text.js';
import { foldCase } from '../../mandate/taxonomy.js';
import { isFromDisclosure, hasUndisclosedDigest, hasUndisclosedDigestDeep } from '../formats/sd-jwt-disclosures.js';

const CLAIM_NAME_SYNONYMS = new Map([['powers', 'power']]);
const CLAIMS_WITH_CASE_INSENSITIVE_VALUES = new Set([
  'type',
  'domain',
  'function',
  'action',
  'organizationidentifier',
  'serialnumber',
  'email',
]);

// A small cache of normalized claim names is enough, because nearly all credentials use the same few dozen names.
const CLAIM_NAME_CACHE_LIMITS = { names: 1000, length: 40 };
const normalizedClaimNameCache = new Map<string, string>();

export function normalizeClaimName(name: string): string {
  let result = normalizedClaimNameCache.get(name);
  if (result === undefined) {
    const stripped = foldCase(name.replace(/^tmf(_|(?=[A-Z]))/, '')).replace(/(?<=.)_(?=.)/g, '');
    result = CLAIM_NAME_SYNONYMS.get(stripped) ?? stripped;
    if (
      normalizedClaimNameCache.size < CLAIM_NAME_CACHE_LIMITS.names &&
      name.length <= CLAIM_NAME_CACHE_LIMITS.length
    ) {
      normalizedClaimNameCache.set(name, result);
    }
  }
  return result;
}

/**
 * Serializes a claim's value in a canonical form that ignores differences of spelling, so that two values can be
 * compared as strings.
 */
function serializeClaimForComparison(name: string, value: unknown): string {
  const ignoresCase = CLAIMS_WITH_CASE_INSENSITIVE_VALUES.has(name);
  const items = toArray(value).map((item) => {
    if (!isObject(item)) return JSON.stringify(ignoresCase && typeof item === 'string' ? foldCase(item) : item);
    const present = Object.keys(item).filter((key) => item[key] !== null);
    const members = new Map(present.map((key) => [normalizeClaimName(key), item[key]]));
    return `{${[...members]
      .map(([key, member]) => JSON.stringify(key) + serializeClaimForComparison(key, member))
      .sort()
      .join()}}`;
  });
  return `[${(ignoresCase ? [...new Set(items)].sort() : items).join()}]`;
}

// A partly withheld value is never considered equal to another value, because the withheld part could be the
// difference.
const serializeClaimIfFullyDisclosed = (name: string, value: unknown): string | undefined =>
  hasUndisclosedDigestDeep(value) ? undefined : serializeClaimForComparison(name, value);

export function withheldClaimRefusal(path: string): Refusal {
  return new Refusal('malformed', `The SD-JWT withholds part of ${path}, so the mandate cannot be judged.`, {
    fix: 'Present every disclosure there. A decoy digest cannot be told from a withheld claim, so add none there.',
  });
}

/**
 * Reads claims from one JSON object of a credential. Names are matched ignoring underscores, letter case and a `tmf`
 * prefix, and null counts as absent. An object with undisclosed SD-JWT digests is rejected unless `mayWithhold` is set,
 * because a digest could hide the very claim being read.
 */
export class ClaimReader {
  readonly raw: JsonObject;
  readonly path: string;
  readonly #originalNameByNormalizedName = new Map<string, string>();

  constructor(value: unknown, path: string, { mayWithhold = false } = {}) {
    if (!isObject(value)) {
      throw new Refusal('malformed', `${path} holds ${quoteUntrustedValue(value)} where an object belongs.`);
    }
    if (!mayWithhold && hasUndisclosedDigest(value)) throw withheldClaimRefusal(path || 'its top level');
    const names = Object.keys(value);
    const maxCount = INPUT_LIMITS.fieldsInObject;
    if (names.length > maxCount) {
      throw new Refusal('too_large', `${path || 'The payload'} has over ${maxCount} fields.`);
    }
    this.raw = value;
    this.path = path;
    const normalizedValues = new Map<string, string | undefined>();
    for (const name of names) {
      if (value[name] === null) continue;
      const key = normalizeClaimName(name);
      const first = this.#originalNameByNormalizedName.get(key);
      if (first === undefined) {
        this.#originalNameByNormalizedName.set(key, name);
        continue;
      }
      if (!normalizedValues.has(key)) normalizedValues.set(key, serializeClaimIfFullyDisclosed(key, value[first]));
      if (
        normalizedValues.get(key) === undefined ||
        normalizedValues.get(key) !== serializeClaimIfFullyDisclosed(key, value[name])
      ) {
        const conflict = `${quoteUntrustedValue(first)} holds ${quoteUntrustedValue(value[first])} and ${quoteUntrustedValue(name)} holds ${quoteUntrustedValue(value[name])}`;
        throw new Refusal(
          'malformed',
          `Two spellings of one field disagree in ${path || 'the payload'}: ${conflict}.`,
          {
            fix: 'Issue the credential with one of them.',
          },
        );
      }
    }
  }

  pathTo(name: string): string {
    return this.path ? `${this.path}.${name}` : name;
  }

  /** Returns a claim's value without checking whether parts of the value were withheld. */
  peek(name: string): unknown {
    const writtenName = this.#originalNameByNormalizedName.get(normalizeClaimName(name));
    return writtenName === undefined ? undefined : this.raw[writtenName];
  }

  /**
   * Returns a claim's value like `peek`, but throws if the claim is absent and an undisclosed SD-JWT digest could be
   * hiding it.
   */
  peekOrRefuseIfWithheld(name: string): unknown {
    const value = this.peek(name);
    if (value === undefined && hasUndisclosedDigest(this.raw)) {
      throw withheldClaimRefusal(`${this.path || 'its top level'} and shows no ${name}`);
    }
    return value;
  }

  get(name: string): unknown {
    const value = this.peek(name);
    if (hasUndisclosedDigest(value)) throw withheldClaimRefusal(this.pathTo(name));
    return value;
  }

  isFromSdJwtDisclosure(name: string): boolean {
    return isFromDisclosure(this.raw, this.#originalNameByNormalizedName.get(normalizeClaimName(name)) ?? name);
  }

  /** Throws if the claim's value contains an undisclosed SD-JWT digest at any depth. */
  assertFullyDisclosed(name: string): void {
    if (hasUndisclosedDigestDeep(this.peek(name))) throw withheldClaimRefusal(this.pathTo(name));
  }

  /**
   * Returns a claim as a string. An empty string counts as absent, because issuers fill claims from forms with blank
   * fields.
   */
  getText(name: string): string | undefined {
    const value = this.get(name);
    if (value === undefined || value === '') return undefined;
    if (typeof value === 'string') return value;
    if (typeof value === 'number' && Number.isSafeInteger(value)) return String(value);
    throw this.invalidClaimRefusal(name, 'text');
  }

  getList(name: string, maxCount: number): unknown[] {
    const values = toArray(this.get(name));
    if (values.length > maxCount) throw new Refusal('too_large', `${this.pathTo(name)} has over ${maxCount} entries.`);
    return values;
  }

  getObject(name: string): ClaimReader | undefined {
    const value = this.get(name);
    return value === undefined ? undefined : new ClaimReader(value, this.pathTo(name));
  }

  /**
   * Returns a reader for a nested object that may have withheld claims. The caller must decide whether withheld claims
   * are acceptable.
   */
  getPartlyDisclosedObject(name: string): ClaimReader | undefined {
    const value = this.peek(name);
    return value === undefined ? undefined : new ClaimReader(value, this.pathTo(name), { mayWithhold: true });
  }

  invalidClaimRefusal(name: string, expected: string): Refusal {
    return new Refusal(
      'malformed',
      `${this.pathTo(name)} holds ${quoteUntrustedValue(this.peek(name))} where ${expected} belongs.`,
      {
        fix: `Have the credential issued again with ${expected} there.`,
      },
    );
  }
}
