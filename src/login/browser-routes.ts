// The login page and the endpoints that it calls. Each route serves only the browser that started the login.
import type { ServerResponse } from 'node:http';
import { parseJsonObject } from '../common/json.js';
import { INPUT_LIMITS } from '../common/limits.js';
import { sha256Base64url } from '../common/secrets.js';
import { OAuthError } from '../http/oauth-error.js';
import { getBodyText, readQuery } from '../http/parameters.js';
import { redirect, sendJson } from '../http/respond.js';
import { BROWSER_PAGE_ROUTE_POLICY, type Route, type RouteHandler, type RouteRequest } from '../http/route.js';
import type { WalletProfileName } from '../presentation/wallet-profiles.js';
import type { LoginDeps } from './deps.js';
import { createMissingLoginCookieError } from './host.js';
import { cancelLogin, finishLogin } from './lifecycle.js';
import type { PendingLogin } from './login-store.js';
import { PageError } from './page-error.js';
import type { OpenPresentationRequest } from './presentation-requests.js';
import { findOutcomeByResponseCode, refuseLoginReturnedToOtherBrowser } from './response-code.js';
import { closeLoginAndReturnToSite, isLoggedInByOtherTab } from './tabs.js';
import { buildLoginView } from './views.js';
import { processWalletResponse, waitForTurnToParseWalletResponse } from './wallet-response.js';

const findLoginByPathId = ({ logins }: LoginDeps, req: RouteRequest): Promise<PendingLogin | undefined> =>
  logins.find(req.params.id ?? '');

const hasMatchingLoginCookie = ({ cookies }: LoginDeps, req: RouteRequest, { id, record }: PendingLogin): boolean =>
  sha256Base64url(cookies.getLoginSecret(req, id) ?? '') === record.browser;

/** Returns the login that the URL names. Throws a `PageError` if the login is gone or belongs to another browser. */
async function requireThisBrowsersLogin(
  deps: LoginDeps,
  req: RouteRequest,
  onOtherBrowser?: (login: PendingLogin) => Promise<void>,
): Promise<PendingLogin> {
  const login = await findLoginByPathId(deps, req);
  if (!login) throw new PageError('login_gone', 410);
  if (hasMatchingLoginCookie(deps, req, login)) return login;
  await onOtherBrowser?.(login);
  throw createMissingLoginCookieError(req, deps.issuerUrl, login.record);
}

/** Selects the wallet profile to show: the one in the query, or else the browser's last choice, or else the first. */
function selectAndRememberWalletProfile(
  { cookies }: LoginDeps,
  req: RouteRequest,
  res: ServerResponse,
  { record: { profiles } }: PendingLogin,
): WalletProfileName {
  const { wallet } = readQuery(req);
  const picked = profiles.find((profile) => profile === wallet);
  if (picked) cookies.setWalletProfile(res, picked);
  const remembered = profiles.length > 1 ? cookies.getWalletProfile(req) : undefined;
  return picked ?? profiles.find((profile) => profile === remembered) ?? profiles[0] ?? 'oid4vp';
}

const handleLoginPage: RouteHandler<LoginDeps> = async (deps, req, res) => {
  const login = await requireThisBrowsersLogin(deps, req);
  const { outcome, uiLocales } = login.record;
  if (outcome?.kind === 'accepted' && outcome.responseCode === undefined) {
    return finishLogin(deps, req, res, { login, authentication: outcome.admission });
  }
  if (isLoggedInByOtherTab(deps, req, login)) return closeLoginAndReturnToSite(deps, res, login);
  deps.cookies.addToDisplayedLoginsCookie(req, res, login.id, login.record.authorization.clientId);
  deps.sendPage(
    req,
    res,
    200,
    buildLoginView(deps, login, selectAndRememberWalletProfile(deps, req, res, login)),
    uiLocales,
  );
};

const handleLoginStatusPoll: RouteHandler<LoginDeps> = async (deps, req, res) => {
  const login = await findLoginByPathId(deps, req);
  if (!login || !hasMatchingLoginCookie(deps, req, login)) return sendJson(res, 200, { state: 'gone', secondsLeft: 0 });
  const state = isLoggedInByOtherTab(deps, req, login) ? 'accepted' : deps.logins.getStatus(login);
  sendJson(res, 200, { state, secondsLeft: deps.logins.getAttemptSecondsLeft(login) });
};

const handleReturnFromWallet: RouteHandler<LoginDeps> = async (deps, req, res) => {
  const { response_code: code } = readQuery(req);
  const login = await requireThisBrowsersLogin(deps, req, (found) =>
    refuseLoginReturnedToOtherBrowser(deps, req, found, code),
  );
  const accepted = findOutcomeByResponseCode(login, code);
  if (accepted) return finishLogin(deps, req, res, { login, authentication: accepted.admission });
  if (deps.logins.getStatus(login) === 'refused') return redirect(res, deps.issuerUrl.url(`/login/${login.id}`));
  throw new PageError('bad_request', 400, "The response_code is not the one that this login's wallet was given.");
};

const handleRenewLoginAttempt: RouteHandler<LoginDeps> = async (deps, req, res) => {
  const login = await requireThisBrowsersLogin(deps, req);
  if (deps.logins.getStatus(login) !== 'accepted') await deps.logins.renewAttempt(login);
  redirect(res, deps.issuerUrl.url(`/login/${login.id}`));
};

const handleCancelLogin: RouteHandler<LoginDeps> = async (deps, req, res) =>
  cancelLogin(deps, req, res, await requireThisBrowsersLogin(deps, req));

async function requireDigitalCredentialsRequest(deps: LoginDeps, req: RouteRequest): Promise<OpenPresentationRequest> {
  const { logins, presentationRequests } = deps;
  const login = await findLoginByPathId(deps, req);
  const profile = login?.record.profiles.find((name) => name === req.params.profile);
  const offered = profile !== undefined && presentationRequests.profiles[profile].digitalCredentials;
  if (!login || !offered || !hasMatchingLoginCookie(deps, req, login) || logins.getStatus(login) !== 'waiting') {
    throw new OAuthError('invalid_request', 'This browser has no such open request.', { reason: 'nonce_mismatch' });
  }
  return { login, presentationRequest: presentationRequests.build(login, profile, 'dc_api') };
}

/** The Digital Credentials API (OpenID4VP Appendix A): the page GETs the request and POSTs the wallet's response. */
const handleDigitalCredentialsApi: RouteHandler<LoginDeps> = async (deps, req, res) => {
  if (req.method !== 'POST') {
    const request = await deps.servedRequests.signAndRecord(req, await requireDigitalCredentialsRequest(deps, req));
    return sendJson(res, 200, { protocol: 'openid4vp-v1-signed', data: { request } });
  }
  await waitForTurnToParseWalletResponse();
  const open = await requireDigitalCredentialsRequest(deps, req);
  const parameters = parseJsonObject(getBodyText(req, 'application/json'), "The wallet's answer");
  await processWalletResponse(deps, req, { ...open, parameters });
  sendJson(res, 200, {});
};

export const LOGIN_PAGE_ROUTES: Route<LoginDeps>[] = [
  { path: '/login/{id}', methods: ['GET'], ...BROWSER_PAGE_ROUTE_POLICY, handle: handleLoginPage },
  {
    path: '/login/{id}/status',
    methods: ['GET'],
    ...BROWSER_PAGE_ROUTE_POLICY,
    errorAudience: 'program',
    handle: handleLoginStatusPoll,
  },
  { path: '/login/{id}/return', methods: ['GET'], ...BROWSER_PAGE_ROUTE_POLICY, handle: handleReturnFromWallet },
  { path: '/login/{id}/renew', methods: ['POST'], ...BROWSER_PAGE_ROUTE_POLICY, handle: handleRenewLoginAttempt },
  { path: '/login/{id}/cancel', methods: ['POST'], ...BROWSER_PAGE_ROUTE_POLICY, handle: handleCancelLogin },
  {
    path: '/login/{id}/dc-api/{profile}',
    methods: ['GET', 'POST'],
    errorAudience: 'program',
    bucket: 'wallet',
    maxBodyBytes: INPUT_LIMITS.presentationBodyBytes,
    handle: handleDigitalCredentialsApi,
  },
];
