import { isObject } from '../../common/json.js';
import { quote } from '../../common/text.js';
import { readYaml } from '../../common/yaml.js';
import { foldCase, stripDidElsiPrefix } from '../../mandate/taxonomy.js';

/** One kind of list that the operator keeps. */
export interface OperatorListFormat {
  setting: string;
  /** For metrics. */
  label: string;
  /** Whether being on it counts against one, so that in doubt an id is taken as listed. */
  isDenylist: boolean;
  /** Throws where the bytes are not such a list: an error page must never pass for an empty one. */
  parse: (bytes: Uint8Array) => string[];
  /** The form in which ids are compared. */
  normalizeId: (id: string) => string;
}

function readYamlEntries(bytes: Uint8Array, keys: [string, ...string[]]): unknown {
  // The failsafe schema keeps an id such as 12e3 from becoming a number.
  const document = readYaml(bytes, { schema: 'failsafe' }).value;
  if (Array.isArray(document)) return document;
  const present = isObject(document) ? keys.filter((key) => key in document).map((key) => document[key]) : [];
  if (present.length !== 1) throw new Error(`it must be a list of ids, or have one key "${keys[0]}"`);
  return present[0];
}

const isBlank = (value: unknown): boolean =>
  value === null || (typeof value === 'string' && /^(|~|null)$/.test(value.trim()));

function parseIdEntries(entries: unknown): string[] {
  if (isBlank(entries)) return [];
  if (!Array.isArray(entries)) throw new Error(`${quote(entries)} stands where a list of ids belongs`);
  return entries
    .filter((entry) => !isBlank(entry))
    .map((entry) => {
      if (typeof entry !== 'string') throw new Error(`the entry ${quote(entry)} is not an id`);
      return entry.trim();
    });
}

export const REVOKED_CREDENTIALS_FORMAT: OperatorListFormat = {
  setting: 'trust.revokedCredentials',
  label: 'revoked-credentials',
  isDenylist: true,
  parse: (bytes) => parseIdEntries(readYamlEntries(bytes, ['revoked_credentials', 'revokedCredentials'])),
  // DOME's list holds bare UUIDs, and its credentials carry them both bare and as URNs.
  normalizeId: (id) => foldCase(id).replace(/^urn:uuid:/, ''),
};

export const PARTICIPANTS_FORMAT: OperatorListFormat = {
  setting: 'trust.participants',
  label: 'participants',
  isDenylist: false,
  parse(bytes) {
    const entries = readYamlEntries(bytes, ['trustedIssuers', 'trusted_issuers', 'participants']);
    return parseIdEntries(isObject(entries) ? Object.keys(entries) : entries);
  },
  normalizeId: (id) => foldCase(stripDidElsiPrefix(id)),
};
