// A browser that restores twenty tabs of a site begins twenty logins. Once one has finished, the others need no wallet.
// An app's tabs are left alone: it may keep a different company's session in each.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { redirect, withQuery } from '../http/respond.js';
import { LOGIN_TTL_SECONDS, type PendingLogin } from './login-store.js';
import type { LoginDeps } from './deps.js';

export const SITE_CALLBACK_PATH = '/_lear/callback';
export const SITE_LOGOUT = '/_lear/logout';

type TabDeps = Pick<LoginDeps, 'cookies' | 'logins' | 'now'>;

// A flag in the record would be dropped by a replica that does not know it.
const isSiteLogin = ({ record: { authorization } }: PendingLogin): boolean =>
  authorization.redirectUri === authorization.clientId + SITE_CALLBACK_PATH;

export function signalLoginToOtherTabs({ cookies, now }: TabDeps, res: ServerResponse, login: PendingLogin): void {
  if (isSiteLogin(login)) cookies.setSiteLoginTime(res, login.record.authorization.clientId, now());
}

/** Whether the browser has logged in to the same site since this login began. The site checks that for itself. */
export function isLoggedInByOtherTab({ cookies }: TabDeps, req: IncomingMessage, login: PendingLogin): boolean {
  const { authorization, expiresAt, outcome } = login.record;
  if (outcome || !isSiteLogin(login)) return false;
  return cookies.getSiteLoginTime(req, authorization.clientId) > expiresAt - LOGIN_TTL_SECONDS * 1000;
}

export async function closeLoginAndReturnToSite(
  parts: TabDeps,
  res: ServerResponse,
  login: PendingLogin,
): Promise<void> {
  await parts.logins.close(login);
  parts.cookies.setLoginSecret(res, login.id);
  redirect(res, withQuery(login.record.authorization.redirectUri, { state: login.record.state }));
}
