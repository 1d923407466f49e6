import { X509Certificate } from 'node:crypto';
import type { ClientWalletOptions } from '../presentation/wallet-profiles.js';
import type { VerifierCertificate } from '../presentation/verifier-identity.js';
import type { Config } from './schema.js';

const isSelfSigned = (certificate: X509Certificate): boolean => certificate.verify(certificate.publicKey);

/**
 * Returns the certificate chain and private key that sign requests to wallets: the client's own certificate, or else
 * the gateway's. Throws if no configured key matches the certificate.
 */
export function resolveVerifierCertificate(
  { wallet, signingKeys }: Pick<Config, 'wallet' | 'signingKeys'>,
  overrides: Partial<ClientWalletOptions> = {},
): (VerifierCertificate & { leaf: X509Certificate; selfSigned: boolean }) | undefined {
  const chain = (overrides.certificate ?? wallet.certificate)?.map(({ der }) => new X509Certificate(der));
  if (!chain) return undefined;
  const [leaf, ...others] = chain;
  const configuredKey = overrides.certificateKey ?? wallet.certificateKey;
  const keys = configuredKey
    ? [configuredKey, ...(overrides.certificate && !overrides.certificateKey ? signingKeys : [])]
    : signingKeys;
  const key = keys.find(({ alg, privateKey }) => alg === 'ES256' && leaf?.checkPrivateKey(privateKey));
  if (!leaf || !key) {
    throw new Error('its first certificate is for no P-256 key in wallet.certificateKey or signingKeys');
  }
  // HAIP §5: the `x5c` header must not include the trust anchor, so self-signed CA certificates are left out.
  const x5c = [leaf, ...others.filter((other) => !isSelfSigned(other))].map(({ raw }) => raw.toString('base64'));
  return { x5c, privateKey: key.privateKey, leaf, selfSigned: isSelfSigned(leaf) };
}
