import { publicKeyOf } from '../pki/certificate.js';
import { claimedSubject } from './holder.js';
import { readCredential, type Credential } from './read/credential.js';
import { parentsNamed } from './read/powers.js';
import { parseToken } from './formats/credential-token.js';

const read = (text: unknown): Credential => readCredential(parseToken(text), {});

/** The did:keys of the holders of a credential's parents. It checks nothing, so the credential must have been verified. */
export function parentHoldersOf(credential: string): string[] {
  const parents = [...parentsNamed(read(credential).powers)];
  return [...new Set(parents.flatMap((parent) => claimedSubject(read(parent).keys, { publicKeyOf }) ?? []))];
}
