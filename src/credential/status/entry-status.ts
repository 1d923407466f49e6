// What a status list holds against one credential. Faults are phrased to follow "cannot be used:".
import { quote } from '../../common/text.js';
import { attesterEntries, speaksFor } from '../../mandate/signer-standing.js';
import { sameOrganization } from '../../mandate/taxonomy.js';
import type { Ground, OfKind, Word } from '../dependencies/model.js';
import type { CredentialTrustOptions } from '../options.js';
import type { Purpose } from '../read/status-entries.js';
import { assertHasEntry, NotConfirmed, statusAt } from './bits.js';
import { plainLine } from './formats.js';

type Listed = OfKind<Ground, 'list'>;
type List = OfKind<Word, 'list'>;

const TOKEN_VALUES = [undefined, 'revocation', 'suspension'] as const;

function checkSigner({ issuer, signer }: Listed, list: List, options: CredentialTrustOptions): void {
  if (!list.signer) throw new Error('it is not signed');
  const { identity, fingerprint } = list.signer;
  const ownList = fingerprint === signer && identity.organizationIdentifier !== undefined;
  if (ownList || speaksFor(issuer, identity, options) || attesterEntries(identity, options).length > 0) return;
  const who = `${quote(identity.commonName)} of ${quote(identity.organizationIdentifier)}`;
  throw new Error(`it is signed by ${who}, who speaks neither for the issuer ${quote(issuer)} nor for an attester`);
}

function tokenMark(issuer: string, index: number, list: List, options: CredentialTrustOptions): Purpose | undefined {
  assertHasEntry(list.bits, index, list.size);
  // Guessing the bit order from the compression could read a neighbour's bit, and admit a revoked credential.
  const writers = [issuer, list.signer?.identity.organizationIdentifier];
  const named = (id: string): boolean => writers.some((writer) => sameOrganization(writer, id));
  if (list.bits.gzip && !options.gzipStatusListIssuers.some(named)) {
    throw new Error(
      `it is gzip where the standard says zlib. DOME's issuer writes it so, with the high bit first; to read it that way, add ${quote(issuer)} to trust.gzipStatusListIssuers`,
    );
  }
  const value = statusAt(list.bits, index, list.size);
  if (value >= TOKEN_VALUES.length) throw new NotConfirmed(`it gives the credential the unknown status ${value}`);
  return TOKEN_VALUES[value];
}

/**
 * Throws `NotConfirmed` where the issuer's list has no valid status for this credential. Any other error means that the
 * issuer's list was not obtained or understood. The signer is checked first, so that a stranger's list ends no session.
 */
export function markOf(ground: Listed, list: List, options: CredentialTrustOptions): Purpose | undefined {
  const { entry, issuer } = ground;
  if (entry.kind === 'plain') return list.bits.bytes.includes(plainLine(entry.nonce)) ? entry.purpose : undefined;
  checkSigner(ground, list, options);
  if (entry.kind === 'token') return tokenMark(issuer, entry.index, list, options);
  assertHasEntry(list.bits, entry.index, entry.size);
  if (list.purposes.length === 0) throw new Error('it states no statusPurpose');
  if (!list.purposes.includes(entry.purpose)) {
    throw new NotConfirmed(
      `its statusPurpose is ${quote(list.purposes)}, and the credential's ${quote(entry.purpose)}`,
    );
  }
  return statusAt(list.bits, entry.index, entry.size) === 0 ? undefined : entry.purpose;
}
