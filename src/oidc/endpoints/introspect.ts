import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import { epochSeconds } from '../../common/clock.js';
import { LIMITS } from '../../common/limits.js';
import { formOf, parseParameters, text } from '../../http/parameters.js';
import { sendJson } from '../../http/respond.js';
import { TokenRejected } from '../../session/caller.js';
import { mandateClaims } from '../../session/claims/claims.js';
import { authenticateClient, invalidClient, type ClientAuthParts } from '../clients/client-auth.js';
import { isPublic, type Client } from '../clients/client.js';
import type { Uses } from '../deps.js';
import { PATHS } from '../paths.js';

type IntrospectParts = ClientAuthParts & Uses<'refreshTokens' | 'authenticator' | 'sessions' | 'rechecks'>;

export const tokenField = z.object({ token: text(LIMITS.formBodyBytes) });

const INACTIVE = { active: false };

async function describe(parts: IntrospectParts, client: Client, token: string): Promise<object> {
  const refresh = await parts.refreshTokens.find(token);
  if (!refresh) {
    // Any API may ask about an access token that it was handed: it could read all but the session's state for itself.
    const { claims, participant } = await parts.authenticator.authenticate(token);
    return { active: true, ...claims, participant, token_type: claims.cnf ? 'DPoP' : 'Bearer' };
  }
  if (!refresh.isCurrent || refresh.clientId !== client.client_id) return INACTIVE;
  const session = await parts.sessions.read(refresh.sid);
  await parts.rechecks.of(session);
  const { sub, holder, delegated_by: delegators } = mandateClaims(session, []);
  return {
    active: true,
    iss: parts.site.issuer,
    sub,
    holder,
    delegated_by: delegators,
    client_id: refresh.clientId,
    sid: session.id,
    scope: refresh.scope.join(' '),
    exp: epochSeconds(session.expiresAt),
  };
}

/** RFC 7662. */
export async function introspect(parts: IntrospectParts, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const form = formOf(req);
  const client = await authenticateClient(parts, req, form, PATHS.introspect);
  if (isPublic(client)) throw invalidClient('Introspection is for clients that authenticate.');
  const answer = await describe(parts, client, parseParameters(tokenField, form).token).catch((error: unknown) => {
    if (error instanceof TokenRejected) return INACTIVE;
    throw error;
  });
  sendJson(res, 200, answer);
}
