import { isObject } from '../../common/json.js';
import { LIMITS } from '../../common/limits.js';
import { quote } from '../../common/text.js';
import { foldName } from '../../mandate/taxonomy.js';
import { Fields } from './claim-reader.js';

export type Purpose = 'revocation' | 'suspension';

export type StatusEntry =
  | { kind: 'bitstring'; url: string; index: number; size: number; purpose: Purpose }
  | { kind: 'token'; url: string; index: number }
  | { kind: 'plain'; url: string; nonce: string; purpose: Purpose }
  // Not a refusal yet: what follows from it depends on `trust.status`.
  | { kind: 'unknown'; fault: string; isMessage?: true };

const MAX_STATUS_SIZE = 32;

const unknown = (fields: Fields, name: string): StatusEntry & { kind: 'unknown' } => ({
  kind: 'unknown',
  fault: `${fields.at(name)} holds ${quote(fields.get(name))}`,
});

function wholeNumber(value: unknown): number | undefined {
  const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
  return typeof number === 'number' && Number.isSafeInteger(number) && number >= 0 ? number : undefined;
}

function w3cEntry(entry: Fields): StatusEntry | undefined {
  const types = entry.list('type', LIMITS.statusEntries);
  const plain = types.includes('PlainListEntity');
  if (!plain && !types.includes('BitstringStatusListEntry') && !types.includes('StatusList2021Entry')) {
    return unknown(entry, 'type');
  }
  const stated = entry.get('statusPurpose') ?? 'revocation';
  const purpose = typeof stated === 'string' ? foldName(stated) : undefined;
  // Bitstring Status List §2.1: "refresh" says that a newer credential exists, and does not invalidate this one.
  if (purpose === 'refresh') return undefined;
  if (purpose === 'message') return { ...unknown(entry, 'statusPurpose'), isMessage: true };
  if (purpose !== 'revocation' && purpose !== 'suspension') return unknown(entry, 'statusPurpose');
  const url = entry.get('statusListCredential');
  if (typeof url !== 'string') return unknown(entry, 'statusListCredential');

  const position = entry.get('statusListIndex');
  const index = wholeNumber(position);
  if (plain) {
    const nonce = typeof position === 'string' ? position : index?.toString();
    return nonce ? { kind: 'plain', url, nonce, purpose } : unknown(entry, 'statusListIndex');
  }
  if (index === undefined) return unknown(entry, 'statusListIndex');
  const size = wholeNumber(entry.get('statusSize') ?? 1);
  if (!size || size > MAX_STATUS_SIZE) return unknown(entry, 'statusSize');
  return { kind: 'bitstring', url, index, size, purpose };
}

function tokenEntry(envelope: Fields): StatusEntry {
  const status = isObject(envelope.get('status')) ? envelope.object('status') : undefined;
  const list = isObject(status?.get('status_list')) ? status?.object('status_list') : undefined;
  if (!list) return unknown(envelope, 'status');
  const url = list.get('uri');
  if (typeof url !== 'string') return unknown(list, 'uri');
  const index = wholeNumber(list.get('idx'));
  return index === undefined ? unknown(list, 'idx') : { kind: 'token', url, index };
}

/** Either kind of pointer counts in either format: passing one over would admit a revoked credential. */
function entriesIn(envelope: Fields): StatusEntry[] {
  envelope.assertWhole('credentialStatus');
  envelope.assertWhole('status');
  const entries = envelope
    .list('credentialStatus', LIMITS.statusEntries)
    .map((entry) =>
      isObject(entry)
        ? w3cEntry(new Fields(entry, envelope.at('credentialStatus')))
        : unknown(envelope, 'credentialStatus'),
    );
  if (envelope.get('status') !== undefined) entries.push(tokenEntry(envelope));
  return entries.filter((entry) => entry !== undefined);
}

const tellsRevocation = (entry: StatusEntry): boolean =>
  entry.kind === 'token' || (entry.kind !== 'unknown' && entry.purpose === 'revocation');

/** Only its issuer knows what a message means, so it is passed over only where another entry tells of revocation. */
export function readStatusEntries(envelopes: readonly Fields[]): StatusEntry[] {
  const entries = envelopes.flatMap(entriesIn);
  return entries.some(tellsRevocation) ? entries.filter((entry) => !('isMessage' in entry)) : entries;
}
