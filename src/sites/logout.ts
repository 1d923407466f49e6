import type { IncomingMessage, ServerResponse } from 'node:http';
import { randomToken, secretsEqual } from '../common/secrets.js';
import { readQuery } from '../http/parameters.js';
import { redirect, withQuery } from '../http/respond.js';
import { endSession, type EndSessionDeps } from '../oidc/sso/end-session.js';
import type { PickProviderDeps } from '../oidc/deps.js';
import { OIDC_PATHS } from '../oidc/paths.js';
import type { Session } from '../session/record.js';
import { isSameOriginRequest, isTopLevelNavigation } from './fetch-metadata.js';
import { CROSS_ORIGIN_DENIAL } from './guard.js';
import type { ProtectedSite } from './protected-site.js';
import { sendRefusalPage, sendSiteDenialAsJson, type SiteRefusalDeps } from './refusals.js';
import { buildSiteLoginPath } from './return-path.js';
import { SITE_ENDPOINT_PATHS } from './site.js';

export type SiteLogoutDeps = EndSessionDeps & SiteRefusalDeps & PickProviderDeps<'issuerUrl' | 'sessionStatusCache'>;

const readCookieSessionId = (site: ProtectedSite, req: IncomingMessage): string | undefined =>
  site.cookieSigner.verify(site.cookies.getSession(req.headers) ?? '');

/** Finds the session that the site's cookie names, without checking whether the session's mandate is still valid. */
export async function findSessionBySiteCookie(
  { sessions }: PickProviderDeps<'sessions'>,
  site: ProtectedSite,
  req: IncomingMessage,
): Promise<Session | undefined> {
  const sid = readCookieSessionId(site, req);
  return sid === undefined ? undefined : sessions.find(sid);
}

/**
 * Continues a site's logout at the gateway's own host. Without a live site session, only the cookies on that host show
 * whether the browser still has a single sign-on session. The gateway asks the user to confirm before ending that
 * session, unless the user has just confirmed at the site. To prove that, the site's POST sets a cookie and sends its
 * value as `state`; the gateway returns `state` with its form's confirmation token; and the site sends the token back
 * if the cookie matches.
 */
function redirectToGatewayLogout(
  deps: SiteLogoutDeps,
  site: ProtectedSite,
  req: IncomingMessage,
  res: ServerResponse,
): void {
  const logoutUrl = withQuery(deps.issuerUrl.url(OIDC_PATHS.logout), { client_id: site.origin });
  if (req.method === 'POST') {
    const state = randomToken();
    site.cookies.setLogoutState(res, state);
    return redirect(res, withQuery(logoutUrl, { state }));
  }
  const { state, confirmation } = readQuery(req);
  const expected = site.cookies.getLogoutState(req.headers);
  if (!expected || typeof state !== 'string' || typeof confirmation !== 'string' || !secretsEqual(state, expected)) {
    return redirect(res, logoutUrl);
  }
  site.cookies.setLogoutState(res);
  redirect(res, withQuery(logoutUrl, { confirmation }));
}

/** Handles /_lear/logout. A GET only shows a confirmation page, because any web page can make a browser send a GET. */
export async function handleSiteLogout(
  deps: SiteLogoutDeps,
  site: ProtectedSite,
  req: IncomingMessage,
  res: ServerResponse,
): Promise<void> {
  if (req.method === 'POST' && !isSameOriginRequest(site.origin, req.headers)) {
    const reference = deps.getRequestId(req);
    if (!isTopLevelNavigation(req.headers)) return sendSiteDenialAsJson(site, res, CROSS_ORIGIN_DENIAL, reference);
    return sendRefusalPage(deps, site, res, { ...CROSS_ORIGIN_DENIAL, reference, returnTo: '/' });
  }
  const session = await findSessionBySiteCookie(deps, site, req);
  // Without a session even a GET is answered with "logged out", so no replica may still admit the cookie from its cache.
  const sid = readCookieSessionId(site, req);
  if (!session && sid !== undefined) await deps.sessionStatusCache.announceLost(sid);
  if (req.method === 'POST') {
    if (session) await endSession(deps, req, session, 'logout');
    site.cookies.clear(res);
  } else if (session) {
    // With `Referrer-Policy: no-referrer`, the browser would post the logout form with `Origin: null`, which fails the
    // CSRF check.
    res.setHeader('Referrer-Policy', 'same-origin');
    const form = { action: SITE_ENDPOINT_PATHS.logout, fields: {}, redirectUri: deps.issuerUrl.issuer };
    return deps.sendSitePage(req, res, 200, { page: 'confirm-logout', appName: site.name, ...form });
  }
  if (site.signOnGroup !== undefined && session?.signOn === undefined) {
    return redirectToGatewayLogout(deps, site, req, res);
  }
  deps.sendSitePage(req, res, 200, {
    page: 'site',
    notice: 'logged_out',
    appName: site.name,
    href: buildSiteLoginPath('/'),
  });
}
