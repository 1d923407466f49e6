import { isObject } from '../../common/json.js';
import { INPUT_LIMITS } from '../../common/limits.js';
import { quoteUntrustedValue } from '../../common/text.js';
import { foldCase } from '../../mandate/taxonomy.js';
import { ClaimReader } from './claim-reader.js';

export type StatusPurpose = 'revocation' | 'suspension';

export type StatusEntry =
  | { kind: 'bitstring'; url: string; index: number; size: number; purpose: StatusPurpose }
  | { kind: 'token'; url: string; index: number }
  | { kind: 'plain'; url: string; nonce: string; purpose: StatusPurpose }
  // An unsupported status entry. Whether it causes a rejection is decided later, by the `trust.status` setting.
  | { kind: 'unknown'; issue: string; isMessage?: true };

const MAX_BITS_PER_STATUS_ENTRY = 32;

const createUnsupportedStatusEntry = (claims: ClaimReader, name: string): StatusEntry & { kind: 'unknown' } => ({
  kind: 'unknown',
  issue: `${claims.pathTo(name)} holds ${quoteUntrustedValue(claims.get(name))}`,
});

function parseNonNegativeInteger(value: unknown): number | undefined {
  const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
  return typeof number === 'number' && Number.isSafeInteger(number) && number >= 0 ? number : undefined;
}

function readW3cStatusEntry(entry: ClaimReader): StatusEntry | undefined {
  const types = entry.getList('type', INPUT_LIMITS.statusEntries);
  const isPlainList = types.includes('PlainListEntity');
  if (!isPlainList && !types.includes('BitstringStatusListEntry') && !types.includes('StatusList2021Entry')) {
    return createUnsupportedStatusEntry(entry, 'type');
  }
  const statedPurpose = entry.get('statusPurpose') ?? 'revocation';
  const purpose = typeof statedPurpose === 'string' ? foldCase(statedPurpose) : undefined;
  // Bitstring Status List §2.1: the purpose "refresh" only signals that a newer credential exists, so the entry is
  // ignored.
  if (purpose === 'refresh') return undefined;
  if (purpose === 'message') return { ...createUnsupportedStatusEntry(entry, 'statusPurpose'), isMessage: true };
  if (purpose !== 'revocation' && purpose !== 'suspension') return createUnsupportedStatusEntry(entry, 'statusPurpose');
  const url = entry.get('statusListCredential');
  if (typeof url !== 'string') return createUnsupportedStatusEntry(entry, 'statusListCredential');

  const position = entry.get('statusListIndex');
  const index = parseNonNegativeInteger(position);
  if (isPlainList) {
    const nonce = typeof position === 'string' ? position : index?.toString();
    return nonce ? { kind: 'plain', url, nonce, purpose } : createUnsupportedStatusEntry(entry, 'statusListIndex');
  }
  if (index === undefined) return createUnsupportedStatusEntry(entry, 'statusListIndex');
  const size = parseNonNegativeInteger(entry.get('statusSize') ?? 1);
  if (!size || size > MAX_BITS_PER_STATUS_ENTRY) return createUnsupportedStatusEntry(entry, 'statusSize');
  return { kind: 'bitstring', url, index, size, purpose };
}

function readTokenStatusEntry(envelope: ClaimReader): StatusEntry {
  const status = isObject(envelope.get('status')) ? envelope.getObject('status') : undefined;
  const list = isObject(status?.get('status_list')) ? status?.getObject('status_list') : undefined;
  if (!list) return createUnsupportedStatusEntry(envelope, 'status');
  const url = list.get('uri');
  if (typeof url !== 'string') return createUnsupportedStatusEntry(list, 'uri');
  const index = parseNonNegativeInteger(list.get('idx'));
  return index === undefined ? createUnsupportedStatusEntry(list, 'idx') : { kind: 'token', url, index };
}

/**
 * Reads both W3C `credentialStatus` and Token Status List `status` claims, whatever the credential's format. Ignoring
 * either claim could admit a revoked credential.
 */
function readW3cAndTokenStatusEntries(envelope: ClaimReader): StatusEntry[] {
  envelope.assertFullyDisclosed('credentialStatus');
  envelope.assertFullyDisclosed('status');
  const entries = envelope
    .getList('credentialStatus', INPUT_LIMITS.statusEntries)
    .map((entry) =>
      isObject(entry)
        ? readW3cStatusEntry(new ClaimReader(entry, envelope.pathTo('credentialStatus')))
        : createUnsupportedStatusEntry(envelope, 'credentialStatus'),
    );
  if (envelope.get('status') !== undefined) entries.push(readTokenStatusEntry(envelope));
  return entries.filter((entry) => entry !== undefined);
}

const isRevocationStatusEntry = (entry: StatusEntry): boolean =>
  entry.kind === 'token' || (entry.kind !== 'unknown' && entry.purpose === 'revocation');

/**
 * Reads all status entries of a credential. An entry with the purpose "message" has an issuer-defined meaning, so it is
 * ignored only if another entry covers revocation.
 */
export function readStatusEntries(envelopes: readonly ClaimReader[]): StatusEntry[] {
  const entries = envelopes.flatMap(readW3cAndTokenStatusEntries);
  return entries.some(isRevocationStatusEntry) ? entries.filter((entry) => !('isMessage' in entry)) : entries;
}
