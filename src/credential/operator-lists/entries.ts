// A missing dash or a stray quote leaves valid YAML, in which several ids have become one entry.
import type { ListFormat } from './formats.js';

const BETWEEN_IDS = /[\s\p{Cf}"'`‘’“”,;[\]{}]+/u;
// A remark beside an id must not revoke the credential whose id is "2026".
const SHORTEST_RESCUED = 8;

export const isNoId = (entry: string): boolean => BETWEEN_IDS.test(entry) || entry.startsWith('-');

/** The keys of a list's entries, and of the ids that were caught inside a damaged entry. */
export function keysIn(entries: readonly string[], format: ListFormat, before: ReadonlySet<string>): Set<string> {
  const rescued = entries
    .filter(isNoId)
    .flatMap((entry) => entry.split(BETWEEN_IDS))
    .map((word) => format.keyOf(word.replace(/^-/, '')))
    .filter((key) => before.has(key) || (format.refuses && key.length >= SHORTEST_RESCUED));
  return new Set([...entries.map(format.keyOf), ...rescued]);
}
