import type { JsonObject } from '../../common/json.js';
import { OAuthError } from '../../http/oauth-error.js';
import type { MandateRequirements } from '../../mandate/requirements.js';
import type { ClientWalletOptions } from '../../presentation/wallet-profiles.js';
import type { VerifiedEmailPolicy } from '../../session/claims/claims.js';
import type { SigningAlgorithm } from '../../tokens/signing-keys.js';

export const CLIENT_AUTH_METHODS = ['client_secret_basic', 'client_secret_post', 'private_key_jwt', 'none'] as const;
export const GRANT_TYPES = ['authorization_code', 'refresh_token', 'client_credentials'] as const;

export type ClientAuthMethod = (typeof CLIENT_AUTH_METHODS)[number];
export type GrantType = (typeof GRANT_TYPES)[number];

/** A registered OAuth client: an app or a machine. The members in snake_case are RFC 7591 client metadata. */
export interface Client {
  client_id: string;
  client_secret?: string;
  client_name?: string;
  client_uri?: string;
  redirect_uris: string[];
  post_logout_redirect_uris: string[];
  backchannel_logout_uri?: string;
  grant_types: GrantType[];
  token_endpoint_auth_method?: ClientAuthMethod;
  token_endpoint_auth_signing_alg?: string;
  jwks?: { keys: JsonObject[] };
  jwks_uri?: string;
  scope?: string;
  id_token_signed_response_alg: SigningAlgorithm;
  access_token_signed_response_alg: SigningAlgorithm;
  dpop_bound_access_tokens: boolean;
  profile: 'standard' | 'dome';
  requirePkce: boolean;
  approvals?: boolean;
  accessTokenSeconds?: number;
  refreshGraceSeconds?: number;
  signOnGroup?: string;
  assertionSeconds: number;
  requestOrigins: string[];
  subject: 'key' | 'member';
  trustStatedEmail?: boolean;
  resources: string[];
  defaultResource?: string;
  requires: MandateRequirements;
  domains?: string[];
  wallet: ClientWalletOptions;
}

/** The defaults for client settings that a registration omits. */
export const CLIENT_DEFAULTS: Omit<Client, 'client_id'> = {
  redirect_uris: [],
  post_logout_redirect_uris: [],
  grant_types: ['authorization_code'],
  id_token_signed_response_alg: 'ES256',
  access_token_signed_response_alg: 'ES256',
  dpop_bound_access_tokens: false,
  profile: 'standard',
  requirePkce: false,
  assertionSeconds: 3600,
  requestOrigins: [],
  subject: 'key',
  resources: [],
  requires: { powers: [], credentialTypes: [], participant: false },
  wallet: { crossDevice: true },
};

/**
 * The protocol rules that differ between standard clients and DOME's apps. docs/moving-from-dome.md describes the risk
 * of each relaxed rule.
 */
export interface ClientCompatibilityProfile {
  assertionNeedsJti: boolean;
  /**
   * Whether a client JWT's `aud` may also be the issuer's origin, in addition to the issuer URL and the endpoint URL.
   */
  originIsAudience: boolean;
  codeExchangeNeedsRedirectUri: boolean;
  refreshNeedsRegisteredGrantType: boolean;
  /** The name of the setting for how long a confidential client may reuse a rotated refresh token. */
  refreshGraceSetting: 'refreshGraceSeconds' | 'domeRefreshGraceSeconds';
  /** Whether a client assertion's timestamps may be in milliseconds. Machine logins allow that under every profile. */
  allowsMillisecondTimes: boolean;
  /**
   * Whether any scope containing "learcredential" is treated as a request for the credential and the profile claims.
   */
  allowsScopeAliases: boolean;
  vc: 'issued' | 'dome';
  accessTokenSeconds?: number;
}

const CLIENT_COMPATIBILITY_PROFILES: Record<Client['profile'], ClientCompatibilityProfile> = {
  standard: {
    assertionNeedsJti: true,
    originIsAudience: false,
    codeExchangeNeedsRedirectUri: true,
    refreshNeedsRegisteredGrantType: true,
    refreshGraceSetting: 'refreshGraceSeconds',
    allowsMillisecondTimes: false,
    allowsScopeAliases: false,
    vc: 'issued',
  },
  dome: {
    assertionNeedsJti: false,
    originIsAudience: true,
    codeExchangeNeedsRedirectUri: false,
    refreshNeedsRegisteredGrantType: false,
    refreshGraceSetting: 'domeRefreshGraceSeconds',
    allowsMillisecondTimes: true,
    allowsScopeAliases: true,
    vc: 'dome',
    // Some DOME apps never refresh their tokens and rely on this access token lifetime.
    accessTokenSeconds: 3600,
  },
};

/** Returns the client's name as shown on pages. */
export const getClientDisplayName = (client: Client): string => client.client_name ?? client.client_id;

export const getCompatibilityProfile = (client: Client): ClientCompatibilityProfile =>
  CLIENT_COMPATIBILITY_PROFILES[client.profile];

export const getVerifiedEmailPolicy = (
  client: Client | undefined,
  defaults: VerifiedEmailPolicy,
): VerifiedEmailPolicy => ({
  emailDomains: defaults.emailDomains,
  trustStatedEmail: client?.trustStatedEmail ?? defaults.trustStatedEmail,
});

export const isDidKeyClientId = (id: string): boolean => id.startsWith('did:key:');

type ClientAuthMetadata = Pick<
  Client,
  'client_id' | 'client_secret' | 'jwks' | 'jwks_uri' | 'token_endpoint_auth_method'
>;

export const hasRegisteredKeys = (client: ClientAuthMetadata): boolean =>
  client.jwks !== undefined || client.jwks_uri !== undefined || isDidKeyClientId(client.client_id);

/**
 * Returns the client's registered authentication method, or else the methods that its secret or keys allow. `none` must
 * be registered explicitly.
 */
export function getAllowedAuthMethods(client: ClientAuthMetadata): ClientAuthMethod[] {
  if (client.token_endpoint_auth_method) return [client.token_endpoint_auth_method];
  if (client.client_secret !== undefined) return ['client_secret_basic', 'client_secret_post'];
  return hasRegisteredKeys(client) ? ['private_key_jwt'] : [];
}

export const isPublicClient = (client: Client): boolean => client.token_endpoint_auth_method === 'none';

export function assertCodeGrantAllowed(client: Client): void {
  if (!client.grant_types.includes('authorization_code')) {
    throw new OAuthError('unauthorized_client', 'This client is not registered for the authorization_code grant.');
  }
}

export const isRefreshGrantAllowed = (client: Client): boolean =>
  client.grant_types.includes('refresh_token') || !getCompatibilityProfile(client).refreshNeedsRegisteredGrantType;

/**
 * Builds the sentence of an error message that tells a client's developer which setting to ask the operator for. The
 * setting needs an entry in `clients`, because client lists cannot express it.
 */
export const buildClientSettingAdvice = (client: Client, setting: string): string =>
  `To allow it, the operator gives the client an entry in clients with ${client.profile === 'dome' ? 'profile: dome and ' : ''}${setting}.`;

/** Returns why a URL is not allowed as a redirect URI, or undefined if it is allowed. */
export function findRedirectUriIssue(address: string): string | undefined {
  if (!URL.canParse(address)) return 'must be an absolute URL';
  if (/[^!-~]/.test(address)) return 'must be percent-encoded: no spaces or accents';
  if (address.includes('#')) return 'must not have a fragment (RFC 6749 section 3.1.2)';
  if (/^(javascript|data|vbscript|file|blob):/i.test(address)) return 'must not use this scheme';
  return undefined;
}
