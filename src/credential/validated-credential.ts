import type { TrustedSigner } from '../eidas/signer.js';
import type { ParentMandate } from '../mandate/delegation.js';
import type { SignerRole } from '../mandate/model.js';
import type { CredentialHolder } from './holder.js';
import type { X5cChain } from './jades.js';
import type { ParsedCredential } from './read/credential.js';

/** A credential that has passed every check except status and participation (docs/mandate.md, sections 1 to 6). */
export interface CredentialValidatedExceptStatus extends ParentMandate {
  credential: ParsedCredential;
  chain: X5cChain;
  signer: TrustedSigner;
  issuer: string;
  holder: CredentialHolder;
  standing: SignerRole;
  parents: CredentialValidatedExceptStatus[];
}
