import { isObject } from '../../common/json.js';
import { quoteUntrustedValue } from '../../common/text.js';
import { readYaml } from '../../common/yaml.js';
import { foldCase, stripDidElsiPrefix } from '../../mandate/taxonomy.js';

/** Describes one kind of operator-maintained id list: revoked credentials or participants. */
export interface OperatorIdListFormat {
  setting: string;
  /** The list's name in metric labels. */
  label: string;
  /**
   * True if being listed causes a rejection. Ids recovered from a damaged entry of a denylist are treated as listed.
   */
  isDenylist: boolean;
  /**
   * Parses a list document into ids. It throws on any other content, so that an HTML error page is never mistaken for
   * an empty list.
   */
  parse: (bytes: Uint8Array) => string[];
  /** Converts an id to the canonical form that is used for comparison. */
  normalizeId: (id: string) => string;
}

function readYamlIdListEntries(bytes: Uint8Array, keys: [string, ...string[]]): unknown {
  // YAML's failsafe schema reads every scalar as a string, so an id such as 12e3 does not become a number.
  const document = readYaml(bytes, { schema: 'failsafe' }).value;
  if (Array.isArray(document)) return document;
  const present = isObject(document) ? keys.filter((key) => key in document).map((key) => document[key]) : [];
  if (present.length !== 1) throw new Error(`it must be a list of ids, or have one key "${keys[0]}"`);
  return present[0];
}

const isBlankOrYamlNull = (value: unknown): boolean =>
  value === null || (typeof value === 'string' && /^(|~|null)$/.test(value.trim()));

function parseIdEntries(entries: unknown): string[] {
  if (isBlankOrYamlNull(entries)) return [];
  if (!Array.isArray(entries)) throw new Error(`${quoteUntrustedValue(entries)} stands where a list of ids belongs`);
  return entries
    .filter((entry) => !isBlankOrYamlNull(entry))
    .map((entry) => {
      if (typeof entry !== 'string') throw new Error(`the entry ${quoteUntrustedValue(entry)} is not an id`);
      return entry.trim();
    });
}

export const REVOKED_CREDENTIALS_LIST_FORMAT: OperatorIdListFormat = {
  setting: 'trust.revokedCredentials',
  label: 'revoked-credentials',
  isDenylist: true,
  parse: (bytes) => parseIdEntries(readYamlIdListEntries(bytes, ['revoked_credentials', 'revokedCredentials'])),
  // DOME's revocation list contains bare UUIDs, while its credentials use both bare UUIDs and `urn:uuid:` ids.
  normalizeId: (id) => foldCase(id).replace(/^urn:uuid:/, ''),
};

export const PARTICIPANT_LIST_FORMAT: OperatorIdListFormat = {
  setting: 'trust.participants',
  label: 'participants',
  isDenylist: false,
  parse(bytes) {
    const entries = readYamlIdListEntries(bytes, ['trustedIssuers', 'trusted_issuers', 'participants']);
    return parseIdEntries(isObject(entries) ? Object.keys(entries) : entries);
  },
  normalizeId: (id) => foldCase(stripDidElsiPrefix(id)),
};

// A missing dash or a stray quote is still valid YAML, but merges several ids into one list entry.
const MERGED_ID_SEPARATOR_PATTERN = /[\s\p{Cf}"'`‘’“”,;[\]{}]+/u;
// Short fragments of a damaged entry are ignored, so that a remark next to an id does not revoke a credential whose id
// is "2026".
const MIN_SALVAGED_LIST_ID_LENGTH = 8;

export const isMalformedIdListEntry = (entry: string): boolean =>
  MERGED_ID_SEPARATOR_PATTERN.test(entry) || entry.startsWith('-');

/** Returns the normalized ids of a list's entries, plus the ids that can be recovered from damaged entries. */
export function normalizeAndSalvageListIds(
  entries: readonly string[],
  format: OperatorIdListFormat,
  previousIds: ReadonlySet<string>,
): Set<string> {
  const recovered = entries
    .filter(isMalformedIdListEntry)
    .flatMap((entry) => entry.split(MERGED_ID_SEPARATOR_PATTERN))
    .map((fragment) => format.normalizeId(fragment.replace(/^-/, '')))
    .filter((key) => previousIds.has(key) || (format.isDenylist && key.length >= MIN_SALVAGED_LIST_ID_LENGTH));
  return new Set([...entries.map(format.normalizeId), ...recovered]);
}
