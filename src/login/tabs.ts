// A browser that restores twenty tabs of a site begins twenty logins. Once one has finished, the others need no wallet.
// An app's tabs are left alone: it may keep a different company's session in each.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { redirect, withQuery } from '../http/respond.js';
import { LOGIN_SECONDS, type Login } from './login-store.js';
import type { LoginParts } from './deps.js';

export const SITE_CALLBACK = '/_lear/callback';
export const SITE_LOGOUT = '/_lear/logout';

type TabParts = Pick<LoginParts, 'cookies' | 'logins' | 'now'>;

// A flag in the record would be dropped by a replica that does not know it.
const isForSite = ({ record: { authorization } }: Login): boolean =>
  authorization.redirectUri === authorization.clientId + SITE_CALLBACK;

export function tellOtherTabs({ cookies, now }: TabParts, res: ServerResponse, login: Login): void {
  if (isForSite(login)) cookies.setFinishedAt(res, login.record.authorization.clientId, now());
}

/** Whether the browser has logged in to the same site since this login began. The site checks that for itself. */
export function isOvertaken({ cookies }: TabParts, req: IncomingMessage, login: Login): boolean {
  const { authorization, expiresAt, outcome } = login.record;
  if (outcome || !isForSite(login)) return false;
  return cookies.finishedAt(req, authorization.clientId) > expiresAt - LOGIN_SECONDS * 1000;
}

export async function followOtherTab(parts: TabParts, res: ServerResponse, login: Login): Promise<void> {
  await parts.logins.close(login);
  parts.cookies.setLogin(res, login.id);
  redirect(res, withQuery(login.record.authorization.redirectUri, { state: login.record.state }));
}
