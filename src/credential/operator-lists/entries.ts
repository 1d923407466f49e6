// A missing dash or a stray quote leaves valid YAML, in which several ids have become one entry.
import type { OperatorListFormat } from './formats.js';

const ID_SEPARATORS = /[\s\p{Cf}"'`‘’“”,;[\]{}]+/u;
// A remark beside an id must not revoke the credential whose id is "2026".
const MIN_RECOVERED_ID_LENGTH = 8;

export const isMalformedEntry = (entry: string): boolean => ID_SEPARATORS.test(entry) || entry.startsWith('-');

/** The keys of a list's entries, and of the ids that were caught inside a damaged entry. */
export function collectNormalizedIds(
  entries: readonly string[],
  format: OperatorListFormat,
  previousIds: ReadonlySet<string>,
): Set<string> {
  const recovered = entries
    .filter(isMalformedEntry)
    .flatMap((entry) => entry.split(ID_SEPARATORS))
    .map((fragment) => format.normalizeId(fragment.replace(/^-/, '')))
    .filter((key) => previousIds.has(key) || (format.isDenylist && key.length >= MIN_RECOVERED_ID_LENGTH));
  return new Set([...entries.map(format.normalizeId), ...recovered]);
}
