import type { IncomingMessage, ServerResponse } from 'node:http';
import { OAuthError } from '../../http/oauth-error.js';
import { readForm, parseParameters } from '../../http/parameters.js';
import { sendJson } from '../../http/respond.js';
import type { Session } from '../../session/record.js';
import { FORCED } from '../../store/store.js';
import { authenticateClient, type ClientAuthDeps } from '../clients/client-auth.js';
import { endSession, type EndSessionDeps } from '../sso/end-session.js';
import { tokenParameterSchema } from './introspect.js';
import type { PickDeps } from '../deps.js';
import { OIDC_PATHS } from '../paths.js';

type RevokeDeps = ClientAuthDeps & EndSessionDeps & PickDeps<'refreshTokens' | 'tokens'>;

async function findSession(parts: RevokeDeps, token: string): Promise<{ sid?: string; session?: Session | undefined }> {
  const sid = ((await parts.refreshTokens.find(token)) ?? parts.tokens.readAccessToken(token))?.sid;
  return sid === undefined ? {} : { sid, session: await parts.sessions.find(sid) };
}

/**
 * The token revocation endpoint (RFC 7009). Revoking an access or refresh token ends its session, which invalidates all
 * of the session's tokens.
 */
export async function handleRevoke(parts: RevokeDeps, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const form = readForm(req);
  const named = (): ReturnType<typeof findSession> =>
    findSession(parts, parseParameters(tokenParameterSchema, form).token);
  const client = await authenticateClient(parts, req, form, OIDC_PATHS.revoke, {
    ...FORCED,
    endsSession: async ({ client_id: id }) => (await named()).session?.clientId === id,
  });

  const { sid, session } = await named();
  if (session && session.clientId !== client.client_id) {
    throw new OAuthError('invalid_grant', 'The token was issued to another client.');
  }
  if (!session) await parts.sessionStatusCache.announceLost(sid);
  // Wait for replication even if the session is gone: this may be the retry of a revocation that no Redis replica had
  // confirmed.
  await (session ? endSession(parts, req, session, 'revoked') : parts.sessions.confirmEnds());
  sendJson(res, 200, {});
}
