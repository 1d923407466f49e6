// The sandbox's pages, and what their forms do.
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
import { createSandboxLayout, type SendSandboxPage, messagePage } from './pages/layout.js';
import { homePage } from './pages/home.js';
import { readUserForm } from './pages/user.js';
import { offerPage } from './pages/offer.js';
import { createWalletHandlers } from './wallet/routes.js';

const statusField = z.object({ status: z.enum(USER_STATUSES, `must be one of ${USER_STATUSES.join(', ')}`) });
const formatField = z.object({
  format: stringParameter().pipe(z.enum(CREDENTIAL_FORMATS, `must be ${CREDENTIAL_FORMATS.join(' or ')}`)),
});

const isInputError = (error: unknown): error is Error =>
  error instanceof OAuthError || (error instanceof GatewayError && error.status === 400);

/** Every page and form goes through this. */
function guardControl(
  { issuerUrl, home }: SandboxDeps,
  sendPage: SendSandboxPage,
  control: ControlHandler,
): RequestHandler {
  const published = !isLoopback(new URL(issuerUrl.origin));
  return async (req, res) => {
    const fault = findControlAccessIssue(req, published);
    if (fault) {
      const why = `${fault} Open them on the machine that runs the sandbox.`;
      return sendPage(res, messagePage('The sandbox’s controls are closed', why, home), 403);
    }
    try {
      if (req.method === 'POST') req.body = await readBody(req, LIMITS.formBodyBytes);
      await control(req, res);
    } catch (error) {
      if (!isInputError(error)) throw error;
      sendPage(res, messagePage('That did not work', error.message, home), 400);
    }
  };
}

export function createControlRoutes(parts: SandboxDeps): Router {
  const { issuerUrl, users, credentials, issuance } = parts;
  const base = `${issuerUrl.basePath}/sandbox`;
  const frame = createSandboxLayout(base, new URL('assets/', import.meta.url));
  const sendPage = frame.pages({ name: 'lear-gateway sandbox', assetName: 'home', color: '#1d4ed8', icon: 'shield' });
  const sendWalletPage = frame.pages({ name: parts.walletName, assetName: 'wallet', color: '#6d28d9', icon: 'wallet' });
  const control = (handler: ControlHandler): RequestHandler => guardControl(parts, sendPage, handler);
  const wallet = createWalletHandlers(parts, sendWalletPage);

  function memberOf(req: Request): SandboxUser {
    const member = users.find(req.params.id);
    if (!member) throw new InvalidCredentialSpec('The sandbox has no such employee or machine.');
    return member;
  }

  const addOne: ControlHandler = (req, res) => {
    users.add(readUserForm(readForm(req)));
    redirect(res, `${issuerUrl.basePath}/#members`);
  };
  const setStatus: ControlHandler = (req, res) => {
    users.setStatus(memberOf(req).id, parseParameters(statusField, readForm(req)).status);
    redirect(res, `${issuerUrl.basePath}/#members`);
  };
  const offer: ControlHandler = (req, res) => {
    const [member, { format }] = [memberOf(req), parseParameters(formatField, readForm(req))];
    sendPage(
      res,
      offerPage(parts, member, format, issuance.createOffer(credentials.toOfferedCredential(member, format))),
    );
  };

  return Router()
    .get(
      `${issuerUrl.basePath}/`,
      control((_req, res) => sendPage(res, homePage(parts))),
    )
    .get(
      `${base}/anchor.pem`,
      control((_req, res) => send(res, 200, 'application/x-pem-file', parts.authority.root.pem)),
    )
    .post(`${base}/members`, control(addOne))
    .post(`${base}/members/:id/status`, control(setStatus))
    .post(`${base}/members/:id/offer`, control(offer))
    .get(`${base}/wallet`, guardControl(parts, sendWalletPage, wallet.show))
    .post(`${base}/wallet`, guardControl(parts, sendWalletPage, wallet.answer))
    .use(frame.assets);
}
