import type { IncomingMessage, ServerResponse } from 'node:http';
import { OAuthError } from '../../http/oauth-error.js';
import { formOf } from '../../http/parameters.js';
import { sendJson } from '../../http/respond.js';
import { identityClaims, mandateClaims } from '../../session/claims/claims.js';
import { asChallenge, challenge } from './bearer-errors.js';
import { emailTrustOf } from '../clients/client.js';
import type { Uses } from '../deps.js';
import { PATHS } from '../paths.js';
import { releasedScopes, words } from '../scope.js';

type UserinfoParts = Uses<'site' | 'callerOf' | 'sessions' | 'registry', 'emailTrust'>;

// RFC 6750 §2.2 also allows the token in a form.
function authorizationOf(req: IncomingMessage): string | undefined {
  const { authorization, 'content-type': type } = req.headers;
  const posted = req.method === 'POST' && type?.includes('urlencoded') ? formOf(req).access_token : undefined;
  if (typeof posted !== 'string') return authorization;
  if (authorization !== undefined) throw new OAuthError('invalid_request', 'The access token is given in two ways.');
  return `Bearer ${posted}`;
}

/** OpenID Connect Core §5.3. */
export async function userinfo(parts: UserinfoParts, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const request = { dpop: req.headers.dpop, method: req.method ?? 'GET', url: parts.site.url(PATHS.userinfo) };
  try {
    const { claims, participant } = await parts.callerOf({ ...request, authorization: authorizationOf(req) });
    const scope = words(claims.scope);
    if (!scope.includes('openid')) throw challenge(403, 'insufficient_scope', 'The token lacks the openid scope.');

    const session = await parts.sessions.read(claims.sid);
    const client = parts.registry.find(claims.client_id);
    const emailTrust = emailTrustOf(client, parts.settings.emailTrust);
    const identity = identityClaims(session, releasedScopes(client, scope), emailTrust);
    sendJson(res, 200, { ...mandateClaims(session, scope), ...identity, participant });
  } catch (error) {
    throw asChallenge(error);
  }
}
