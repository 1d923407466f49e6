// The credential issuer's metadata (OpenID4VCI 1.0 §12). The credential issuer is also its own authorization server.
import type { CredentialFormat } from '../../credential/verdict.js';
import { JWS_ALGORITHMS } from '../../jws/compact.js';
import { LEGACY_CREDENTIAL_TYPE_NAMES, type MandateKind } from '../../mandate/model.js';
import { CREDENTIAL_FORMATS } from '../../presentation/wallet-profiles.js';

/** The names and the colour with which wallets display the issuer and its credentials. */
export interface IssuerDisplay {
  issuerName: string;
  /** The text that precedes the credential type in each credential's display name. */
  credentialNamePrefix: string;
  /** The background colour of the credential's card in a wallet. The card's text is white. */
  backgroundColor: string;
}

export const PRE_AUTHORIZED_GRANT_TYPE = 'urn:ietf:params:oauth:grant-type:pre-authorized_code';

export const getCredentialConfigurationId = (kind: MandateKind, format: CredentialFormat): string =>
  `${LEGACY_CREDENTIAL_TYPE_NAMES[kind]}_${format === 'jwt_vc_json' ? 'jwt' : 'sd_jwt'}`;

const buildCredentialConfiguration = (kind: MandateKind, format: CredentialFormat, display: IssuerDisplay): object => ({
  format,
  ...(format === 'jwt_vc_json'
    ? { credential_definition: { type: ['VerifiableCredential', LEGACY_CREDENTIAL_TYPE_NAMES[kind]] } }
    : { vct: `learcredential.${kind}.sd.1` }),
  credential_signing_alg_values_supported: ['ES256'],
  cryptographic_binding_methods_supported: ['jwk', 'did:key', 'did:jwk'],
  proof_types_supported: { jwt: { proof_signing_alg_values_supported: JWS_ALGORITHMS } },
  credential_metadata: {
    display: [
      {
        name: `${display.credentialNamePrefix} ${LEGACY_CREDENTIAL_TYPE_NAMES[kind]}`,
        locale: 'en',
        background_color: display.backgroundColor,
        text_color: '#ffffff',
      },
    ],
  },
});

const CREDENTIAL_CONFIGURATIONS = (['employee', 'machine'] as const).flatMap((kind) =>
  CREDENTIAL_FORMATS.map((format) => ({ id: getCredentialConfigurationId(kind, format), kind, format })),
);

export const isCredentialConfigurationId = (id: string): boolean =>
  CREDENTIAL_CONFIGURATIONS.some((configuration) => configuration.id === id);

/**
 * Builds the credential issuer's and the authorization server's metadata, keyed by their names under `/.well-known/`.
 */
export const buildIssuerWellKnownDocuments = (issuer: string, display: IssuerDisplay): Record<string, object> => ({
  'openid-credential-issuer': {
    credential_issuer: issuer,
    credential_endpoint: `${issuer}/credential`,
    nonce_endpoint: `${issuer}/nonce`,
    display: [{ name: display.issuerName, locale: 'en' }],
    credential_configurations_supported: Object.fromEntries(
      CREDENTIAL_CONFIGURATIONS.map(({ id, kind, format }) => [
        id,
        buildCredentialConfiguration(kind, format, display),
      ]),
    ),
  },
  'oauth-authorization-server': {
    issuer,
    token_endpoint: `${issuer}/token`,
    grant_types_supported: [PRE_AUTHORIZED_GRANT_TYPE],
    token_endpoint_auth_methods_supported: ['none'],
    'pre-authorized_grant_anonymous_access_supported': true,
  },
});
