// Codes for a browser that has a session already, with no question to the wallet.
import type { IncomingMessage } from 'node:http';
import { digest } from '../../common/secrets.js';
import { OAuthError } from '../../http/oauth-error.js';
import { leavesReceipt } from '../../login/record.js';
import { MandateUnchecked, TokenRejected } from '../../session/caller.js';
import type { Session } from '../../session/record.js';
import { ShareFull } from '../../quota/quota-exceeded.js';
import type { AuthorizationRequest } from '../endpoints/authorization-request.js';
import type { Uses } from '../deps.js';
import { coversScope, signedOnSession, suits, type SignOnParts } from './single-sign-on.js';

export type ReuseParts = SignOnParts & Uses<'rechecks' | 'codes'>;

/** The last session that this browser began with this client, by presenting a credential to it. */
async function ownSession(
  { cookies, sessions, now }: ReuseParts,
  req: IncomingMessage,
  request: AuthorizationRequest,
): Promise<Session | undefined> {
  const { clientId } = request.login.authorization;
  const cookie = cookies.sessions(req, clientId).findLast(({ secret }) => cookies.isBound(req, secret));
  const session = cookie && (await sessions.find(cookie.sid));
  if (!session || session.browser !== digest(cookie.secret) || session.clientId !== clientId) return undefined;
  if (!suits(request, session, now())) return undefined;
  if (coversScope(session, request.login)) return session;
  throw new OAuthError('consent_required', 'The scope is wider than the one that the user logged in for.');
}

/**
 * Undefined where the wallet has to be asked. Outside a `signOnGroup` that is always, but for `prompt=none`: a user may
 * hold several mandates, and presenting one is their consent.
 */
export async function codeWithoutWallet(
  parts: ReuseParts,
  req: IncomingMessage,
  request: AuthorizationRequest,
): Promise<string | undefined> {
  const { login, silent, interactive } = request;
  if (interactive || leavesReceipt(login)) return undefined;
  try {
    const signedOn = await signedOnSession(parts, req, request);
    const session = signedOn ?? (silent ? await ownSession(parts, req, request) : undefined);
    if (!session) return undefined;
    await parts.rechecks.of(session);
    return await parts.codes.issue(session, login.authorization);
  } catch (error) {
    if (error instanceof MandateUnchecked && silent) {
      throw new OAuthError('temporarily_unavailable', 'The mandate cannot be checked.');
    }
    if (error instanceof ShareFull && silent) throw new OAuthError('temporarily_unavailable', error.message);
    if ([MandateUnchecked, TokenRejected, ShareFull].some((kind) => error instanceof kind)) return undefined;
    throw error;
  }
}
