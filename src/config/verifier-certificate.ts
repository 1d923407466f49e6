import { X509Certificate } from 'node:crypto';
import type { ClientWalletOptions } from '../presentation/client-wallet-options.js';
import type { VerifierCertificate } from '../presentation/verifier-identity.js';
import type { Config } from './schema.js';

const isSelfSigned = (certificate: X509Certificate): boolean => certificate.verify(certificate.publicKey);

/** Joins a client's certificate, or else the gateway's, with its key. Throws if that is not among the configured ones. */
export function resolveVerifierCertificate(
  { wallet, signingKeys }: Pick<Config, 'wallet' | 'signingKeys'>,
  own: Partial<ClientWalletOptions> = {},
): (VerifierCertificate & { leaf: X509Certificate; selfSigned: boolean }) | undefined {
  const chain = (own.certificate ?? wallet.certificate)?.map(({ der }) => new X509Certificate(der));
  if (!chain) return undefined;
  const [leaf, ...others] = chain;
  const named = own.certificateKey ?? wallet.certificateKey;
  const keys = named ? [named, ...(own.certificate && !own.certificateKey ? signingKeys : [])] : signingKeys;
  const key = keys.find(({ alg, privateKey }) => alg === 'ES256' && leaf?.checkPrivateKey(privateKey));
  if (!leaf || !key) {
    throw new Error('its first certificate is for no P-256 key in wallet.certificateKey or signingKeys');
  }
  // HAIP §5 keeps the trust anchor out of x5c.
  const x5c = [leaf, ...others.filter((other) => !isSelfSigned(other))].map(({ raw }) => raw.toString('base64'));
  return { x5c, privateKey: key.privateKey, leaf, selfSigned: isSelfSigned(leaf) };
}
