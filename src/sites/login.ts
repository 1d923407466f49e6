// The site's end of the code flow. The login cookie holds the PKCE verifier, which ties a code to its browser.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import { readQuery } from '../http/parameters.js';
import { redirect, withQuery } from '../http/respond.js';
import { PageError } from '../login/page-error.js';
import { endSession } from '../oidc/sso/end-session.js';
import type { PickDeps } from '../oidc/deps.js';
import { OIDC_PATHS } from '../oidc/paths.js';
import { createTokenMissingError } from '../tokens/bearer.js';
import type { AuthorizationCode } from '../tokens/authorization-codes.js';
import { isTopLevelNavigation } from './fetch-metadata.js';
import { findSessionByCookie, type SiteLogoutDeps } from './logout.js';
import type { ProtectedSite } from './protected-site.js';
import { sendSiteDenial } from './refusals.js';
import { buildLoginPath, sanitizeReturnPath } from './return-path.js';
import { SITE_PATHS, SITE_SCOPE } from './site.js';

export type SiteLoginDeps = SiteLogoutDeps & PickDeps<'issuerUrl' | 'codes'>;

/** What `state` carries, as the prompt followed by the path. Nothing in it has to be believed. */
interface LoginState {
  prompt: 'none' | 'select_account' | undefined;
  returnTo: string;
}

function parseLoginState(state: unknown): LoginState {
  const text = typeof state === 'string' ? state : '';
  const prompt = (['none', 'select_account'] as const).find((each) => text.startsWith(each));
  return { prompt, returnTo: sanitizeReturnPath(text.slice(prompt?.length)) };
}

function buildAuthorizeUrl(
  parts: SiteLoginDeps,
  { origin }: ProtectedSite,
  secret: string,
  { prompt, returnTo }: LoginState,
): string {
  return withQuery(parts.issuerUrl.url(OIDC_PATHS.authorize), {
    client_id: origin,
    redirect_uri: origin + SITE_PATHS.callback,
    response_type: 'code',
    scope: SITE_SCOPE,
    state: (prompt ?? '') + returnTo,
    prompt,
    code_challenge: sha256Base64url(secret),
    code_challenge_method: 'S256',
  });
}

export function beginSiteLogin(
  parts: SiteLoginDeps,
  site: ProtectedSite,
  req: IncomingMessage,
  res: ServerResponse,
): void {
  // ingress-nginx sends scripts and images here too.
  if (req.headers['sec-fetch-dest'] !== undefined && !isTopLevelNavigation(req.headers)) {
    return sendSiteDenial(site, res, createTokenMissingError(), parts.getRequestId(req));
  }
  const query = readQuery(req);
  const prompt = query.prompt === 'select_account' ? query.prompt : undefined;
  const secret = site.cookies.getLoginSecret(req.headers) ?? randomToken(32);
  site.cookies.setLoginSecret(res, secret);
  redirect(res, buildAuthorizeUrl(parts, site, secret, { prompt, returnTo: sanitizeReturnPath(query.return) }));
}

async function findSiteAuthorizationCode(
  { codes }: SiteLoginDeps,
  { origin }: ProtectedSite,
  given: unknown,
): Promise<AuthorizationCode | undefined> {
  const code = typeof given === 'string' ? await codes.find(given) : undefined;
  return code?.clientId === origin && code.redirectUri === origin + SITE_PATHS.callback ? code : undefined;
}

export async function finishSiteLogin(
  parts: SiteLoginDeps,
  site: ProtectedSite,
  req: IncomingMessage,
  res: ServerResponse,
): Promise<void> {
  const query = readQuery(req);
  const { prompt, returnTo } = parseLoginState(query.state);
  const secret = site.cookies.getLoginSecret(req.headers);
  const [code, held] = await Promise.all([
    findSiteAuthorizationCode(parts, site, query.code),
    findSessionByCookie(parts, site, req),
  ]);
  const own = secret !== undefined && code?.codeChallenge === sha256Base64url(secret);

  if (own && (await code.consume())) {
    if (held && held.id !== code.sid && prompt === 'select_account') await endSession(parts, req, held, 'replaced');
    site.cookies.setSession(res, site.cookieSigner.sign(code.sid));
    return redirect(res, site.origin + returnTo);
  }
  if (held) return redirect(res, site.origin + returnTo);

  // Tabs that open at once overwrite each other's login cookie, and one that another tab overtook comes with no code.
  // The gateway knows whether this browser has logged in, so it is asked once more, for the cookie that is here now.
  const raced = code ? !own : query.code === undefined && query.error === undefined;
  if (raced && secret !== undefined && prompt !== 'none') {
    return redirect(res, buildAuthorizeUrl(parts, site, secret, { prompt: 'none', returnTo }));
  }
  if (query.error === 'temporarily_unavailable') throw new PageError('unavailable', 503);
  const notice = code && !own ? 'other_browser' : 'login_needed';
  parts.sendSitePage(req, res, 403, { page: 'site', notice, appName: site.name, href: buildLoginPath(returnTo) });
}
