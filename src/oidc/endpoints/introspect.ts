import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import { epochSeconds } from '../../common/clock.js';
import { INPUT_LIMITS } from '../../common/limits.js';
import { readForm, validateRequestParameters, stringParameterSchema } from '../../http/parameters.js';
import { sendJson } from '../../http/respond.js';
import { TokenRejected } from '../../session/caller.js';
import { buildMandateClaims } from '../../session/claims/claims.js';
import { authenticateClient, invalidClientError } from '../clients/client-auth.js';
import { isPublicClient, type Client } from '../clients/client.js';
import { OIDC_PATHS } from '../paths.js';
import type { ProviderDeps } from '../deps.js';

export const tokenParameterSchema = z.object({ token: stringParameterSchema(INPUT_LIMITS.formBodyBytes) });

const INACTIVE_TOKEN_RESPONSE = { active: false };

async function buildIntrospectionResponse(deps: ProviderDeps, client: Client, token: string): Promise<object> {
  const refreshToken = await deps.refreshTokens.find(token);
  if (!refreshToken) {
    // Any authenticated client may introspect any access token: apart from the session's status, the response reveals
    // only what the JWT already contains.
    const { claims, participant } = await deps.authenticator.authenticate(token);
    return { active: true, ...claims, participant, token_type: claims.cnf ? 'DPoP' : 'Bearer' };
  }
  if (!refreshToken.isCurrent || refreshToken.clientId !== client.client_id) return INACTIVE_TOKEN_RESPONSE;
  const session = await deps.sessions.read(refreshToken.sid);
  await deps.sessionStatusCache.getForSession(session);
  const { sub, holder, delegated_by: delegators } = buildMandateClaims(session, []);
  return {
    active: true,
    iss: deps.issuerUrl.issuer,
    sub,
    holder,
    delegated_by: delegators,
    client_id: refreshToken.clientId,
    sid: session.id,
    scope: refreshToken.scope.join(' '),
    exp: epochSeconds(session.expiresAt),
  };
}

/** The token introspection endpoint (RFC 7662). */
export async function handleIntrospect(deps: ProviderDeps, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const form = readForm(req);
  const client = await authenticateClient(deps, req, form, OIDC_PATHS.introspect);
  if (isPublicClient(client)) throw invalidClientError('Introspection is for clients that authenticate.');
  const response = await buildIntrospectionResponse(
    deps,
    client,
    validateRequestParameters(tokenParameterSchema, form).token,
  ).catch((error: unknown) => {
    if (error instanceof TokenRejected) return INACTIVE_TOKEN_RESPONSE;
    throw error;
  });
  sendJson(res, 200, response);
}
