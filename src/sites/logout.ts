import type { IncomingMessage, ServerResponse } from 'node:http';
import { randomToken, secretsEqual } from '../common/secrets.js';
import { readQuery } from '../http/parameters.js';
import { redirect, withQuery } from '../http/respond.js';
import { endSession, type EndSessionDeps } from '../oidc/sso/end-session.js';
import type { PickDeps } from '../oidc/deps.js';
import { OIDC_PATHS } from '../oidc/paths.js';
import type { Session } from '../session/record.js';
import { isSameOriginRequest, isTopLevelNavigation } from './fetch-metadata.js';
import { CROSS_ORIGIN_DENIAL } from './guard.js';
import type { ProtectedSite } from './protected-site.js';
import { sendRefusalPage, sendSiteDenial, type SiteRefusalDeps } from './refusals.js';
import { buildLoginPath } from './return-path.js';
import { SITE_PATHS } from './site.js';

export type SiteLogoutDeps = EndSessionDeps & SiteRefusalDeps & PickDeps<'issuerUrl' | 'sessionStatusCache'>;

const heldSessionId = (site: ProtectedSite, req: IncomingMessage): string | undefined =>
  site.cookieSigner.verify(site.cookies.getSession(req.headers) ?? '');

/** The session of the browser's cookie, whether or not its mandate holds just now. */
export async function findSessionByCookie(
  { sessions }: PickDeps<'sessions'>,
  site: ProtectedSite,
  req: IncomingMessage,
): Promise<Session | undefined> {
  const sid = heldSessionId(site, req);
  return sid === undefined ? undefined : sessions.find(sid);
}

/**
 * Without a live session, only the cookies at the gateway's own host show whether the browser is still logged in to the
 * group. The gateway asks the user before it ends that login, unless they have just asked for it here. To prove that,
 * the POST sets a cookie and sends its value as `state`; the gateway returns it with its form's confirmation; and the
 * site hands the confirmation back if the cookie matches.
 */
function logoutAtGateway(parts: SiteLogoutDeps, site: ProtectedSite, req: IncomingMessage, res: ServerResponse): void {
  const address = withQuery(parts.issuerUrl.url(OIDC_PATHS.logout), { client_id: site.origin });
  if (req.method === 'POST') {
    const state = randomToken();
    site.cookies.setLogoutState(res, state);
    return redirect(res, withQuery(address, { state }));
  }
  const { state, confirmation } = readQuery(req);
  const expected = site.cookies.logoutState(req.headers);
  if (!expected || typeof state !== 'string' || typeof confirmation !== 'string' || !secretsEqual(state, expected)) {
    return redirect(res, address);
  }
  site.cookies.setLogoutState(res);
  redirect(res, withQuery(address, { confirmation }));
}

/** Any page can send a browser here, so a GET only asks. */
export async function handleSiteLogout(
  parts: SiteLogoutDeps,
  site: ProtectedSite,
  req: IncomingMessage,
  res: ServerResponse,
): Promise<void> {
  if (req.method === 'POST' && !isSameOriginRequest(site.origin, req.headers)) {
    const reference = parts.getRequestId(req);
    if (!isTopLevelNavigation(req.headers)) return sendSiteDenial(site, res, CROSS_ORIGIN_DENIAL, reference);
    return sendRefusalPage(parts, site, res, { ...CROSS_ORIGIN_DENIAL, reference, returnTo: '/' });
  }
  const session = await findSessionByCookie(parts, site, req);
  if (req.method === 'POST') {
    const sid = heldSessionId(site, req);
    if (session) await endSession(parts, req, session, 'logout');
    else if (sid !== undefined) await parts.sessionStatusCache.announceLost(sid);
    site.cookies.clear(res);
  } else if (session) {
    // Under no-referrer the form would be posted with `Origin: null`.
    res.setHeader('Referrer-Policy', 'same-origin');
    const form = { action: SITE_PATHS.logout, fields: {}, redirectUri: parts.issuerUrl.issuer };
    return parts.sendSitePage(req, res, 200, { page: 'confirm-logout', appName: site.name, ...form });
  }
  if (site.signOnGroup !== undefined && session?.signOn === undefined) return logoutAtGateway(parts, site, req, res);
  parts.sendSitePage(req, res, 200, {
    page: 'site',
    notice: 'logged_out',
    appName: site.name,
    href: buildLoginPath('/'),
  });
}
