import type { IncomingMessage, ServerResponse } from 'node:http';
import { digest, sameSecret } from '../../common/secrets.js';
import { quote } from '../../common/text.js';
import { redirect, withQuery } from '../../http/respond.js';
import { newReference } from '../../login/page-error.js';
import { SITE_CALLBACK, SITE_LOGOUT } from '../../login/tabs.js';
import { sameOrganization } from '../../mandate/taxonomy.js';
import { subjectOf, type Session } from '../../session/record.js';
import type { IdTokenClaims } from '../../tokens/token-service.js';
import { wayBackTo } from '../clients/redirect-uris.js';
import { fitsProxies, isBlindPost } from './cross-site-post.js';
import { appNameOf, type Client } from '../clients/client.js';
import { endSession, endSignOn, type EndSessionParts } from '../sso/end-session.js';
import { heldBy, type Held, type HeldParts } from '../sso/browser-sessions.js';
import { readLogoutRequest, type LogoutRequest, type LogoutRequestParts } from './logout-request.js';
import type { Uses } from '../deps.js';
import { PATHS } from '../paths.js';
import { logRefusal } from '../refusal-log.js';

type LogoutParts = EndSessionParts & HeldParts & LogoutRequestParts & Uses<'site' | 'sendPage' | 'rechecks'>;

/** Only a page that was served to this browser can know it. */
function confirmationFor(held: Held[]): string {
  const secrets = [...new Set(held.map(({ secret }) => secret))].sort();
  return digest(`logout ${secrets.join(' ')}`);
}

const liveAmong = (held: Held[]): Session[] => held.flatMap(({ session }) => session ?? []);

const hasHintedKey = ({ mandatee }: Session, { holder, sub }: IdTokenClaims): boolean =>
  mandatee.id === (holder ?? sub);

/** Another client may know the same user by another `sub`, so there the key and the company decide. */
function isHinted(session: Session, hint: IdTokenClaims): boolean {
  if (subjectOf(session) === hint.sub) return true;
  const { clientId, organization } = session;
  return (
    clientId !== hint.aud && hasHintedKey(session, hint) && sameOrganization(organization.id, hint.organization.id)
  );
}

/** Whether someone is logged in in this browser, and it is not the user whom the hint names. */
async function isAnotherUsers(
  parts: LogoutParts,
  req: IncomingMessage,
  hint: IdTokenClaims,
  held: Held[],
): Promise<boolean> {
  const here = liveAmong(held);
  if (here.length > 0) return !here.some((session) => isHinted(session, hint));
  if (held.some(({ sid }) => sid === hint.sid)) return false;
  const elsewhere = liveAmong(await heldBy(parts, req));
  return elsewhere.length > 0 && !elsewhere.some((session) => isHinted(session, hint) || hasHintedKey(session, hint));
}

const isSite = ({ client_id: id, redirect_uris: addresses }: Client): boolean => addresses.includes(id + SITE_CALLBACK);

/**
 * Ends only the hint's session if that is an approval's, and says whether it is. A refreshed ID token no longer names
 * the approval, but only an approval's session is tied to neither a browser nor a sign-on.
 */
async function endIfApproval(parts: LogoutParts, req: IncomingMessage, hint: IdTokenClaims): Promise<boolean> {
  const session = await parts.sessions.find(hint.sid);
  const unattached = session !== undefined && session.browser === undefined && session.signOn === undefined;
  if (!unattached && !('authorization_details' in hint)) return false;
  // An earlier release gives an approval a sign-on, which is linked to that of whoever was logged in.
  if (session) await endSession(parts, req, { ...session, signOn: undefined }, 'logout');
  else await parts.rechecks.announceLost(hint.sid);
  return true;
}

/** Ends the hint's session and these, and makes the browser forget them. */
async function end(
  parts: LogoutParts,
  res: ServerResponse,
  hint: IdTokenClaims | undefined,
  held: Held[],
): Promise<void> {
  const hinted = hint && (await parts.sessions.find(hint.sid));
  if (hinted) await endSession(parts, res.req, hinted, 'logout');
  const missing = held.flatMap(({ sid, session }) => (session ? [] : sid));
  if (hint && !hinted) missing.push(hint.sid);
  await Promise.all([...new Set(missing)].map((sid) => parts.rechecks.announceLost(sid)));
  for (const { cookie, session } of held) {
    if (cookie && session) await endSession(parts, res.req, session, 'logout');
    if (cookie) parts.cookies.removeSession(res, cookie);
  }
  for (const { id, group } of new Set(held.flatMap(({ signOn }) => signOn ?? []))) {
    await endSignOn(parts, res.req, id);
    parts.cookies.setSignOn(res, group);
  }
}

function leave(parts: LogoutParts, res: ServerResponse, { given, client, address }: LogoutRequest): void {
  const { post_logout_redirect_uri: wanted, state, ui_locales: uiLocales } = given;
  if (address !== undefined) return redirect(res, withQuery(address, { state }));

  const view = { page: 'logged-out', back: client && wayBackTo(client) } as const;
  if (wanted === undefined) return parts.sendPage(res.req, res, 200, view, uiLocales);
  const detail = `post_logout_redirect_uri is ${quote(wanted, 300)}, which this client did not register.`;
  const reference = newReference();
  logRefusal(parts, res.req, { route: PATHS.logout, error: 'unregistered_redirect', description: detail, reference });
  parts.sendPage(res.req, res, 200, { ...view, notRedirected: { detail, reference } }, uiLocales);
}

function askToConfirm(parts: LogoutParts, res: ServerResponse, request: LogoutRequest, held: Held[]): void {
  const { given, client, address } = request;
  const action = parts.site.basePath + PATHS.logout;
  const app = { appName: client && appNameOf(client), back: client && wayBackTo(client) };
  const form = { action, fields: { ...given, confirmation: confirmationFor(held) }, redirectUri: address };
  parts.sendPage(res.req, res, 200, { page: 'confirm-logout', ...app, ...form }, given.ui_locales);
}

/** Our own page must not say "logged out" to a signatory who is also logged in here, so it offers them that logout. */
function leaveApproval(parts: LogoutParts, res: ServerResponse, request: LogoutRequest, held: Held[]): void {
  const { given, hint, address } = request;
  const loggedIn = hint && liveAmong(held).some((session) => isHinted(session, hint));
  if (!loggedIn || address !== undefined) return leave(parts, res, request);
  const withoutHint = { client_id: hint.aud, ui_locales: given.ui_locales };
  askToConfirm(parts, res, { ...request, given: withoutHint }, held);
}

/**
 * RP-Initiated Logout 1.0 §2. The user's own ID token shows that the app itself asks, and ends its session at once.
 * Without one, or with someone else's, any site could have sent the browser here, so the user confirms first.
 */
export async function logout(parts: LogoutParts, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const request = readLogoutRequest(parts, req);
  const { hint, client } = request;
  const { confirmation = '', ...asked } = request.given;
  const held = await heldBy(parts, req, client?.client_id ?? hint?.aud);
  if (hint && (await endIfApproval(parts, req, hint))) return leaveApproval(parts, res, request, held);

  const posted = req.method === 'POST';
  // A site has asked its user already. It returns the confirmation by a redirect: see sites/logout.ts.
  const fromSite = client !== undefined && isSite(client) && !hint;
  const confirmed = (posted || fromSite) && sameSecret(confirmation, confirmationFor(held));
  if (
    fromSite &&
    !confirmed &&
    asked.state !== undefined &&
    asked.post_logout_redirect_uri === undefined &&
    held.length > 0
  ) {
    const answer = { state: asked.state, confirmation: confirmationFor(held) };
    return redirect(res, withQuery(client.client_id + SITE_LOGOUT, answer));
  }

  if (posted && !confirmed) {
    const again = withQuery(parts.site.url(PATHS.logout), asked);
    if (!hint || (isBlindPost(req) && fitsProxies(again))) return redirect(res, again);
  }
  // A form that is too long to repeat by GET shows no cookie, but the answer to the question does.
  const inDoubt = hint ? isBlindPost(req) || (await isAnotherUsers(parts, req, hint, held)) : held.length > 0;
  if (inDoubt && !confirmed) return askToConfirm(parts, res, request, held);

  const ending = hint && !confirmed ? held.filter(({ session }) => !session || isHinted(session, hint)) : held;
  await end(parts, res, hint, ending);
  leave(parts, res, request);
}
