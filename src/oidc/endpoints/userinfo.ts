import type { IncomingMessage, ServerResponse } from 'node:http';
import { OAuthError } from '../../http/oauth-error.js';
import { readForm } from '../../http/parameters.js';
import { sendJson } from '../../http/respond.js';
import { buildProfileAndEmailClaims, buildMandateClaims } from '../../session/claims/claims.js';
import { toBearerError, createBearerError } from './bearer-errors.js';
import { getVerifiedEmailPolicy } from '../clients/client.js';
import { OIDC_PATHS } from '../paths.js';
import { withImpliedScopes, splitOnSpaces } from '../scope.js';
import type { ProviderDeps } from '../deps.js';

// Returns the Authorization header, or builds one from an `access_token` form parameter (RFC 6750 §2.2).
function getOrBuildAuthorizationHeader(req: IncomingMessage): string | undefined {
  const { authorization, 'content-type': type } = req.headers;
  const posted = req.method === 'POST' && type?.includes('urlencoded') ? readForm(req).access_token : undefined;
  if (typeof posted !== 'string') return authorization;
  if (authorization !== undefined) throw new OAuthError('invalid_request', 'The access token is given in two ways.');
  return `Bearer ${posted}`;
}

/** The UserInfo endpoint (OpenID Connect Core §5.3). */
export async function handleUserinfo(deps: ProviderDeps, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const request = {
    dpop: req.headers.dpop,
    method: req.method ?? 'GET',
    url: deps.issuerUrl.url(OIDC_PATHS.userinfo),
  };
  try {
    const { claims, participant } = await deps.authenticateRequest({
      ...request,
      authorization: getOrBuildAuthorizationHeader(req),
    });
    const scope = splitOnSpaces(claims.scope);
    if (!scope.includes('openid')) {
      throw createBearerError(403, 'insufficient_scope', 'The token lacks the openid scope.');
    }

    const session = await deps.sessions.read(claims.sid);
    const client = deps.registry.find(claims.client_id);
    const emailTrust = getVerifiedEmailPolicy(client, deps.config.trust);
    const identity = buildProfileAndEmailClaims(session, withImpliedScopes(client, scope), emailTrust);
    sendJson(res, 200, { ...buildMandateClaims(session, scope), ...identity, participant });
  } catch (error) {
    throw toBearerError(error);
  }
}
