import { INPUT_LIMITS } from './limits.js';
import { Refusal } from './refusal.js';

export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Normalises a value that JSON-LD and JWT allow to be either a single item or an array into an array. */
export function toArray(value: unknown): unknown[] {
  if (value === undefined || value === null) return [];
  return Array.isArray(value) ? (value as unknown[]) : [value];
}

/**
 * Returns the index of the closing quote of the JSON string that opens at `start`, or the text's length if the string
 * is unterminated.
 */
function findJsonStringEnd(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end !== -1; end = text.indexOf('"', end + 1)) {
    let before = end - 1;
    while (text[before] === '\\') before--;
    if ((end - before) % 2 === 1) return end;
  }
  return text.length;
}

/**
 * Checks the nesting depth and the number of values before parsing, because allocating very many small values is what
 * makes JSON.parse slow.
 */
function assertWithinJsonLimits(text: string, label: string, maxValues: number): void {
  let [depth, values] = [0, 0];
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') index = findJsonStringEnd(text, index);
    else if (character === ']' || character === '}') depth--;
    else if (character === ',') values++;
    else if (character === '[' || character === '{') {
      values++;
      if (++depth > INPUT_LIMITS.jsonDepth) {
        throw new Refusal('too_large', `${label} nests deeper than ${INPUT_LIMITS.jsonDepth} levels.`);
      }
    }
  }
  if (values > maxValues) throw new Refusal('too_large', `${label} holds over ${maxValues} values.`);
}

/**
 * Parses untrusted JSON. Nesting depth is limited, so that later recursion over the value cannot overflow the stack.
 * `label` names the input in error messages.
 */
export function parseJson(text: string, label: string, maxValues: number = INPUT_LIMITS.jsonValues): unknown {
  assertWithinJsonLimits(text, label, maxValues);
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new Refusal('malformed', `${label} is not JSON.`, { cause });
  }
}

export function parseJsonObject(text: string, label: string, maxValues?: number): JsonObject {
  const value = parseJson(text, label, maxValues);
  if (!isObject(value)) throw new Refusal('malformed', `${label} is not a JSON object.`);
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
