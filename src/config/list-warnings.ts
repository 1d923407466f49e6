import { readFileSync } from 'node:fs';
import { quote } from '../common/text.js';
import { isNoId } from '../credential/operator-lists/entries.js';
import { PARTICIPANTS, REVOKED_CREDENTIALS, type ListFormat } from '../credential/operator-lists/formats.js';
import type { CredentialTrustOptions, IdList } from '../credential/options.js';
import type { Finding } from './finding.js';

function noIdsIn(key: string, list: IdList | undefined, format: ListFormat): Finding[] {
  const warn = (entries: string[], place = ''): Finding[] =>
    entries.filter(isNoId).map((entry) => ({
      path: ['trust', key],
      message: `${place}${quote(entry)} is no id: look for a missing dash, or a stray quote or comma`,
    }));
  const files = (list?.sources ?? []).filter((source) => 'file' in source);
  return [
    ...warn(list?.ids ?? []),
    ...files.flatMap(({ file }) => warn(format.parse(readFileSync(file)), `${file}: `)),
  ];
}

/** Entries of the operator's lists that are valid YAML, and yet cannot be what was meant. */
export const listWarnings = ({ revokedCredentials, participants }: CredentialTrustOptions): Finding[] => [
  ...noIdsIn('revokedCredentials', revokedCredentials, REVOKED_CREDENTIALS),
  ...noIdsIn('participants', participants, PARTICIPANTS),
];
