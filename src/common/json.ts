import { LIMITS } from './limits.js';
import { Refusal } from './refusal.js';

export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A value that JSON-LD and JWT allow to be single or a list, as a list. */
export function toArray(value: unknown): unknown[] {
  if (value === undefined || value === null) return [];
  return Array.isArray(value) ? (value as unknown[]) : [value];
}

/** The index of the quotation mark that ends the string which opens at `start`, or else the text's length. */
function findStringEnd(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end !== -1; end = text.indexOf('"', end + 1)) {
    let before = end - 1;
    while (text[before] === '\\') before--;
    if ((end - before) % 2 === 1) return end;
  }
  return text.length;
}

/** Measures the text before it is parsed, since making a great many small values is itself the cost. */
function assertWithinJsonLimits(text: string, what: string, mostValues: number): void {
  let [depth, values] = [0, 0];
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') index = findStringEnd(text, index);
    else if (character === ']' || character === '}') depth--;
    else if (character === ',') values++;
    else if (character === '[' || character === '{') {
      values++;
      if (++depth > LIMITS.jsonDepth) {
        throw new Refusal('too_large', `${what} nests deeper than ${LIMITS.jsonDepth} levels.`);
      }
    }
  }
  if (values > mostValues) throw new Refusal('too_large', `${what} holds over ${mostValues} values.`);
}

/** Parses a stranger's JSON. Nesting is bounded, so that later recursion over the value cannot exhaust the stack. */
export function parseJson(text: string, what: string, mostValues: number = LIMITS.jsonValues): unknown {
  assertWithinJsonLimits(text, what, mostValues);
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new Refusal('malformed', `${what} is not JSON.`, { cause });
  }
}

export function parseJsonObject(text: string, what: string, mostValues?: number): JsonObject {
  const value = parseJson(text, what, mostValues);
  if (!isObject(value)) throw new Refusal('malformed', `${what} is not a JSON object.`);
  return value;
}

/** Parses a JSON object, and returns an empty object for any other text. Unlike `parseJson`, applies no size limits. */
export function parseObjectOrEmpty(json: string): JsonObject {
  try {
    const value: unknown = JSON.parse(json);
    return isObject(value) ? value : {};
  } catch {
    return {};
  }
}
