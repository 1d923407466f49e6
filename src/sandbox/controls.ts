// Routes for the sandbox's control pages (home, wallet and credential offer) and for the forms on those pages.
import { Router, type Request, type RequestHandler } from 'express';
import { z } from 'zod';
import { GatewayError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import { isLoopback } from '../config/fields.js';
import { OAuthError } from '../http/oauth-error.js';
import { readForm, parseParameters, stringParameter } from '../http/parameters.js';
import { redirect, send } from '../http/respond.js';
import { CREDENTIAL_FORMATS } from '../presentation/wallet-profiles.js';
import { readBody } from '../server/body.js';
import { findControlAccessIssue } from './control-access.js';
import type { ControlHandler, SandboxDeps } from './deps.js';
import { USER_STATUSES, type SandboxUser } from './users.js';
import { InvalidCredentialSpec } from './credential-spec.js';
import { createSandboxLayout, type SendSandboxPage, buildMessagePage } from './pages/layout.js';
import { buildHomePage } from './pages/home.js';
import { readUserForm } from './pages/user.js';
import { buildOfferPage } from './pages/offer.js';
import { createWalletHandlers } from './wallet/routes.js';

const statusField = z.object({ status: z.enum(USER_STATUSES, `must be one of ${USER_STATUSES.join(', ')}`) });
const formatField = z.object({
  format: stringParameter().pipe(z.enum(CREDENTIAL_FORMATS, `must be ${CREDENTIAL_FORMATS.join(' or ')}`)),
});

const isInputError = (error: unknown): error is Error =>
  error instanceof OAuthError || (error instanceof GatewayError && error.status === 400);

/**
 * Wraps every sandbox page and form handler: checks access, reads a POST body, and shows invalid input as an error
 * page.
 */
function guardControl(
  { issuerUrl, home }: SandboxDeps,
  sendPage: SendSandboxPage,
  control: ControlHandler,
): RequestHandler {
  const isBehindProxy = !isLoopback(new URL(issuerUrl.origin));
  return async (req, res) => {
    const accessIssue = findControlAccessIssue(req, isBehindProxy);
    if (accessIssue) {
      const explanation = `${accessIssue} Open them on the machine that runs the sandbox.`;
      return sendPage(res, buildMessagePage('The sandbox’s controls are closed', explanation, home), 403);
    }
    try {
      if (req.method === 'POST') req.body = await readBody(req, LIMITS.formBodyBytes);
      await control(req, res);
    } catch (error) {
      if (!isInputError(error)) throw error;
      sendPage(res, buildMessagePage('That did not work', error.message, home), 400);
    }
  };
}

export function createControlRoutes(deps: SandboxDeps): Router {
  const { issuerUrl, users, credentials, issuance } = deps;
  const base = `${issuerUrl.basePath}/sandbox`;
  const layout = createSandboxLayout(base, new URL('assets/', import.meta.url));
  const sendPage = layout.createPageSender({
    name: 'lear-gateway sandbox',
    assetName: 'home',
    color: '#1d4ed8',
    icon: 'shield',
  });
  const sendWalletPage = layout.createPageSender({
    name: deps.walletName,
    assetName: 'wallet',
    color: '#6d28d9',
    icon: 'wallet',
  });
  const control = (handler: ControlHandler): RequestHandler => guardControl(deps, sendPage, handler);
  const wallet = createWalletHandlers(deps, sendWalletPage);

  function getRequestedUser(req: Request): SandboxUser {
    const user = users.find(req.params.id);
    if (!user) throw new InvalidCredentialSpec('The sandbox has no such employee or machine.');
    return user;
  }

  const addUser: ControlHandler = (req, res) => {
    users.add(readUserForm(readForm(req)));
    redirect(res, `${issuerUrl.basePath}/#members`);
  };
  const setStatus: ControlHandler = (req, res) => {
    users.setStatus(getRequestedUser(req).id, parseParameters(statusField, readForm(req)).status);
    redirect(res, `${issuerUrl.basePath}/#members`);
  };
  const showOffer: ControlHandler = (req, res) => {
    const [user, { format }] = [getRequestedUser(req), parseParameters(formatField, readForm(req))];
    sendPage(
      res,
      buildOfferPage(deps, user, format, issuance.createOffer(credentials.toOfferedCredential(user, format))),
    );
  };

  return Router()
    .get(
      `${issuerUrl.basePath}/`,
      control((_req, res) => sendPage(res, buildHomePage(deps))),
    )
    .get(
      `${base}/anchor.pem`,
      control((_req, res) => send(res, 200, 'application/x-pem-file', deps.authority.root.pem)),
    )
    .post(`${base}/members`, control(addUser))
    .post(`${base}/members/:id/status`, control(setStatus))
    .post(`${base}/members/:id/offer`, control(showOffer))
    .get(`${base}/wallet`, guardControl(deps, sendWalletPage, wallet.show))
    .post(`${base}/wallet`, guardControl(deps, sendWalletPage, wallet.respond))
    .use(layout.assets);
}
