// Routes for the sandbox's control pages (home, wallet and credential offer) and for the forms on those pages.
import { Router, type Request, type RequestHandler } from 'express';
import { z } from 'zod';
import { GatewayError } from '../common/errors.js';
import { INPUT_LIMITS } from '../common/limits.js';
import { isLoopbackUrl } from '../config/fields.js';
import { OAuthError } from '../http/oauth-error.js';
import { readForm, validateRequestParameters, stringParameterSchema } from '../http/parameters.js';
import { redirect, sendResponse } from '../http/respond.js';
import { CREDENTIAL_FORMATS } from '../presentation/wallet-profiles.js';
import { readBody } from '../server/body.js';
import { findReasonToDenySandboxUiAccess } from './control-access.js';
import type { SandboxUiHandler, SandboxDeps } from './deps.js';
import { USER_CREDENTIAL_STATUSES, type SandboxUser } from './users.js';
import { InvalidCredentialSpec } from './credential-spec.js';
import { createSandboxLayout, type SendSandboxPage, buildMessagePage } from './pages/layout.js';
import { buildSandboxHomePage } from './pages/home.js';
import { readNewUserForm } from './pages/user.js';
import { buildCredentialOfferPage } from './pages/offer.js';
import { createSandboxWalletPageHandlers } from './wallet/routes.js';

const userStatusFormSchema = z.object({
  status: z.enum(USER_CREDENTIAL_STATUSES, `must be one of ${USER_CREDENTIAL_STATUSES.join(', ')}`),
});
const credentialFormatFormSchema = z.object({
  format: stringParameterSchema().pipe(z.enum(CREDENTIAL_FORMATS, `must be ${CREDENTIAL_FORMATS.join(' or ')}`)),
});

const isInputError = (error: unknown): error is Error =>
  error instanceof OAuthError || (error instanceof GatewayError && error.status === 400);

/**
 * Wraps every sandbox page and form handler: checks access, reads a POST body, and shows invalid input as an error
 * page.
 */
function guardSandboxUiHandler(
  { issuerUrl, home }: SandboxDeps,
  sendPage: SendSandboxPage,
  control: SandboxUiHandler,
): RequestHandler {
  const isBehindProxy = !isLoopbackUrl(new URL(issuerUrl.origin));
  return async (req, res) => {
    const accessIssue = findReasonToDenySandboxUiAccess(req, isBehindProxy);
    if (accessIssue) {
      const explanation = `${accessIssue} Open them on the machine that runs the sandbox.`;
      return sendPage(res, buildMessagePage('The sandbox’s controls are closed', explanation, home), 403);
    }
    try {
      if (req.method === 'POST') req.body = await readBody(req, INPUT_LIMITS.formBodyBytes);
      await control(req, res);
    } catch (error) {
      if (!isInputError(error)) throw error;
      sendPage(res, buildMessagePage('That did not work', error.message, home), 400);
    }
  };
}

export function createSandboxUiRoutes(deps: SandboxDeps): Router {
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
  const control = (handler: SandboxUiHandler): RequestHandler => guardSandboxUiHandler(deps, sendPage, handler);
  const wallet = createSandboxWalletPageHandlers(deps, sendWalletPage);

  function getRequestedUser(req: Request): SandboxUser {
    const user = users.find(req.params.id);
    if (!user) throw new InvalidCredentialSpec('The sandbox has no such employee or machine.');
    return user;
  }

  const addUser: SandboxUiHandler = (req, res) => {
    users.add(readNewUserForm(readForm(req)));
    redirect(res, `${issuerUrl.basePath}/#members`);
  };
  const setStatus: SandboxUiHandler = (req, res) => {
    users.setStatus(getRequestedUser(req).id, validateRequestParameters(userStatusFormSchema, readForm(req)).status);
    redirect(res, `${issuerUrl.basePath}/#members`);
  };
  const showOffer: SandboxUiHandler = (req, res) => {
    const [user, { format }] = [
      getRequestedUser(req),
      validateRequestParameters(credentialFormatFormSchema, readForm(req)),
    ];
    sendPage(
      res,
      buildCredentialOfferPage(deps, user, format, issuance.createOffer(credentials.toOfferedCredential(user, format))),
    );
  };

  return Router()
    .get(
      `${issuerUrl.basePath}/`,
      control((_req, res) => sendPage(res, buildSandboxHomePage(deps))),
    )
    .get(
      `${base}/anchor.pem`,
      control((_req, res) => sendResponse(res, 200, 'application/x-pem-file', deps.authority.root.pem)),
    )
    .post(`${base}/members`, control(addUser))
    .post(`${base}/members/:id/status`, control(setStatus))
    .post(`${base}/members/:id/offer`, control(showOffer))
    .get(`${base}/wallet`, guardSandboxUiHandler(deps, sendWalletPage, wallet.show))
    .post(`${base}/wallet`, guardSandboxUiHandler(deps, sendWalletPage, wallet.respond))
    .use(layout.assets);
}
