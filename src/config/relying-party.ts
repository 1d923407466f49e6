import type { CredentialTrustOptions } from '../credential/options.js';
import { filterNonLearTypes } from '../credential/read/credential-kind.js';
import { buildVerifierIdentity } from '../presentation/verifier-identity.js';
import type { Config } from './schema.js';
import { resolveVerifierCertificate } from './verifier-certificate.js';
import { listWalletScopes } from './wallet-options.js';

/**
 * Lists the audiences that identify this gateway: its issuer URL, and every OpenID4VP client id that it may present to
 * a wallet.
 */
function listGatewayAudiences(config: Config): string[] {
  const { hostname } = new URL(config.issuer);
  const certificates = listWalletScopes(config).flatMap(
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
export const buildVerifierOptions = (config: Config): Config['trust'] & CredentialTrustOptions => ({
  ...config.trust,
  extraTypes: config.wallet.extraTypes,
  clientTypes: filterNonLearTypes(listWalletScopes(config).flatMap(({ credentialTypes }) => credentialTypes)),
  audiences: listGatewayAudiences(config),
  operator: config.gate.organization,
});
