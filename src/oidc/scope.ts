import { OAuthError } from '../http/oauth-error.js';
import { profileOf, type Client } from './clients/client.js';

export const SCOPES = ['openid', 'profile', 'email', 'learcredential', 'permissions', 'offline_access', 'receipt'];
// A receipt holds the whole credential, so a client has that scope only by name.
const USUAL_SCOPES = SCOPES.filter((name) => name !== 'receipt');

export const words = (list: string | undefined): string[] => list?.split(' ').filter(Boolean) ?? [];

/** The scopes in a parameter, with the spellings that the client's profile allows made standard. */
export function namedScopes(client: Client, scope: string | undefined): string[] {
  const loose = profileOf(client).looseScope;
  return words(scope).flatMap((name) => (loose && /learcredential/i.test(name) ? ['openid', 'learcredential'] : name));
}

/** OpenID Connect Core §3.1.2.1 has unknown scopes ignored; so are those that the client did not register. */
export function allowedScopes(client: Client, scope: string | undefined): string[] {
  const asked = namedScopes(client, scope);
  const allowed = client.scope === undefined ? USUAL_SCOPES : ['openid', ...namedScopes(client, client.scope)];
  return SCOPES.filter((name) => asked.includes(name) && allowed.includes(name));
}

export function grantedScopes(client: Client, scope: string | undefined): string[] {
  const granted = allowedScopes(client, scope);
  if (!granted.includes('openid')) throw new OAuthError('invalid_scope', 'The scope must include openid.');
  return granted;
}

/** The scopes whose claims are released. DOME's apps get the name and address with the credential, without asking. */
export function releasedScopes(client: Client | undefined, scope: string[]): string[] {
  const implied = client && profileOf(client).looseScope && scope.includes('learcredential');
  return implied ? [...scope, 'profile', 'email'] : scope;
}
