import type { CredentialTrustOptions } from '../credential/options.js';
import { keepNonLearCredentialTypes } from '../credential/read/credential-kind.js';
import { buildVerifierIdentity } from '../presentation/verifier-identity.js';
import type { Config } from './schema.js';
import { resolveVerifierCertificate } from './verifier-certificate.js';
import { listWalletConfigEntries } from './wallet-options.js';

/**
 * Lists the audiences that identify this gateway: its issuer URL, and every OpenID4VP client id that it may present to
 * a wallet.
 */
function listGatewayAudiences(config: Config): string[] {
  const { hostname } = new URL(config.issuer);
  const certificates = listWalletConfigEntries(config).flatMap(
    ({ overrides }) => resolveVerifierCertificate(config, overrides) ?? [],
  );
  const identities = config.signingKeys.flatMap((key) => [
    ...(['did', 'decentralized_identifier'] as const).map((form) =>
      buildVerifierIdentity(form, key, undefined, hostname),
    ),
    ...(['x509_hash', 'x509_san_dns'] as const).flatMap((form) =>
      certificates.map((certificate) => buildVerifierIdentity(form, key, certificate, hostname)),
    ),
  ]);
  return [...new Set([config.issuer, ...identities.map(({ clientId }) => clientId)])];
}

/**
 * Builds the credential verifier's options: the `trust` section, plus the values that the verifier needs from other
 * sections.
 */
export const buildCredentialVerifierOptions = (config: Config): Config['trust'] & CredentialTrustOptions => ({
  ...config.trust,
  extraTypes: config.wallet.extraTypes,
  clientTypes: keepNonLearCredentialTypes(
    listWalletConfigEntries(config).flatMap(({ credentialTypes }) => credentialTypes),
  ),
  audiences: listGatewayAudiences(config),
  operator: config.gate.organization,
});
