import type { KeyObject } from 'node:crypto';
import type { JsonObject } from '../common/json.js';
import { sha256Base64url } from '../common/secrets.js';
import type { WalletProfile } from './wallet-profiles.js';

/** One of the gateway's P-256 signing keys. */
export interface GatewayDidSigningKey {
  /** The signing key's identifier, which is its did:key. */
  kid: string;
  privateKey: KeyObject;
}

/** The X.509 certificate and private key with which the gateway authenticates itself to wallets. */
export interface VerifierCertificate {
  /** The certificate chain as base64 DER, leaf first, without the root certificate. */
  x5c: string[];
  privateKey: KeyObject;
}

/**
 * The `client_id` that the gateway uses in an OpenID4VP request, with the JWS header and private key for signing that
 * request.
 */
export interface VerifierIdentity {
  clientId: string;
  header: JsonObject;
  privateKey: KeyObject;
}

/** Builds the gateway's `client_id` and signing header for the given client identifier prefix (OpenID4VP §5.9.3). */
export function buildVerifierIdentity(
  clientIdScheme: WalletProfile['clientId'],
  { kid: did, privateKey }: GatewayDidSigningKey,
  certificate: VerifierCertificate | undefined,
  host: string,
): VerifierIdentity {
  const verificationMethod = `${did}#${did.slice('did:key:'.length)}`;
  if (clientIdScheme === 'decentralized_identifier') {
    return { clientId: `${clientIdScheme}:${did}`, header: { kid: verificationMethod }, privateKey };
  }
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
