import type { IRouter, Request, Response } from 'express';
import { parseJsonObject } from '../common/json.js';
import { sha256Base64url } from '../common/secrets.js';
import { OAuthError } from '../http/oauth-error.js';
import { getBodyText, readQuery } from '../http/parameters.js';
import { redirect, sendJson } from '../http/respond.js';
import type { WalletProfileName } from '../presentation/wallet-profiles.js';
import { processWalletResponse, throttleWalletResponses } from './wallet-response.js';
import { findOutcomeByResponseCode, rejectReturnInOtherBrowser } from './response-code.js';
import { createMissingCookieError } from './host.js';
import { cancelLogin, finishLogin } from './lifecycle.js';
import type { PendingLogin } from './login-store.js';
import type { LoginDeps } from './deps.js';
import { PageError } from './page-error.js';
import type { PresentationRequest } from './presentation-requests.js';
import { closeLoginAndReturnToSite, isLoggedInByOtherTab } from './tabs.js';
import { buildLoginView } from './views.js';

/** The login page and what it calls. Each route serves only the browser that began the login. */
export function addBrowserRoutes(router: IRouter, deps: LoginDeps): void {
  const { logins, presentationRequests, cookies, issuerUrl } = deps;

  const isOwn = (req: Request, { id, record }: PendingLogin): boolean =>
    sha256Base64url(cookies.getLoginSecret(req, id) ?? '') === record.browser;

  async function ownLogin(req: Request, ifNotOwn?: (login: PendingLogin) => Promise<void>): Promise<PendingLogin> {
    const login = await logins.find(String(req.params.id));
    if (!login) throw new PageError('login_gone', 410);
    if (isOwn(req, login)) return login;
    await ifNotOwn?.(login);
    throw createMissingCookieError(req, issuerUrl, login.record);
  }

  function chosenProfile(req: Request, res: Response, { record: { profiles } }: PendingLogin): WalletProfileName {
    const { wallet } = readQuery(req);
    const picked = profiles.find((profile) => profile === wallet);
    if (picked) cookies.setWalletProfile(res, picked);
    const remembered = profiles.length > 1 ? cookies.getWalletProfile(req) : undefined;
    return picked ?? profiles.find((profile) => profile === remembered) ?? profiles[0] ?? 'oid4vp';
  }

  async function digitalCredentialsRequest(
    req: Request,
  ): Promise<{ login: PendingLogin; presentationRequest: PresentationRequest }> {
    const login = await logins.find(String(req.params.id));
    const profile = login?.record.profiles.find((each) => each === req.params.profile);
    const offered = profile !== undefined && presentationRequests.profiles[profile].digitalCredentials;
    if (!login || !offered || !isOwn(req, login) || logins.getStatus(login) !== 'waiting') {
      throw new OAuthError('invalid_request', 'This browser has no such open request.', { reason: 'nonce_mismatch' });
    }
    return { login, presentationRequest: presentationRequests.build(login, profile, 'dc_api') };
  }

  router.get('/login/:id', async (req, res) => {
    const login = await ownLogin(req);
    const { outcome, uiLocales } = login.record;
    if (outcome?.kind === 'accepted' && outcome.responseCode === undefined) {
      return finishLogin(deps, req, res, { login, admission: outcome.admission });
    }
    if (isLoggedInByOtherTab(deps, req, login)) return closeLoginAndReturnToSite(deps, res, login);
    cookies.trackDisplayedLogin(req, res, login.id, login.record.authorization.clientId);
    deps.sendPage(req, res, 200, buildLoginView(deps, login, chosenProfile(req, res, login)), uiLocales);
  });

  router.get('/login/:id/status', async (req, res) => {
    const login = await logins.find(req.params.id);
    if (!login || !isOwn(req, login)) return sendJson(res, 200, { state: 'gone', secondsLeft: 0 });
    const state = isLoggedInByOtherTab(deps, req, login) ? 'accepted' : logins.getStatus(login);
    sendJson(res, 200, { state, secondsLeft: logins.getSecondsLeft(login) });
  });

  router.get('/login/:id/return', async (req, res) => {
    const { response_code: code } = readQuery(req);
    const login = await ownLogin(req, (strayed) => rejectReturnInOtherBrowser(deps, req, strayed, code));
    const answer = findOutcomeByResponseCode(login, code);
    if (answer) return finishLogin(deps, req, res, { login, admission: answer.admission });
    if (logins.getStatus(login) === 'refused') return redirect(res, issuerUrl.url(`/login/${login.id}`));
    throw new PageError('bad_request', 400, "The response_code is not the one that this login's wallet was given.");
  });

  router.post('/login/:id/renew', async (req, res) => {
    const login = await ownLogin(req);
    if (logins.getStatus(login) !== 'accepted') await logins.renewAttempt(login);
    redirect(res, issuerUrl.url(`/login/${login.id}`));
  });

  router.post('/login/:id/cancel', async (req, res) => cancelLogin(deps, req, res, await ownLogin(req)));

  // OpenID4VP Appendix A.
  router
    .route('/login/:id/dc-api/:profile')
    .get(async (req, res) => {
      const request = await deps.servedRequests.signAndRecord(req, await digitalCredentialsRequest(req));
      sendJson(res, 200, { protocol: 'openid4vp-v1-signed', data: { request } });
    })
    .post(async (req, res) => {
      await throttleWalletResponses();
      const open = await digitalCredentialsRequest(req);
      const parameters = parseJsonObject(getBodyText(req, 'application/json'), "The wallet's answer");
      await processWalletResponse(deps, req, { ...open, parameters });
      sendJson(res, 200, {});
    });
}
