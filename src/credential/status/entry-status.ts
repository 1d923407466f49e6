// Reads one credential's status from a status list. Error messages here complete the sentence "The list cannot be used: …".
import { quoteUntrustedValue } from '../../common/text.js';
import { findMatchingAttesters, canSignForOrganization } from '../../mandate/signer-standing.js';
import { isSameOrganization } from '../../mandate/taxonomy.js';
import type { StatusDependency, ExtractByKind, StatusSnapshot } from '../dependencies/model.js';
import type { CredentialTrustOptions } from '../options.js';
import type { StatusPurpose } from '../read/status-entries.js';
import { NotConfirmed, assertStatusIndexInRange, readStatusValue } from './bits.js';
import { toSearchableNonceLine } from './formats.js';

type StatusListDependency = ExtractByKind<StatusDependency, 'list'>;
type StatusListSnapshot = ExtractByKind<StatusSnapshot, 'list'>;

const STATUS_PURPOSE_BY_TOKEN_LIST_VALUE = [undefined, 'revocation', 'suspension'] as const;

function checkStatusListSigner(
  { issuer, signer }: StatusListDependency,
  list: StatusListSnapshot,
  options: CredentialTrustOptions,
): void {
  if (!list.signer) throw new Error('it is not signed');
  const { identity, fingerprint } = list.signer;
  const isSignedByCredentialSigner = fingerprint === signer && identity.organizationIdentifier !== undefined;
  if (
    isSignedByCredentialSigner ||
    canSignForOrganization(issuer, identity, options) ||
    findMatchingAttesters(identity, options).length > 0
  ) {
    return;
  }
  const signerName = `${quoteUntrustedValue(identity.commonName)} of ${quoteUntrustedValue(identity.organizationIdentifier)}`;
  throw new Error(
    `it is signed by ${signerName}, who speaks neither for the issuer ${quoteUntrustedValue(issuer)} nor for an attester`,
  );
}

function readEntryStatusFromTokenList(
  issuer: string,
  index: number,
  list: StatusListSnapshot,
  options: CredentialTrustOptions,
): StatusPurpose | undefined {
  assertStatusIndexInRange(list.bits, index, list.size);
  // The bit order is never guessed from the compression: a wrong guess reads another entry and could admit a revoked credential.
  const publishers = [issuer, list.signer?.identity.organizationIdentifier];
  const isPublisher = (id: string): boolean => publishers.some((publisher) => isSameOrganization(publisher, id));
  if (list.bits.gzip && !options.gzipStatusListIssuers.some(isPublisher)) {
    throw new Error(
      `it is gzip where the standard says zlib. DOME's issuer writes it so, with the high bit first; to read it that way, add ${quoteUntrustedValue(issuer)} to trust.gzipStatusListIssuers`,
    );
  }
  const value = readStatusValue(list.bits, index, list.size);
  if (value >= STATUS_PURPOSE_BY_TOKEN_LIST_VALUE.length) {
    throw new NotConfirmed(`it gives the credential the unknown status ${value}`);
  }
  return STATUS_PURPOSE_BY_TOKEN_LIST_VALUE[value];
}

/**
 * Returns whether the credential is revoked or suspended, or undefined if it is valid. Throws `NotConfirmed` if the
 * issuer's list has no valid entry for the credential, and another error if the list is not the issuer's or is not
 * understood. The signer is checked first, so that a list from an unauthorised signer cannot end a session.
 */
export function readCredentialStatusFromList(
  dependency: StatusListDependency,
  list: StatusListSnapshot,
  options: CredentialTrustOptions,
): StatusPurpose | undefined {
  const { entry, issuer } = dependency;
  if (entry.kind === 'plain') {
    return list.bits.bytes.includes(toSearchableNonceLine(entry.nonce)) ? entry.purpose : undefined;
  }
  checkStatusListSigner(dependency, list, options);
  if (entry.kind === 'token') return readEntryStatusFromTokenList(issuer, entry.index, list, options);
  assertStatusIndexInRange(list.bits, entry.index, entry.size);
  if (list.purposes.length === 0) throw new Error('it states no statusPurpose');
  if (!list.purposes.includes(entry.purpose)) {
    throw new NotConfirmed(
      `its statusPurpose is ${quoteUntrustedValue(list.purposes)}, and the credential's ${quoteUntrustedValue(entry.purpose)}`,
    );
  }
  return readStatusValue(list.bits, entry.index, entry.size) === 0 ? undefined : entry.purpose;
}
