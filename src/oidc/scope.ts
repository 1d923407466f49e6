import { OAuthError } from '../http/oauth-error.js';
import { getClientProfile, type Client } from './clients/client.js';

export const SUPPORTED_SCOPES = [
  'openid',
  'profile',
  'email',
  'learcredential',
  'permissions',
  'offline_access',
  'receipt',
];
// A receipt holds the whole credential, so a client has that scope only by name.
const DEFAULT_ALLOWED_SCOPES = SUPPORTED_SCOPES.filter((name) => name !== 'receipt');

export const splitOnSpaces = (list: string | undefined): string[] => list?.split(' ').filter(Boolean) ?? [];

/** The scopes in a parameter, with the spellings that the client's profile allows made standard. */
export function parseScopes(client: Client, scope: string | undefined): string[] {
  const loose = getClientProfile(client).allowsScopeAliases;
  return splitOnSpaces(scope).flatMap((name) =>
    loose && /learcredential/i.test(name) ? ['openid', 'learcredential'] : name,
  );
}

/** OpenID Connect Core §3.1.2.1 has unknown scopes ignored; so are those that the client did not register. */
export function filterAllowedScopes(client: Client, scope: string | undefined): string[] {
  const asked = parseScopes(client, scope);
  const allowed =
    client.scope === undefined ? DEFAULT_ALLOWED_SCOPES : ['openid', ...parseScopes(client, client.scope)];
  return SUPPORTED_SCOPES.filter((name) => asked.includes(name) && allowed.includes(name));
}

export function resolveGrantedScopes(client: Client, scope: string | undefined): string[] {
  const granted = filterAllowedScopes(client, scope);
  if (!granted.includes('openid')) throw new OAuthError('invalid_scope', 'The scope must include openid.');
  return granted;
}

/** The scopes whose claims are released. DOME's apps get the name and address with the credential, without asking. */
export function withImpliedScopes(client: Client | undefined, scope: string[]): string[] {
  const implied = client && getClientProfile(client).allowsScopeAliases && scope.includes('learcredential');
  return implied ? [...scope, 'profile', 'email'] : scope;
}
