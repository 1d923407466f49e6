import type { IRouter, Request, Response } from 'express';
import { parseJsonObject } from '../common/json.js';
import { digest } from '../common/secrets.js';
import { OAuthError } from '../http/oauth-error.js';
import { bodyOf, queryOf } from '../http/parameters.js';
import { redirect, sendJson } from '../http/respond.js';
import type { ProfileName } from '../presentation/wallet-profiles.js';
import { takeAnswer, turnToAnswer } from './wallet-response.js';
import { answerFor, voidIfElsewhere } from './response-code.js';
import { withoutCookie } from './host.js';
import { cancelLogin, finishLogin } from './lifecycle.js';
import type { Login } from './login-store.js';
import type { LoginParts } from './deps.js';
import { PageProblem } from './page-error.js';
import type { Asked } from './presentation-requests.js';
import { followOtherTab, isOvertaken } from './tabs.js';
import { viewOf } from './views.js';

/** The login page and what it calls. Each route serves only the browser that began the login. */
export function addBrowserRoutes(router: IRouter, parts: LoginParts): void {
  const { logins, requests, cookies, site } = parts;

  const isOwn = (req: Request, { id, record }: Login): boolean =>
    digest(cookies.loginSecret(req, id) ?? '') === record.browser;

  async function ownLogin(req: Request, ifNotOwn?: (login: Login) => Promise<void>): Promise<Login> {
    const login = await logins.find(String(req.params.id));
    if (!login) throw new PageProblem('login_gone', 410);
    if (isOwn(req, login)) return login;
    await ifNotOwn?.(login);
    throw withoutCookie(req, site, login.record);
  }

  function chosenProfile(req: Request, res: Response, { record: { profiles } }: Login): ProfileName {
    const { wallet } = queryOf(req);
    const picked = profiles.find((profile) => profile === wallet);
    if (picked) cookies.setWallet(res, picked);
    const remembered = profiles.length > 1 ? cookies.wallet(req) : undefined;
    return picked ?? profiles.find((profile) => profile === remembered) ?? profiles[0] ?? 'oid4vp';
  }

  async function digitalCredentialsRequest(req: Request): Promise<{ login: Login; asked: Asked }> {
    const login = await logins.find(String(req.params.id));
    const profile = login?.record.profiles.find((each) => each === req.params.profile);
    const offered = profile !== undefined && requests.profiles[profile].digitalCredentials;
    if (!login || !offered || !isOwn(req, login) || logins.stateOf(login) !== 'waiting') {
      throw new OAuthError('invalid_request', 'This browser has no such open request.', { reason: 'nonce_mismatch' });
    }
    return { login, asked: requests.of(login, profile, 'dc_api') };
  }

  router.get('/login/:id', async (req, res) => {
    const login = await ownLogin(req);
    const { outcome, uiLocales } = login.record;
    if (outcome?.kind === 'accepted' && outcome.responseCode === undefined) {
      return finishLogin(parts, req, res, { login, admission: outcome.admission });
    }
    if (isOvertaken(parts, req, login)) return followOtherTab(parts, res, login);
    cookies.countLogin(req, res, login.id, login.record.authorization.clientId);
    parts.sendPage(req, res, 200, viewOf(parts, login, chosenProfile(req, res, login)), uiLocales);
  });

  router.get('/login/:id/status', async (req, res) => {
    const login = await logins.find(req.params.id);
    if (!login || !isOwn(req, login)) return sendJson(res, 200, { state: 'gone', secondsLeft: 0 });
    const state = isOvertaken(parts, req, login) ? 'accepted' : logins.stateOf(login);
    sendJson(res, 200, { state, secondsLeft: logins.secondsLeft(login) });
  });

  router.get('/login/:id/return', async (req, res) => {
    const { response_code: code } = queryOf(req);
    const login = await ownLogin(req, (strayed) => voidIfElsewhere(parts, req, strayed, code));
    const answer = answerFor(login, code);
    if (answer) return finishLogin(parts, req, res, { login, admission: answer.admission });
    if (logins.stateOf(login) === 'refused') return redirect(res, site.url(`/login/${login.id}`));
    throw new PageProblem('bad_request', 400, "The response_code is not the one that this login's wallet was given.");
  });

  router.post('/login/:id/renew', async (req, res) => {
    const login = await ownLogin(req);
    if (logins.stateOf(login) !== 'accepted') await logins.renew(login);
    redirect(res, site.url(`/login/${login.id}`));
  });

  router.post('/login/:id/cancel', async (req, res) => cancelLogin(parts, req, res, await ownLogin(req)));

  // OpenID4VP Appendix A.
  router
    .route('/login/:id/dc-api/:profile')
    .get(async (req, res) => {
      const request = await parts.servedRequests.sign(req, await digitalCredentialsRequest(req));
      sendJson(res, 200, { protocol: 'openid4vp-v1-signed', data: { request } });
    })
    .post(async (req, res) => {
      await turnToAnswer();
      const open = await digitalCredentialsRequest(req);
      const parameters = parseJsonObject(bodyOf(req, 'application/json'), "The wallet's answer");
      await takeAnswer(parts, req, { ...open, parameters });
      sendJson(res, 200, {});
    });
}
