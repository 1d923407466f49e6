import { OAuthError } from '../http/oauth-error.js';
import { getCompatibilityProfile, type Client } from './clients/client.js';

export const SUPPORTED_SCOPES = [
  'openid',
  'profile',
  'email',
  'learcredential',
  'permissions',
  'offline_access',
  'receipt',
];
// A receipt contains the whole credential, so the `receipt` scope is allowed only if the client's registration lists
// it.
const DEFAULT_ALLOWED_SCOPES = SUPPORTED_SCOPES.filter((name) => name !== 'receipt');

export const splitOnSpaces = (list: string | undefined): string[] => list?.split(' ').filter(Boolean) ?? [];

/** Splits a `scope` parameter, and maps the aliases that the client's profile allows to standard scope names. */
export function parseScopesExpandingAliases(client: Client, scope: string | undefined): string[] {
  const allowsAliases = getCompatibilityProfile(client).allowsScopeAliases;
  return splitOnSpaces(scope).flatMap((name) =>
    allowsAliases && /learcredential/i.test(name) ? ['openid', 'learcredential'] : name,
  );
}

/** Drops unknown scopes (OpenID Connect Core §3.1.2.1) and scopes that the client did not register. */
export function filterAllowedScopes(client: Client, scope: string | undefined): string[] {
  const requested = parseScopesExpandingAliases(client, scope);
  const allowed =
    client.scope === undefined
      ? DEFAULT_ALLOWED_SCOPES
      : ['openid', ...parseScopesExpandingAliases(client, client.scope)];
  return SUPPORTED_SCOPES.filter((name) => requested.includes(name) && allowed.includes(name));
}

export function resolveGrantedScopes(client: Client, scope: string | undefined): string[] {
  const granted = filterAllowedScopes(client, scope);
  if (!granted.includes('openid')) throw new OAuthError('invalid_scope', 'The scope must include openid.');
  return granted;
}

/**
 * Returns the scopes that decide which claims are released. For DOME's apps, `learcredential` implies `profile` and
 * `email`.
 */
export function withImpliedScopes(client: Client | undefined, scope: string[]): string[] {
  const implied = client && getCompatibilityProfile(client).allowsScopeAliases && scope.includes('learcredential');
  return implied ? [...scope, 'profile', 'email'] : scope;
}
