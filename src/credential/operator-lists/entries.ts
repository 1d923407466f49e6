// Recovers ids from damaged list entries. A missing dash or a stray quote is still valid YAML, but merges several ids
// into one entry.
import type { OperatorListFormat } from './formats.js';

const ID_SEPARATORS = /[\s\p{Cf}"'`‘’“”,;[\]{}]+/u;
// Short fragments of a damaged entry are ignored, so that a remark next to an id does not revoke a credential whose id
// is "2026".
const MIN_RECOVERED_ID_LENGTH = 8;

export const isMalformedEntry = (entry: string): boolean => ID_SEPARATORS.test(entry) || entry.startsWith('-');

/** Returns the normalized ids of a list's entries, plus the ids that can be recovered from damaged entries. */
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
