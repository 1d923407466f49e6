// Issues authorization codes from a browser's existing session, without a new wallet presentation.
import type { IncomingMessage } from 'node:http';
import { sha256Base64url } from '../../common/secrets.js';
import { OAuthError } from '../../http/oauth-error.js';
import { loginProducesReceipt } from '../../login/record.js';
import { MandateStatusUnavailable, TokenRejected } from '../../session/caller.js';
import type { Session } from '../../session/record.js';
import { QuotaExceeded } from '../../quota/quota-exceeded.js';
import type { AuthorizationRequest } from '../endpoints/authorization-request.js';
import { coversRequestedScope, getOrCreateSessionViaSso, satisfiesMaxAgeAndIdTokenHint } from './single-sign-on.js';
import type { ProviderDeps } from '../deps.js';

/**
 * Finds the browser's most recent session that came from a wallet login at this client, if the request may reuse it.
 */
async function findReusableClientSession(
  { cookies, sessions, now }: ProviderDeps,
  req: IncomingMessage,
  request: AuthorizationRequest,
): Promise<Session | undefined> {
  const { clientId } = request.login.authorization;
  const cookie = cookies
    .getSessionCookies(req, clientId)
    .findLast(({ secret }) => cookies.isSecretBoundToBrowser(req, secret));
  const session = cookie && (await sessions.find(cookie.sid));
  if (!session || session.browser !== sha256Base64url(cookie.secret) || session.clientId !== clientId) return undefined;
  if (!satisfiesMaxAgeAndIdTokenHint(request, session, now())) return undefined;
  if (coversRequestedScope(session, request.login)) return session;
  throw new OAuthError('consent_required', 'The scope is wider than the one that the user logged in for.');
}

/**
 * Returns an authorization code for an existing session, or undefined if a wallet login is needed. Outside a
 * `signOnGroup`, only `prompt=none` reuses a session, because a user may hold several mandates, and presenting one is
 * their consent.
 */
export async function issueCodeFromExistingSession(
  deps: ProviderDeps,
  req: IncomingMessage,
  request: AuthorizationRequest,
): Promise<string | undefined> {
  const { login, silent, interactive } = request;
  if (interactive || loginProducesReceipt(login)) return undefined;
  try {
    const sessionViaSso = await getOrCreateSessionViaSso(deps, req, request);
    const session = sessionViaSso ?? (silent ? await findReusableClientSession(deps, req, request) : undefined);
    if (!session) return undefined;
    await deps.sessionStatusCache.getForSession(session);
    return await deps.codes.issue(session, login.authorization);
  } catch (error) {
    if (error instanceof MandateStatusUnavailable && silent) {
      throw new OAuthError('temporarily_unavailable', 'The mandate cannot be checked.');
    }
    if (error instanceof QuotaExceeded && silent) throw new OAuthError('temporarily_unavailable', error.message);
    if ([MandateStatusUnavailable, TokenRejected, QuotaExceeded].some((kind) => error instanceof kind)) {
      return undefined;
    }
    throw error;
  }
}
