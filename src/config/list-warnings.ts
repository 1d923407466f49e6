import { readFileSync } from 'node:fs';
import { quote } from '../common/text.js';
import {
  isMalformedEntry,
  PARTICIPANTS_FORMAT,
  REVOKED_CREDENTIALS_FORMAT,
  type OperatorListFormat,
} from '../credential/operator-lists/formats.js';
import type { CredentialTrustOptions, OperatorListOptions } from '../credential/options.js';
import type { Finding } from './finding.js';

function findMalformedIds(key: string, list: OperatorListOptions | undefined, format: OperatorListFormat): Finding[] {
  const warn = (entries: string[], prefix = ''): Finding[] =>
    entries.filter(isMalformedEntry).map((entry) => ({
      path: ['trust', key],
      message: `${prefix}${quote(entry)} is no id: look for a missing dash, or a stray quote or comma`,
    }));
  const files = (list?.sources ?? []).filter((source) => 'file' in source);
  return [
    ...warn(list?.ids ?? []),
    ...files.flatMap(({ file }) => warn(format.parse(readFileSync(file)), `${file}: `)),
  ];
}

/** Warns about entries in the lists of revoked credentials and participants that are valid YAML, but cannot be ids. */
export const findIdListWarnings = ({ revokedCredentials, participants }: CredentialTrustOptions): Finding[] => [
  ...findMalformedIds('revokedCredentials', revokedCredentials, REVOKED_CREDENTIALS_FORMAT),
  ...findMalformedIds('participants', participants, PARTICIPANTS_FORMAT),
];
