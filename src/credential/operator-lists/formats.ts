import { isObject } from '../../common/json.js';
import { quote } from '../../common/text.js';
import { readYaml } from '../../common/yaml.js';
import { foldName, organizationId } from '../../mandate/taxonomy.js';

/** One kind of list that the operator keeps. */
export interface ListFormat {
  setting: string;
  /** For metrics. */
  label: string;
  /** Whether being on it counts against one, so that in doubt an id is taken as listed. */
  refuses: boolean;
  /** Throws where the bytes are not such a list: an error page must never pass for an empty one. */
  parse: (bytes: Uint8Array) => string[];
  /** The form in which ids are compared. */
  keyOf: (id: string) => string;
}

function entriesUnder(bytes: Uint8Array, keys: [string, ...string[]]): unknown {
  // The failsafe schema keeps an id such as 12e3 from becoming a number.
  const document = readYaml(bytes, { schema: 'failsafe' }).value;
  if (Array.isArray(document)) return document;
  const present = isObject(document) ? keys.filter((key) => key in document).map((key) => document[key]) : [];
  if (present.length !== 1) throw new Error(`it must be a list of ids, or have one key "${keys[0]}"`);
  return present[0];
}

const isBlank = (value: unknown): boolean =>
  value === null || (typeof value === 'string' && /^(|~|null)$/.test(value.trim()));

function idsIn(entries: unknown): string[] {
  if (isBlank(entries)) return [];
  if (!Array.isArray(entries)) throw new Error(`${quote(entries)} stands where a list of ids belongs`);
  return entries
    .filter((entry) => !isBlank(entry))
    .map((entry) => {
      if (typeof entry !== 'string') throw new Error(`the entry ${quote(entry)} is not an id`);
      return entry.trim();
    });
}

export const REVOKED_CREDENTIALS: ListFormat = {
  setting: 'trust.revokedCredentials',
  label: 'revoked-credentials',
  refuses: true,
  parse: (bytes) => idsIn(entriesUnder(bytes, ['revoked_credentials', 'revokedCredentials'])),
  // DOME's list holds bare UUIDs, and its credentials carry them both bare and as URNs.
  keyOf: (id) => foldName(id).replace(/^urn:uuid:/, ''),
};

export const PARTICIPANTS: ListFormat = {
  setting: 'trust.participants',
  label: 'participants',
  refuses: false,
  parse(bytes) {
    const entries = entriesUnder(bytes, ['trustedIssuers', 'trusted_issuers', 'participants']);
    return idsIn(isObject(entries) ? Object.keys(entries) : entries);
  },
  keyOf: (id) => foldName(organizationId(id)),
};
