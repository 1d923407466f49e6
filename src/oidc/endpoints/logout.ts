import type { IncomingMessage, ServerResponse } from 'node:http';
import { sha256Base64url, secretsEqual } from '../../common/secrets.js';
import { quoteUntrustedValue } from '../../common/text.js';
import { redirect, withQuery } from '../../http/respond.js';
import { generateSupportReference } from '../../login/page-error.js';
import { SITE_CALLBACK_PATH, SITE_LOGOUT_PATH } from '../../login/tabs.js';
import { isSameOrganization } from '../../mandate/taxonomy.js';
import { getSubClaim, type Session } from '../../session/record.js';
import type { IdTokenClaims } from '../../tokens/token-service.js';
import { getLinkBackToApp } from '../clients/redirect-uris.js';
import { fitsProxyUrlLimit, isCrossSitePost } from './cross-site-post.js';
import { getClientDisplayName, type Client } from '../clients/client.js';
import { endSession, endSsoSession } from '../sso/end-session.js';
import { findBrowserSessions, type BrowserSession } from '../sso/browser-sessions.js';
import { readLogoutRequest, type LogoutRequest } from './logout-request.js';
import { OIDC_PATHS } from '../paths.js';
import { logRefusedRequest } from '../refusal-log.js';
import type { ProviderDeps } from '../deps.js';

/**
 * Derives the logout form's CSRF token from the browser's cookie secrets, so only a page served to this browser can
 * contain it.
 */
function deriveLogoutCsrfToken(browserSessions: BrowserSession[]): string {
  const secrets = [...new Set(browserSessions.map(({ secret }) => secret))].sort();
  return sha256Base64url(`logout ${secrets.join(' ')}`);
}

const filterLiveSessions = (browserSessions: BrowserSession[]): Session[] =>
  browserSessions.flatMap(({ session }) => session ?? []);

const holderKeyMatchesHint = ({ mandatee }: Session, { holder, sub }: IdTokenClaims): boolean =>
  mandatee.id === (holder ?? sub);

/**
 * Returns whether a session belongs to the user in the `id_token_hint`. Different clients may know a user by different
 * `sub` values, so across clients the holder key and organization are compared.
 */
function matchesIdTokenHint(session: Session, hint: IdTokenClaims): boolean {
  if (getSubClaim(session) === hint.sub) return true;
  const { clientId, organization } = session;
  return (
    clientId !== hint.aud &&
    holderKeyMatchesHint(session, hint) &&
    isSameOrganization(organization.id, hint.organization.id)
  );
}

/** Returns whether this browser is logged in as a user other than the one in the `id_token_hint`. */
async function isAnotherUserLoggedIn(
  deps: ProviderDeps,
  req: IncomingMessage,
  hint: IdTokenClaims,
  browserSessions: BrowserSession[],
): Promise<boolean> {
  const clientSessions = filterLiveSessions(browserSessions);
  if (clientSessions.length > 0) return !clientSessions.some((session) => matchesIdTokenHint(session, hint));
  if (browserSessions.some(({ sid }) => sid === hint.sid)) return false;
  const allSessions = filterLiveSessions(await findBrowserSessions(deps, req));
  return (
    allSessions.length > 0 &&
    !allSessions.some((session) => matchesIdTokenHint(session, hint) || holderKeyMatchesHint(session, hint))
  );
}

const isProtectedSiteClient = ({ client_id: id, redirect_uris: addresses }: Client): boolean =>
  addresses.includes(id + SITE_CALLBACK_PATH);

/**
 * If the `id_token_hint` belongs to an approval, ends only that approval's session and returns true. A refreshed ID
 * token lacks `authorization_details`, so an approval's session is also recognized by having neither a browser cookie
 * nor an SSO session.
 */
async function endSessionIfApprovalHint(
  deps: ProviderDeps,
  req: IncomingMessage,
  hint: IdTokenClaims,
): Promise<boolean> {
  const session = await deps.sessions.find(hint.sid);
  const unattached = session !== undefined && session.browser === undefined && session.signOn === undefined;
  if (!unattached && !('authorization_details' in hint)) return false;
  // Earlier releases link an approval's session to the logged-in user's SSO session. Ignore that link, so that the user
  // stays logged in.
  if (session) await endSession(deps, req, { ...session, signOn: undefined }, 'logout');
  else await deps.sessionStatusCache.announceLost(hint.sid);
  return true;
}

/** Ends the session of the `id_token_hint` and the given browser sessions, and removes their cookies. */
async function endBrowserSessions(
  deps: ProviderDeps,
  res: ServerResponse,
  hint: IdTokenClaims | undefined,
  browserSessions: BrowserSession[],
): Promise<void> {
  const hinted = hint && (await deps.sessions.find(hint.sid));
  if (hinted) await endSession(deps, res.req, hinted, 'logout');
  const missing = browserSessions.flatMap(({ sid, session }) => (session ? [] : sid));
  if (hint && !hinted) missing.push(hint.sid);
  await Promise.all([...new Set(missing)].map((sid) => deps.sessionStatusCache.announceLost(sid)));
  for (const { cookie, session } of browserSessions) {
    if (cookie && session) await endSession(deps, res.req, session, 'logout');
    if (cookie) deps.cookies.removeSession(res, cookie);
  }
  for (const { id, group } of new Set(browserSessions.flatMap(({ ssoSession }) => ssoSession ?? []))) {
    await endSsoSession(deps, res.req, id);
    deps.cookies.setSsoSecret(res, group);
  }
}

function sendLogoutResponse(
  deps: ProviderDeps,
  res: ServerResponse,
  { parameters, client, postLogoutRedirectUri }: LogoutRequest,
): void {
  const { post_logout_redirect_uri: requestedUri, state, ui_locales: uiLocales } = parameters;
  if (postLogoutRedirectUri !== undefined) return redirect(res, withQuery(postLogoutRedirectUri, { state }));

  const view = { page: 'logged-out', back: client && getLinkBackToApp(client) } as const;
  if (requestedUri === undefined) return deps.sendPage(res.req, res, 200, view, uiLocales);
  const detail = `post_logout_redirect_uri is ${quoteUntrustedValue(requestedUri, 300)}, which this client did not register.`;
  const reference = generateSupportReference();
  logRefusedRequest(deps, res.req, {
    route: OIDC_PATHS.logout,
    error: 'unregistered_redirect',
    description: detail,
    reference,
  });
  deps.sendPage(res.req, res, 200, { ...view, notRedirected: { detail, reference } }, uiLocales);
}

function sendLogoutConfirmationPage(
  deps: ProviderDeps,
  res: ServerResponse,
  request: LogoutRequest,
  browserSessions: BrowserSession[],
): void {
  const { parameters, client, postLogoutRedirectUri } = request;
  const action = deps.issuerUrl.basePath + OIDC_PATHS.logout;
  const app = { appName: client && getClientDisplayName(client), back: client && getLinkBackToApp(client) };
  const form = {
    action,
    fields: { ...parameters, confirmation: deriveLogoutCsrfToken(browserSessions) },
    redirectUri: postLogoutRedirectUri,
  };
  deps.sendPage(res.req, res, 200, { page: 'confirm-logout', ...app, ...form }, parameters.ui_locales);
}

/**
 * Responds after an approval's session has ended. If the same user is also logged in in this browser, a "logged out"
 * page would be false, so they are asked whether to end that login too.
 */
function respondAfterApprovalLogout(
  deps: ProviderDeps,
  res: ServerResponse,
  request: LogoutRequest,
  browserSessions: BrowserSession[],
): void {
  const { parameters, idTokenHint, postLogoutRedirectUri } = request;
  const loggedIn =
    idTokenHint && filterLiveSessions(browserSessions).some((session) => matchesIdTokenHint(session, idTokenHint));
  if (!loggedIn || postLogoutRedirectUri !== undefined) return sendLogoutResponse(deps, res, request);
  const withoutHint = { client_id: idTokenHint.aud, ui_locales: parameters.ui_locales };
  sendLogoutConfirmationPage(deps, res, { ...request, parameters: withoutHint }, browserSessions);
}

/**
 * The logout endpoint (RP-Initiated Logout 1.0 §2). An `id_token_hint` for the browser's own user proves that the app
 * sent the request, so the session ends at once. Without a hint, or with another user's, the request could be forged,
 * so the user must confirm.
 */
export async function handleLogout(deps: ProviderDeps, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const request = readLogoutRequest(deps, req);
  const { idTokenHint, client } = request;
  const { confirmation = '', ...parameters } = request.parameters;
  const browserSessions = await findBrowserSessions(deps, req, client?.client_id ?? idTokenHint?.aud);
  if (idTokenHint && (await endSessionIfApprovalHint(deps, req, idTokenHint))) {
    return respondAfterApprovalLogout(deps, res, request, browserSessions);
  }

  const posted = req.method === 'POST';
  // A protected site has already asked its user to confirm, and returns the CSRF token by a redirect instead of a POST
  // (see sites/logout.ts).
  const fromSite = client !== undefined && isProtectedSiteClient(client) && !idTokenHint;
  const confirmed = (posted || fromSite) && secretsEqual(confirmation, deriveLogoutCsrfToken(browserSessions));
  if (
    fromSite &&
    !confirmed &&
    parameters.state !== undefined &&
    parameters.post_logout_redirect_uri === undefined &&
    browserSessions.length > 0
  ) {
    const query = { state: parameters.state, confirmation: deriveLogoutCsrfToken(browserSessions) };
    return redirect(res, withQuery(client.client_id + SITE_LOGOUT_PATH, query));
  }

  if (posted && !confirmed) {
    const getUrl = withQuery(deps.issuerUrl.url(OIDC_PATHS.logout), parameters);
    if (!idTokenHint || (isCrossSitePost(req) && fitsProxyUrlLimit(getUrl))) return redirect(res, getUrl);
  }
  // A cross-site POST that is too long to redirect as a GET carries no cookies, so ask for confirmation: the confirming
  // POST will carry them.
  const needsConfirmation = idTokenHint
    ? isCrossSitePost(req) || (await isAnotherUserLoggedIn(deps, req, idTokenHint, browserSessions))
    : browserSessions.length > 0;
  if (needsConfirmation && !confirmed) return sendLogoutConfirmationPage(deps, res, request, browserSessions);

  const sessionsToEnd =
    idTokenHint && !confirmed
      ? browserSessions.filter(({ session }) => !session || matchesIdTokenHint(session, idTokenHint))
      : browserSessions;
  await endBrowserSessions(deps, res, idTokenHint, sessionsToEnd);
  sendLogoutResponse(deps, res, request);
}
