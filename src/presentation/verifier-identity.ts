import type { KeyObject } from 'node:crypto';
import type { JsonObject } from '../common/json.js';
import { sha256Base64url } from '../common/secrets.js';
import type { WalletProfile } from './wallet-profiles.js';

/** One of the gateway's P-256 signing keys. */
export interface DidSigner {
  /** Its did:key. */
  kid: string;
  privateKey: KeyObject;
}

/** The certificate by which wallets know the gateway. */
export interface VerifierCertificate {
  /** Base64 DER, leaf first, without the root. */
  x5c: string[];
  privateKey: KeyObject;
}

/** Who the gateway says it is in one request, and how it signs that. */
export interface VerifierIdentity {
  clientId: string;
  header: JsonObject;
  privateKey: KeyObject;
}

/** OpenID4VP §5.9.3. */
export function buildVerifierIdentity(
  form: WalletProfile['clientId'],
  { kid: did, privateKey }: DidSigner,
  certificate: VerifierCertificate | undefined,
  host: string,
): VerifierIdentity {
  const method = `${did}#${did.slice('did:key:'.length)}`;
  if (form === 'decentralized_identifier') return { clientId: `${form}:${did}`, header: { kid: method }, privateKey };
  if (form === 'did') return { clientId: did, header: { kid: method }, privateKey };
  if (form === 'dome') return { clientId: did, header: { kid: did }, privateKey };

  if (!certificate) throw new Error(`The ${form} client id needs wallet.certificate`);
  const name = form === 'x509_hash' ? sha256Base64url(Buffer.from(certificate.x5c[0] ?? '', 'base64')) : host;
  return { clientId: `${form}:${name}`, header: { x5c: certificate.x5c }, privateKey: certificate.privateKey };
}
