// The site's end of the code flow. The login cookie holds the PKCE verifier, which ties a code to its browser.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { digest, randomToken } from '../common/secrets.js';
import { queryOf } from '../http/parameters.js';
import { redirect, withQuery } from '../http/respond.js';
import { PageProblem } from '../login/page-error.js';
import { endSession } from '../oidc/sso/end-session.js';
import type { Uses } from '../oidc/deps.js';
import { PATHS } from '../oidc/paths.js';
import { tokenMissing } from '../tokens/bearer.js';
import type { Code } from '../tokens/authorization-codes.js';
import { opensPage } from './fetch-metadata.js';
import { heldSession, type LogoutParts } from './logout.js';
import type { ProtectedSite } from './protected-site.js';
import { sendSiteDenial } from './refusals.js';
import { loginPath, returnPath } from './return-path.js';
import { SITE_PATHS, SITE_SCOPE } from './site.js';

export type SiteLoginParts = LogoutParts & Uses<'site' | 'codes'>;

/** What `state` carries, as the prompt followed by the path. Nothing in it has to be believed. */
interface Errand {
  prompt: 'none' | 'select_account' | undefined;
  returnTo: string;
}

function errandOf(state: unknown): Errand {
  const text = typeof state === 'string' ? state : '';
  const prompt = (['none', 'select_account'] as const).find((each) => text.startsWith(each));
  return { prompt, returnTo: returnPath(text.slice(prompt?.length)) };
}

function authorizeUrl(
  parts: SiteLoginParts,
  { origin }: ProtectedSite,
  secret: string,
  { prompt, returnTo }: Errand,
): string {
  return withQuery(parts.site.url(PATHS.authorize), {
    client_id: origin,
    redirect_uri: origin + SITE_PATHS.callback,
    response_type: 'code',
    scope: SITE_SCOPE,
    state: (prompt ?? '') + returnTo,
    prompt,
    code_challenge: digest(secret),
    code_challenge_method: 'S256',
  });
}

export function beginLogin(
  parts: SiteLoginParts,
  site: ProtectedSite,
  req: IncomingMessage,
  res: ServerResponse,
): void {
  // ingress-nginx sends scripts and images here too.
  if (req.headers['sec-fetch-dest'] !== undefined && !opensPage(req.headers)) {
    return sendSiteDenial(site, res, tokenMissing(), parts.requestIdOf(req));
  }
  const query = queryOf(req);
  const prompt = query.prompt === 'select_account' ? query.prompt : undefined;
  const secret = site.cookies.loginSecret(req.headers) ?? randomToken(32);
  site.cookies.setLoginSecret(res, secret);
  redirect(res, authorizeUrl(parts, site, secret, { prompt, returnTo: returnPath(query.return) }));
}

async function codeFor(
  { codes }: SiteLoginParts,
  { origin }: ProtectedSite,
  given: unknown,
): Promise<Code | undefined> {
  const code = typeof given === 'string' ? await codes.find(given) : undefined;
  return code?.clientId === origin && code.redirectUri === origin + SITE_PATHS.callback ? code : undefined;
}

export async function finishLogin(
  parts: SiteLoginParts,
  site: ProtectedSite,
  req: IncomingMessage,
  res: ServerResponse,
): Promise<void> {
  const query = queryOf(req);
  const { prompt, returnTo } = errandOf(query.state);
  const secret = site.cookies.loginSecret(req.headers);
  const [code, held] = await Promise.all([codeFor(parts, site, query.code), heldSession(parts, site, req)]);
  const own = secret !== undefined && code?.codeChallenge === digest(secret);

  if (own && (await code.spend())) {
    if (held && held.id !== code.sid && prompt === 'select_account') await endSession(parts, req, held, 'replaced');
    site.cookies.setSession(res, site.seal.close(code.sid));
    return redirect(res, site.origin + returnTo);
  }
  if (held) return redirect(res, site.origin + returnTo);

  // Tabs that open at once overwrite each other's login cookie, and one that another tab overtook comes with no code.
  // The gateway knows whether this browser has logged in, so it is asked once more, for the cookie that is here now.
  const raced = code ? !own : query.code === undefined && query.error === undefined;
  if (raced && secret !== undefined && prompt !== 'none') {
    return redirect(res, authorizeUrl(parts, site, secret, { prompt: 'none', returnTo }));
  }
  if (query.error === 'temporarily_unavailable') throw new PageProblem('unavailable', 503);
  const notice = code && !own ? 'other_browser' : 'login_needed';
  parts.sendSitePage(req, res, 403, { page: 'site', notice, appName: site.name, href: loginPath(returnTo) });
}
