import { isObject, listOf, type JsonObject } from '../../common/json.js';
import { LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { quote } from '../../common/text.js';
import { foldName } from '../../mandate/taxonomy.js';
import { isDisclosed, isIncomplete, isIncompleteWithin } from '../formats/sd-jwt-disclosures.js';

const SYNONYMS = new Map([['powers', 'power']]);
const CASELESS = new Set(['type', 'domain', 'function', 'action', 'organizationidentifier', 'serialnumber', 'email']);

// Nearly all credentials use the same few dozen names.
const REMEMBERED = { names: 1000, length: 40 };
const canonicalNames = new Map<string, string>();

export function canonical(name: string): string {
  let result = canonicalNames.get(name);
  if (result === undefined) {
    const bare = foldName(name.replace(/^tmf(_|(?=[A-Z]))/, '')).replace(/(?<=.)_(?=.)/g, '');
    result = SYNONYMS.get(bare) ?? bare;
    if (canonicalNames.size < REMEMBERED.names && name.length <= REMEMBERED.length) canonicalNames.set(name, result);
  }
  return result;
}

/** A field's value without the differences of spelling that reading it ignores. It is text, which compares quickly. */
function meaning(name: string, value: unknown): string {
  const caseless = CASELESS.has(name);
  const items = listOf(value).map((item) => {
    if (!isObject(item)) return JSON.stringify(caseless && typeof item === 'string' ? foldName(item) : item);
    const present = Object.keys(item).filter((key) => item[key] !== null);
    const members = new Map(present.map((key) => [canonical(key), item[key]]));
    return `{${[...members]
      .map(([key, member]) => JSON.stringify(key) + meaning(key, member))
      .sort()
      .join()}}`;
  });
  return `[${(caseless ? [...new Set(items)].sort() : items).join()}]`;
}

// What is withheld of one spelling could be what differs from the other, so such a value agrees with none.
const wholeMeaning = (name: string, value: unknown): string | undefined =>
  isIncompleteWithin(value) ? undefined : meaning(name, value);

export function withheld(path: string): Refusal {
  return new Refusal('malformed', `The SD-JWT withholds part of ${path}, so the mandate cannot be judged.`, {
    fix: 'Present every disclosure there. A decoy digest cannot be told from a withheld claim, so add none there.',
  });
}

/**
 * An object of a credential, whose names are looked up without regard to underscores, letter case or a `tmf` prefix.
 * Null counts as absent. Whatever is read must be whole, unless it is opened with `mayWithhold`: the name of a withheld
 * claim is unknown, so it could be the very one that is asked for.
 */
export class Fields {
  readonly raw: JsonObject;
  readonly path: string;
  readonly #names = new Map<string, string>();

  constructor(value: unknown, path: string, { mayWithhold = false } = {}) {
    if (!isObject(value)) throw new Refusal('malformed', `${path} holds ${quote(value)} where an object belongs.`);
    if (!mayWithhold && isIncomplete(value)) throw withheld(path || 'its top level');
    const names = Object.keys(value);
    const most = LIMITS.fieldsInObject;
    if (names.length > most) throw new Refusal('too_large', `${path || 'The payload'} has over ${most} fields.`);
    this.raw = value;
    this.path = path;
    const meanings = new Map<string, string | undefined>();
    for (const name of names) {
      if (value[name] === null) continue;
      const key = canonical(name);
      const first = this.#names.get(key);
      if (first === undefined) {
        this.#names.set(key, name);
        continue;
      }
      if (!meanings.has(key)) meanings.set(key, wholeMeaning(key, value[first]));
      if (meanings.get(key) === undefined || meanings.get(key) !== wholeMeaning(key, value[name])) {
        const held = `${quote(first)} holds ${quote(value[first])} and ${quote(name)} holds ${quote(value[name])}`;
        throw new Refusal('malformed', `Two spellings of one field disagree in ${path || 'the payload'}: ${held}.`, {
          fix: 'Issue the credential with one of them.',
        });
      }
    }
  }

  at(name: string): string {
    return this.path ? `${this.path}.${name}` : name;
  }

  /** The value, which may be incomplete. */
  peek(name: string): unknown {
    const written = this.#names.get(canonical(name));
    return written === undefined ? undefined : this.raw[written];
  }

  /** As `peek`, and refuses where the value is absent and may have been withheld. */
  needed(name: string): unknown {
    const value = this.peek(name);
    if (value === undefined && isIncomplete(this.raw)) {
      throw withheld(`${this.path || 'its top level'} and shows no ${name}`);
    }
    return value;
  }

  get(name: string): unknown {
    const value = this.peek(name);
    if (isIncomplete(value)) throw withheld(this.at(name));
    return value;
  }

  isDisclosed(name: string): boolean {
    return isDisclosed(this.raw, this.#names.get(canonical(name)) ?? name);
  }

  /** Refuses where anything is withheld of the value, at any depth. */
  assertWhole(name: string): void {
    if (isIncompleteWithin(this.peek(name))) throw withheld(this.at(name));
  }

  /** Empty text counts as absent, as it does for the forms that issuers fill these from. */
  text(name: string): string | undefined {
    const value = this.get(name);
    if (value === undefined || value === '') return undefined;
    if (typeof value === 'string') return value;
    if (typeof value === 'number' && Number.isSafeInteger(value)) return String(value);
    throw this.wrong(name, 'text');
  }

  list(name: string, most: number): unknown[] {
    const values = listOf(this.get(name));
    if (values.length > most) throw new Refusal('too_large', `${this.at(name)} has over ${most} entries.`);
    return values;
  }

  object(name: string): Fields | undefined {
    const value = this.get(name);
    return value === undefined ? undefined : new Fields(value, this.at(name));
  }

  /** An object of which claims may be withheld. Whether that is acceptable is for the caller to judge. */
  partial(name: string): Fields | undefined {
    const value = this.peek(name);
    return value === undefined ? undefined : new Fields(value, this.at(name), { mayWithhold: true });
  }

  wrong(name: string, expected: string): Refusal {
    return new Refusal('malformed', `${this.at(name)} holds ${quote(this.peek(name))} where ${expected} belongs.`, {
      fix: `Have the credential issued again with ${expected} there.`,
    });
  }
}
