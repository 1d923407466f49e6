import type { IncomingMessage, ServerResponse } from 'node:http';
import { sha256Base64url, secretsEqual } from '../../common/secrets.js';
import { quote } from '../../common/text.js';
import { redirect, withQuery } from '../../http/respond.js';
import { generateSupportReference } from '../../login/page-error.js';
import { SITE_CALLBACK_PATH, SITE_LOGOUT } from '../../login/tabs.js';
import { isSameOrganization } from '../../mandate/taxonomy.js';
import { getSubject, type Session } from '../../session/record.js';
import type { IdTokenClaims } from '../../tokens/token-service.js';
import { getLinkBackToApp } from '../clients/redirect-uris.js';
import { fitsProxyUrlLimit, isCrossSitePost } from './cross-site-post.js';
import { getClientDisplayName, type Client } from '../clients/client.js';
import { endSession, endSsoSession, type EndSessionDeps } from '../sso/end-session.js';
import { findBrowserSessions, type BrowserSession, type BrowserSessionDeps } from '../sso/browser-sessions.js';
import { readLogoutRequest, type LogoutRequest, type LogoutRequestDeps } from './logout-request.js';
import type { PickDeps } from '../deps.js';
import { OIDC_PATHS } from '../paths.js';
import { logRefusedRequest } from '../refusal-log.js';

type LogoutDeps = EndSessionDeps &
  BrowserSessionDeps &
  LogoutRequestDeps &
  PickDeps<'issuerUrl' | 'sendPage' | 'sessionStatusCache'>;

/**
 * Derives the logout form's CSRF token from the browser's cookie secrets, so only a page served to this browser can
 * contain it.
 */
function deriveCsrfToken(held: BrowserSession[]): string {
  const secrets = [...new Set(held.map(({ secret }) => secret))].sort();
  return sha256Base64url(`logout ${secrets.join(' ')}`);
}

const filterLiveSessions = (held: BrowserSession[]): Session[] => held.flatMap(({ session }) => session ?? []);

const holderKeyMatchesHint = ({ mandatee }: Session, { holder, sub }: IdTokenClaims): boolean =>
  mandatee.id === (holder ?? sub);

/**
 * Returns whether a session belongs to the user in the `id_token_hint`. Different clients may know a user by different
 * `sub` values, so across clients the holder key and organization are compared.
 */
function matchesIdTokenHint(session: Session, hint: IdTokenClaims): boolean {
  if (getSubject(session) === hint.sub) return true;
  const { clientId, organization } = session;
  return (
    clientId !== hint.aud &&
    holderKeyMatchesHint(session, hint) &&
    isSameOrganization(organization.id, hint.organization.id)
  );
}

/** Returns whether this browser is logged in as a user other than the one in the `id_token_hint`. */
async function isAnotherUserLoggedIn(
  parts: LogoutDeps,
  req: IncomingMessage,
  hint: IdTokenClaims,
  held: BrowserSession[],
): Promise<boolean> {
  const here = filterLiveSessions(held);
  if (here.length > 0) return !here.some((session) => matchesIdTokenHint(session, hint));
  if (held.some(({ sid }) => sid === hint.sid)) return false;
  const elsewhere = filterLiveSessions(await findBrowserSessions(parts, req));
  return (
    elsewhere.length > 0 &&
    !elsewhere.some((session) => matchesIdTokenHint(session, hint) || holderKeyMatchesHint(session, hint))
  );
}

const isSite = ({ client_id: id, redirect_uris: addresses }: Client): boolean =>
  addresses.includes(id + SITE_CALLBACK_PATH);

/**
 * If the `id_token_hint` belongs to an approval, ends only that approval's session and returns true. A refreshed ID
 * token lacks `authorization_details`, so an approval's session is also recognized by having neither a browser cookie
 * nor an SSO session.
 */
async function endIfApproval(parts: LogoutDeps, req: IncomingMessage, hint: IdTokenClaims): Promise<boolean> {
  const session = await parts.sessions.find(hint.sid);
  const unattached = session !== undefined && session.browser === undefined && session.signOn === undefined;
  if (!unattached && !('authorization_details' in hint)) return false;
  // Earlier releases link an approval's session to the logged-in user's SSO session. Ignore that link, so that the user
  // stays logged in.
  if (session) await endSession(parts, req, { ...session, signOn: undefined }, 'logout');
  else await parts.sessionStatusCache.announceLost(hint.sid);
  return true;
}

/** Ends the session of the `id_token_hint` and the given browser sessions, and removes their cookies. */
async function endBrowserSessions(
  parts: LogoutDeps,
  res: ServerResponse,
  hint: IdTokenClaims | undefined,
  held: BrowserSession[],
): Promise<void> {
  const hinted = hint && (await parts.sessions.find(hint.sid));
  if (hinted) await endSession(parts, res.req, hinted, 'logout');
  const missing = held.flatMap(({ sid, session }) => (session ? [] : sid));
  if (hint && !hinted) missing.push(hint.sid);
  await Promise.all([...new Set(missing)].map((sid) => parts.sessionStatusCache.announceLost(sid)));
  for (const { cookie, session } of held) {
    if (cookie && session) await endSession(parts, res.req, session, 'logout');
    if (cookie) parts.cookies.removeSession(res, cookie);
  }
  for (const { id, group } of new Set(held.flatMap(({ ssoSession }) => ssoSession ?? []))) {
    await endSsoSession(parts, res.req, id);
    parts.cookies.setSsoSecret(res, group);
  }
}

function sendLogoutResponse(
  parts: LogoutDeps,
  res: ServerResponse,
  { parameters, client, postLogoutRedirectUri }: LogoutRequest,
): void {
  const { post_logout_redirect_uri: wanted, state, ui_locales: uiLocales } = parameters;
  if (postLogoutRedirectUri !== undefined) return redirect(res, withQuery(postLogoutRedirectUri, { state }));

  const view = { page: 'logged-out', back: client && getLinkBackToApp(client) } as const;
  if (wanted === undefined) return parts.sendPage(res.req, res, 200, view, uiLocales);
  const detail = `post_logout_redirect_uri is ${quote(wanted, 300)}, which this client did not register.`;
  const reference = generateSupportReference();
  logRefusedRequest(parts, res.req, {
    route: OIDC_PATHS.logout,
    error: 'unregistered_redirect',
    description: detail,
    reference,
  });
  parts.sendPage(res.req, res, 200, { ...view, notRedirected: { detail, reference } }, uiLocales);
}

function askToConfirm(parts: LogoutDeps, res: ServerResponse, request: LogoutRequest, held: BrowserSession[]): void {
  const { parameters, client, postLogoutRedirectUri } = request;
  const action = parts.issuerUrl.basePath + OIDC_PATHS.logout;
  const app = { appName: client && getClientDisplayName(client), back: client && getLinkBackToApp(client) };
  const form = {
    action,
    fields: { ...parameters, confirmation: deriveCsrfToken(held) },
    redirectUri: postLogoutRedirectUri,
  };
  parts.sendPage(res.req, res, 200, { page: 'confirm-logout', ...app, ...form }, parameters.ui_locales);
}

/**
 * Responds after an approval's session has ended. If the same user is also logged in in this browser, a "logged out"
 * page would be false, so they are asked whether to end that login too.
 */
function leaveApproval(parts: LogoutDeps, res: ServerResponse, request: LogoutRequest, held: BrowserSession[]): void {
  const { parameters, idTokenHint, postLogoutRedirectUri } = request;
  const loggedIn = idTokenHint && filterLiveSessions(held).some((session) => matchesIdTokenHint(session, idTokenHint));
  if (!loggedIn || postLogoutRedirectUri !== undefined) return sendLogoutResponse(parts, res, request);
  const withoutHint = { client_id: idTokenHint.aud, ui_locales: parameters.ui_locales };
  askToConfirm(parts, res, { ...request, parameters: withoutHint }, held);
}

/**
 * The logout endpoint (RP-Initiated Logout 1.0 §2). An `id_token_hint` for the browser's own user proves that the app
 * sent the request, so the session ends at once. Without a hint, or with another user's, the request could be forged,
 * so the user must confirm.
 */
export async function handleLogout(parts: LogoutDeps, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const request = readLogoutRequest(parts, req);
  const { idTokenHint, client } = request;
  const { confirmation = '', ...asked } = request.parameters;
  const held = await findBrowserSessions(parts, req, client?.client_id ?? idTokenHint?.aud);
  if (idTokenHint && (await endIfApproval(parts, req, idTokenHint))) return leaveApproval(parts, res, request, held);

  const posted = req.method === 'POST';
  // A protected site has already asked its user to confirm, and returns the CSRF token by a redirect instead of a POST
  // (see sites/logout.ts).
  const fromSite = client !== undefined && isSite(client) && !idTokenHint;
  const confirmed = (posted || fromSite) && secretsEqual(confirmation, deriveCsrfToken(held));
  if (
    fromSite &&
    !confirmed &&
    asked.state !== undefined &&
    asked.post_logout_redirect_uri === undefined &&
    held.length > 0
  ) {
    const answer = { state: asked.state, confirmation: deriveCsrfToken(held) };
    return redirect(res, withQuery(client.client_id + SITE_LOGOUT, answer));
  }

  if (posted && !confirmed) {
    const again = withQuery(parts.issuerUrl.url(OIDC_PATHS.logout), asked);
    if (!idTokenHint || (isCrossSitePost(req) && fitsProxyUrlLimit(again))) return redirect(res, again);
  }
  // A cross-site POST that is too long to redirect as a GET carries no cookies, so ask for confirmation: the confirming
  // POST will carry them.
  const inDoubt = idTokenHint
    ? isCrossSitePost(req) || (await isAnotherUserLoggedIn(parts, req, idTokenHint, held))
    : held.length > 0;
  if (inDoubt && !confirmed) return askToConfirm(parts, res, request, held);

  const ending =
    idTokenHint && !confirmed
      ? held.filter(({ session }) => !session || matchesIdTokenHint(session, idTokenHint))
      : held;
  await endBrowserSessions(parts, res, idTokenHint, ending);
  sendLogoutResponse(parts, res, request);
}
