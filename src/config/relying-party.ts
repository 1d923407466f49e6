import type { CredentialTrustOptions } from '../credential/options.js';
import { clientTypesIn } from '../credential/read/credential-kind.js';
import { identityFor } from '../presentation/verifier-identity.js';
import type { Config } from './schema.js';
import { verifierCertificate } from './verifier-certificate.js';
import { askersOf } from './wallet-options.js';

/** The gateway's address, and every client id by which a wallet may know it. */
function audiencesOf(config: Config): string[] {
  const { hostname } = new URL(config.issuer);
  const certificates = askersOf(config).flatMap(({ own }) => verifierCertificate(config, own) ?? []);
  const identities = config.signingKeys.flatMap((key) => [
    ...(['did', 'decentralized_identifier'] as const).map((form) => identityFor(form, key, undefined, hostname)),
    ...(['x509_hash', 'x509_san_dns'] as const).flatMap((form) =>
      certificates.map((certificate) => identityFor(form, key, certificate, hostname)),
    ),
  ]);
  return [...new Set([config.issuer, ...identities.map(({ clientId }) => clientId)])];
}

/** `trust`, with what the verifier has to know of the other sections. */
export const verifierOptions = (config: Config): Config['trust'] & CredentialTrustOptions => ({
  ...config.trust,
  extraTypes: config.wallet.extraTypes,
  clientTypes: clientTypesIn(askersOf(config).flatMap(({ credentialTypes }) => credentialTypes)),
  audiences: audiencesOf(config),
  operator: config.gate.organization,
});
