import type { IncomingMessage } from 'node:http';
import { sha256Base64url } from '../../common/secrets.js';
import type { UnverifiedSessionCookie } from '../../login/cookies.js';
import type { Session } from '../../session/record.js';
import type { SsoSession } from '../../session/sso-session-store.js';
import type { ProviderDeps } from '../deps.js';

const MAX_BROWSER_SESSION_LOOKUPS = 50;

/** A session that a browser's session cookie or SSO cookie refers to. */
export interface BrowserSession {
  sid: string;
  secret: string;
  /** The stored session, only if it is live and the cookie's secret matches. */
  session: Session | undefined;
  cookie?: UnverifiedSessionCookie;
  ssoSession?: SsoSession;
}

async function findSessionBySessionCookie(
  { sessions }: ProviderDeps,
  cookie: UnverifiedSessionCookie,
): Promise<BrowserSession> {
  const { sid, secret } = cookie;
  const session = await sessions.find(sid);
  return { sid, secret, cookie, session: session?.browser === sha256Base64url(secret) ? session : undefined };
}

async function findSessionsBySsoCookie(
  { sessions, ssoSessions }: ProviderDeps,
  secret: string,
): Promise<BrowserSession[]> {
  const ssoSession = await ssoSessions.findBySecret(secret);
  if (!ssoSession) return [];
  const clientSessions = ssoSession.sessions.slice(-MAX_BROWSER_SESSION_LOOKUPS);
  return Promise.all(
    clientSessions.map(async ({ sid }) => ({ sid, secret, ssoSession, session: await sessions.find(sid) })),
  );
}

/**
 * Finds the browser's sessions with one client and its `signOnGroup`, or all of the browser's sessions if no client is
 * given.
 */
export async function findBrowserSessions(
  deps: ProviderDeps,
  req: IncomingMessage,
  clientId?: string,
): Promise<BrowserSession[]> {
  const { cookies, registry } = deps;
  const group = clientId === undefined ? undefined : registry.find(clientId)?.signOnGroup;
  const secrets = clientId !== undefined && group === undefined ? [] : cookies.getAllSsoSecrets(req, group);
  const all = cookies.getSessionCookies(req, clientId);
  // Cookies bound to the browser key come first, so that cookies planted by another host cannot push them past the
  // lookup limit.
  const sessionCookies = [
    ...new Set([...all.filter(({ secret }) => cookies.isSecretBoundToBrowser(req, secret)), ...all]),
  ].slice(0, MAX_BROWSER_SESSION_LOOKUPS);
  const found = await Promise.all([
    ...sessionCookies.map((cookie) => findSessionBySessionCookie(deps, cookie)),
    ...secrets.map((secret) => findSessionsBySsoCookie(deps, secret)),
  ]);
  return found.flat();
}
