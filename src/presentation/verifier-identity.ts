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
  clientIdScheme: WalletProfile['clientId'],
  { kid: did, privateKey }: DidSigner,
  certificate: VerifierCertificate | undefined,
  host: string,
): VerifierIdentity {
  const verificationMethod = `${did}#${did.slice('did:key:'.length)}`;
  if (clientIdScheme === 'decentralized_identifier')
    return { clientId: `${clientIdScheme}:${did}`, header: { kid: verificationMethod }, privateKey };
  if (clientIdScheme === 'did') return { clientId: did, header: { kid: verificationMethod }, privateKey };
  if (clientIdScheme === 'dome') return { clientId: did, header: { kid: did }, privateKey };

  if (!certificate) throw new Error(`The ${clientIdScheme} client id needs wallet.certificate`);
  const name = clientIdScheme === 'x509_hash' ? sha256Base64url(Buffer.from(certificate.x5c[0] ?? '', 'base64')) : host;
  return {
    clientId: `${clientIdScheme}:${name}`,
    header: { x5c: certificate.x5c },
    privateKey: certificate.privateKey,
  };
}
