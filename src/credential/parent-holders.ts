import { getCertificateKey } from '../pki/certificate.js';
import { getUnverifiedSubject } from './holder.js';
import { readCredential, type ParsedCredential } from './read/credential.js';
import { collectParentJwts } from './read/powers.js';
import { parseCredentialToken } from './formats/index.js';

const readUnverifiedCredential = (text: unknown): ParsedCredential => readCredential(parseCredentialToken(text), {});

/** The did:keys of the holders of a credential's parents. It checks nothing, so the credential must have been verified. */
export function getParentHolderDids(credential: string): string[] {
  const parents = [...collectParentJwts(readUnverifiedCredential(credential).powers)];
  return [
    ...new Set(
      parents.flatMap(
        (parent) => getUnverifiedSubject(readUnverifiedCredential(parent).keys, { getCertificateKey }) ?? [],
      ),
    ),
  ];
}
