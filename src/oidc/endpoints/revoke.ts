import type { IncomingMessage, ServerResponse } from 'node:http';
import { OAuthError } from '../../http/oauth-error.js';
import { readForm, validateRequestParameters } from '../../http/parameters.js';
import { sendJson } from '../../http/respond.js';
import type { Session } from '../../session/record.js';
import { FORCED_WRITE_OPTIONS } from '../../store/store.js';
import { authenticateClient } from '../clients/client-auth.js';
import { endSession } from '../sso/end-session.js';
import { tokenParameterSchema } from './introspect.js';
import { OIDC_PATHS } from '../paths.js';
import type { ProviderDeps } from '../deps.js';

async function findSessionByToken(
  deps: ProviderDeps,
  token: string,
): Promise<{ sid?: string; session?: Session | undefined }> {
  const sid = ((await deps.refreshTokens.find(token)) ?? deps.tokens.verifyAccessTokenIgnoringExpiry(token))?.sid;
  return sid === undefined ? {} : { sid, session: await deps.sessions.find(sid) };
}

/**
 * The token revocation endpoint (RFC 7009). Revoking an access or refresh token ends its session, which invalidates all
 * of the session's tokens.
 */
export async function handleRevoke(deps: ProviderDeps, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const form = readForm(req);
  const findTokenSession = (): ReturnType<typeof findSessionByToken> =>
    findSessionByToken(deps, validateRequestParameters(tokenParameterSchema, form).token);
  const client = await authenticateClient(deps, req, form, OIDC_PATHS.revoke, {
    ...FORCED_WRITE_OPTIONS,
    endsSession: async ({ client_id: id }) => (await findTokenSession()).session?.clientId === id,
  });

  const { sid, session } = await findTokenSession();
  if (session && session.clientId !== client.client_id) {
    throw new OAuthError('invalid_grant', 'The token was issued to another client.');
  }
  if (!session) await deps.sessionStatusCache.announceLost(sid);
  // Wait for replication even if the session is gone: this may be the retry of a revocation that no Redis replica had
  // confirmed.
  await (session ? endSession(deps, req, session, 'revoked') : deps.sessions.waitForEndsToReplicate());
  sendJson(res, 200, {});
}
