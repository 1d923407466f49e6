// The client side of the authorization code flow, which the gateway runs on a site's behalf. The login cookie holds the
// PKCE code verifier, which binds an authorization code to the browser.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import { readQuery } from '../http/parameters.js';
import { redirect, withQuery } from '../http/respond.js';
import { PageError } from '../login/page-error.js';
import { endSession } from '../oidc/sso/end-session.js';
import type { PickProviderDeps } from '../oidc/deps.js';
import { OIDC_PATHS } from '../oidc/paths.js';
import { createTokenMissingError } from '../tokens/bearer.js';
import type { AuthorizationCode } from '../tokens/authorization-codes.js';
import { isTopLevelNavigation } from './fetch-metadata.js';
import { findSessionBySiteCookie, type SiteLogoutDeps } from './logout.js';
import type { ProtectedSite } from './protected-site.js';
import { sendSiteDenialAsJson } from './refusals.js';
import { buildSiteLoginPath, sanitizeReturnPath } from './return-path.js';
import { SITE_ENDPOINT_PATHS, SITE_LOGIN_OAUTH_SCOPE } from './site.js';

export type SiteLoginDeps = SiteLogoutDeps & PickProviderDeps<'issuerUrl' | 'codes'>;

/**
 * The content of the OAuth `state` parameter: the `prompt` value followed by the return path. Neither value needs
 * integrity protection.
 */
interface SiteLoginStateParameter {
  prompt: 'none' | 'select_account' | undefined;
  returnTo: string;
}

function parseSiteLoginStateParameter(state: unknown): SiteLoginStateParameter {
  const text = typeof state === 'string' ? state : '';
  const prompt = (['none', 'select_account'] as const).find((value) => text.startsWith(value));
  return { prompt, returnTo: sanitizeReturnPath(text.slice(prompt?.length)) };
}

function buildAuthorizeUrl(
  deps: SiteLoginDeps,
  { origin }: ProtectedSite,
  secret: string,
  { prompt, returnTo }: SiteLoginStateParameter,
): string {
  return withQuery(deps.issuerUrl.url(OIDC_PATHS.authorize), {
    client_id: origin,
    redirect_uri: origin + SITE_ENDPOINT_PATHS.callback,
    response_type: 'code',
    scope: SITE_LOGIN_OAUTH_SCOPE,
    state: (prompt ?? '') + returnTo,
    prompt,
    code_challenge: sha256Base64url(secret),
    code_challenge_method: 'S256',
  });
}

export function beginSiteLogin(
  deps: SiteLoginDeps,
  site: ProtectedSite,
  req: IncomingMessage,
  res: ServerResponse,
): void {
  // ingress-nginx redirects script and image requests to the login endpoint too. Only a top-level navigation may start
  // a login.
  if (req.headers['sec-fetch-dest'] !== undefined && !isTopLevelNavigation(req.headers)) {
    return sendSiteDenialAsJson(site, res, createTokenMissingError(), deps.getRequestId(req));
  }
  const query = readQuery(req);
  const prompt = query.prompt === 'select_account' ? query.prompt : undefined;
  const secret = site.cookies.getLoginSecret(req.headers) ?? randomToken(32);
  site.cookies.setLoginSecret(res, secret);
  redirect(res, buildAuthorizeUrl(deps, site, secret, { prompt, returnTo: sanitizeReturnPath(query.return) }));
}

async function findSiteAuthorizationCode(
  { codes }: SiteLoginDeps,
  { origin }: ProtectedSite,
  codeParameter: unknown,
): Promise<AuthorizationCode | undefined> {
  const code = typeof codeParameter === 'string' ? await codes.find(codeParameter) : undefined;
  return code?.clientId === origin && code.redirectUri === origin + SITE_ENDPOINT_PATHS.callback ? code : undefined;
}

export async function finishSiteLogin(
  deps: SiteLoginDeps,
  site: ProtectedSite,
  req: IncomingMessage,
  res: ServerResponse,
): Promise<void> {
  const query = readQuery(req);
  const { prompt, returnTo } = parseSiteLoginStateParameter(query.state);
  const secret = site.cookies.getLoginSecret(req.headers);
  const [code, currentSession] = await Promise.all([
    findSiteAuthorizationCode(deps, site, query.code),
    findSessionBySiteCookie(deps, site, req),
  ]);
  const isBoundToBrowser = secret !== undefined && code?.codeChallenge === sha256Base64url(secret);

  if (isBoundToBrowser && (await code.consume())) {
    if (currentSession && currentSession.id !== code.sid && prompt === 'select_account') {
      await endSession(deps, req, currentSession, 'replaced');
    }
    site.cookies.setSession(res, site.cookieSigner.sign(code.sid));
    return redirect(res, site.origin + returnTo);
  }
  if (currentSession) return redirect(res, site.origin + returnTo);

  // Tabs that start logins at the same time overwrite each other's login cookie, and a tab returns without a code if
  // another tab has logged in first. In both cases, authorization is retried once with `prompt=none` and the current
  // login cookie, because the gateway knows whether the browser has logged in.
  const lostRaceToOtherTab = code ? !isBoundToBrowser : query.code === undefined && query.error === undefined;
  if (lostRaceToOtherTab && secret !== undefined && prompt !== 'none') {
    return redirect(res, buildAuthorizeUrl(deps, site, secret, { prompt: 'none', returnTo }));
  }
  if (query.error === 'temporarily_unavailable') throw new PageError('unavailable', 503);
  const notice = code && !isBoundToBrowser ? 'other_browser' : 'login_needed';
  deps.sendSitePage(req, res, 403, { page: 'site', notice, appName: site.name, href: buildSiteLoginPath(returnTo) });
}
