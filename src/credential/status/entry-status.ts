// What a status list holds against one credential. Faults are phrased to follow "cannot be used:".
import { quote } from '../../common/text.js';
import { findMatchingAttesters, canSignForOrganization } from '../../mandate/signer-standing.js';
import { isSameOrganization } from '../../mandate/taxonomy.js';
import type { StatusDependency, OfKind, StatusSnapshot } from '../dependencies/model.js';
import type { CredentialTrustOptions } from '../options.js';
import type { StatusPurpose } from '../read/status-entries.js';
import { assertHasEntry, readStatusValue } from './bits.js';
import { NotConfirmed } from './errors.js';
import { encodePlainListNonce } from './formats.js';

type StatusListDependency = OfKind<StatusDependency, 'list'>;
type StatusListSnapshot = OfKind<StatusSnapshot, 'list'>;

const TOKEN_STATUS_VALUES = [undefined, 'revocation', 'suspension'] as const;

function checkStatusListSigner(
  { issuer, signer }: StatusListDependency,
  list: StatusListSnapshot,
  options: CredentialTrustOptions,
): void {
  if (!list.signer) throw new Error('it is not signed');
  const { identity, fingerprint } = list.signer;
  const ownList = fingerprint === signer && identity.organizationIdentifier !== undefined;
  if (
    ownList ||
    canSignForOrganization(issuer, identity, options) ||
    findMatchingAttesters(identity, options).length > 0
  )
    return;
  const who = `${quote(identity.commonName)} of ${quote(identity.organizationIdentifier)}`;
  throw new Error(`it is signed by ${who}, who speaks neither for the issuer ${quote(issuer)} nor for an attester`);
}

function readTokenListStatus(
  issuer: string,
  index: number,
  list: StatusListSnapshot,
  options: CredentialTrustOptions,
): StatusPurpose | undefined {
  assertHasEntry(list.bits, index, list.size);
  // Guessing the bit order from the compression could read a neighbour's bit, and admit a revoked credential.
  const writers = [issuer, list.signer?.identity.organizationIdentifier];
  const named = (id: string): boolean => writers.some((writer) => isSameOrganization(writer, id));
  if (list.bits.gzip && !options.gzipStatusListIssuers.some(named)) {
    throw new Error(
      `it is gzip where the standard says zlib. DOME's issuer writes it so, with the high bit first; to read it that way, add ${quote(issuer)} to trust.gzipStatusListIssuers`,
    );
  }
  const value = readStatusValue(list.bits, index, list.size);
  if (value >= TOKEN_STATUS_VALUES.length)
    throw new NotConfirmed(`it gives the credential the unknown status ${value}`);
  return TOKEN_STATUS_VALUES[value];
}

/**
 * Throws `NotConfirmed` where the issuer's list has no valid status for this credential. Any other error means that the
 * issuer's list was not obtained or understood. The signer is checked first, so that a stranger's list ends no session.
 */
export function readEntryStatus(
  ground: StatusListDependency,
  list: StatusListSnapshot,
  options: CredentialTrustOptions,
): StatusPurpose | undefined {
  const { entry, issuer } = ground;
  if (entry.kind === 'plain')
    return list.bits.bytes.includes(encodePlainListNonce(entry.nonce)) ? entry.purpose : undefined;
  checkStatusListSigner(ground, list, options);
  if (entry.kind === 'token') return readTokenListStatus(issuer, entry.index, list, options);
  assertHasEntry(list.bits, entry.index, entry.size);
  if (list.purposes.length === 0) throw new Error('it states no statusPurpose');
  if (!list.purposes.includes(entry.purpose)) {
    throw new NotConfirmed(
      `its statusPurpose is ${quote(list.purposes)}, and the credential's ${quote(entry.purpose)}`,
    );
  }
  return readStatusValue(list.bits, entry.index, entry.size) === 0 ? undefined : entry.purpose;
}
