import { APPROVAL_TYPE } from '../../approval/details.js';
import { JWS_ALGORITHMS } from '../../jws/compact.js';
import { LANGUAGES } from '../../pages/language.js';
import { DPOP_ALGORITHMS } from '../../tokens/dpop.js';
import { RESPONSE_MODES } from './authorization-request.js';
import { CLIENT_AUTH_METHODS, GRANT_TYPES } from '../clients/client.js';
import { OIDC_PATHS } from '../paths.js';
import { SUPPORTED_SCOPES } from '../scope.js';
import type { ProviderDeps } from '../deps.js';

const ID_TOKEN_PROTOCOL_CLAIMS = ['iss', 'sub', 'aud', 'iat', 'exp', 'auth_time', 'nonce', 'sid'];
const PERSON_CLAIMS = ['name', 'given_name', 'family_name', 'email', 'email_verified'];
const MANDATE_CLAIMS = [
  'holder',
  'organization',
  'powers',
  'permissions',
  'delegated_by',
  'participant',
  'login_method',
  'trust_level',
  'vc_json',
];

/** Builds the discovery document (OpenID Connect Discovery §3 and RFC 8414). */
export function buildProviderMetadata({ issuerUrl, keys }: ProviderDeps): object {
  return {
    issuer: issuerUrl.issuer,
    authorization_endpoint: issuerUrl.url(OIDC_PATHS.authorize),
    pushed_authorization_request_endpoint: issuerUrl.url(OIDC_PATHS.par),
    token_endpoint: issuerUrl.url(OIDC_PATHS.token),
    jwks_uri: issuerUrl.url(OIDC_PATHS.jwks),
    userinfo_endpoint: issuerUrl.url(OIDC_PATHS.userinfo),
    introspection_endpoint: issuerUrl.url(OIDC_PATHS.introspect),
    revocation_endpoint: issuerUrl.url(OIDC_PATHS.revoke),
    end_session_endpoint: issuerUrl.url(OIDC_PATHS.logout),
    backchannel_logout_supported: true,
    backchannel_logout_session_supported: true,
    scopes_supported: SUPPORTED_SCOPES,
    claims_supported: [...ID_TOKEN_PROTOCOL_CLAIMS, ...PERSON_CLAIMS, ...MANDATE_CLAIMS],
    authorization_details_types_supported: [APPROVAL_TYPE],
    response_types_supported: ['code'],
    response_modes_supported: RESPONSE_MODES,
    grant_types_supported: GRANT_TYPES,
    subject_types_supported: ['public'],
    code_challenge_methods_supported: ['S256'],
    id_token_signing_alg_values_supported: [...new Set(keys.all.map((key) => key.alg))],
    token_endpoint_auth_methods_supported: CLIENT_AUTH_METHODS,
    token_endpoint_auth_signing_alg_values_supported: JWS_ALGORITHMS,
    revocation_endpoint_auth_methods_supported: CLIENT_AUTH_METHODS,
    revocation_endpoint_auth_signing_alg_values_supported: JWS_ALGORITHMS,
    introspection_endpoint_auth_methods_supported: CLIENT_AUTH_METHODS.filter((method) => method !== 'none'),
    introspection_endpoint_auth_signing_alg_values_supported: JWS_ALGORITHMS,
    dpop_signing_alg_values_supported: DPOP_ALGORITHMS,
    request_parameter_supported: true,
    request_uri_parameter_supported: true,
    request_object_signing_alg_values_supported: JWS_ALGORITHMS,
    claims_parameter_supported: false,
    authorization_response_iss_parameter_supported: true,
    ui_locales_supported: LANGUAGES,
  };
}
