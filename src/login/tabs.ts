// Lets one finished login to a protected site complete that site's pending logins in the browser's other tabs, as after
// restoring many tabs. Logins to OIDC clients are excluded, because an app may keep a different company's session in
// each tab.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { redirect, withQuery } from '../http/respond.js';
import { LOGIN_TTL_SECONDS, type PendingLogin } from './login-store.js';
import type { LoginDeps } from './deps.js';

export const SITE_CALLBACK_PATH = '/_lear/callback';
export const SITE_LOGOUT_PATH = '/_lear/logout';

// A login to a protected site is recognized by its redirect URI, because replicas of earlier releases would drop a new
// flag from the record.
const isProtectedSiteLogin = ({ record: { authorization } }: PendingLogin): boolean =>
  authorization.redirectUri === authorization.clientId + SITE_CALLBACK_PATH;

export function setSiteLoginCookieForOtherTabs(
  { cookies, now }: LoginDeps,
  res: ServerResponse,
  login: PendingLogin,
): void {
  if (isProtectedSiteLogin(login)) cookies.setSiteLoginTime(res, login.record.authorization.clientId, now());
}

/**
 * Returns whether the browser has logged in to the same protected site since this login started. This is only a hint:
 * the site verifies its own session cookie.
 */
export function isLoggedInByOtherTab({ cookies }: LoginDeps, req: IncomingMessage, login: PendingLogin): boolean {
  const { authorization, expiresAt, outcome } = login.record;
  if (outcome || !isProtectedSiteLogin(login)) return false;
  return cookies.getSiteLoginTime(req, authorization.clientId) > expiresAt - LOGIN_TTL_SECONDS * 1000;
}

export async function closeLoginAndReturnToSite(
  deps: LoginDeps,
  res: ServerResponse,
  login: PendingLogin,
): Promise<void> {
  await deps.logins.close(login);
  deps.cookies.setLoginSecret(res, login.id);
  redirect(res, withQuery(login.record.authorization.redirectUri, { state: login.record.state }));
}
