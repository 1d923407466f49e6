// The sandbox's pages, and what their forms do.
import type { ServerResponse } from 'node:http';
import { Router, type Request, type RequestHandler } from 'express';
import { z } from 'zod';
import { LIMITS } from '../common/limits.js';
import { Refusal } from '../common/refusal.js';
import { isLoopback } from '../config/fields.js';
import { OAuthError } from '../http/oauth-error.js';
import { formOf, parseParameters, text } from '../http/parameters.js';
import { redirect, send } from '../http/respond.js';
import { FORMATS } from '../presentation/wallet-profiles.js';
import { readBody } from '../server/body.js';
import { controlFault } from './control-access.js';
import type { SandboxParts } from './index.js';
import { STATUSES, type Member } from './users.js';
import { BadOrder } from './credential-spec.js';
import { createFrame, type SendPage } from './pages/layout.js';
import { homePage } from './pages/home.js';
import { orderIn } from './pages/user-form.js';
import { noticePage } from './pages/message.js';
import { offerPage } from './pages/offer.js';
import { UnusableLink } from './wallet/request.js';
import { walletRoutes } from './wallet/routes.js';

const statusField = z.object({ status: z.enum(STATUSES, `must be one of ${STATUSES.join(', ')}`) });
const formatField = z.object({ format: text().pipe(z.enum(FORMATS, `must be ${FORMATS.join(' or ')}`)) });

const isMistake = (error: unknown): error is Error =>
  [BadOrder, OAuthError, UnusableLink, Refusal].some((kind) => error instanceof kind);

export type Control = (req: Request, res: ServerResponse) => void | Promise<void>;

/** Every page and form goes through this. */
function guarded({ site, home }: SandboxParts, sendPage: SendPage, control: Control): RequestHandler {
  const published = !isLoopback(new URL(site.origin));
  return async (req, res) => {
    const fault = controlFault(req, published);
    if (fault) {
      const why = `${fault} Open them on the machine that runs the sandbox.`;
      return sendPage(res, noticePage('The sandbox’s controls are closed', why, home), 403);
    }
    try {
      if (req.method === 'POST') req.body = await readBody(req, LIMITS.formBodyBytes);
      await control(req, res);
    } catch (error) {
      if (!isMistake(error)) throw error;
      sendPage(res, noticePage('That did not work', error.message, home), 400);
    }
  };
}

export function controlRoutes(parts: SandboxParts): Router {
  const { site, members, issuance } = parts;
  const base = `${site.basePath}/sandbox`;
  const frame = createFrame(base, new URL('assets/', import.meta.url));
  const sendPage = frame.pages({ name: 'lear-gateway sandbox', file: 'home', color: '#1d4ed8', icon: 'shield' });
  const sendWalletPage = frame.pages({ name: parts.walletName, file: 'wallet', color: '#6d28d9', icon: 'wallet' });
  const control = (handler: Control): RequestHandler => guarded(parts, sendPage, handler);
  const wallet = walletRoutes(parts, sendWalletPage);

  function memberOf(req: Request): Member {
    const member = members.find(req.params.id);
    if (!member) throw new BadOrder('The sandbox has no such employee or machine.');
    return member;
  }

  const addOne: Control = (req, res) => {
    members.add(orderIn(formOf(req)));
    redirect(res, `${site.basePath}/#members`);
  };
  const setStatus: Control = (req, res) => {
    members.setStatus(memberOf(req).id, parseParameters(statusField, formOf(req)).status);
    redirect(res, `${site.basePath}/#members`);
  };
  const offer: Control = (req, res) => {
    const [member, { format }] = [memberOf(req), parseParameters(formatField, formOf(req))];
    sendPage(res, offerPage(parts, member, format, issuance.offer(member, format)));
  };

  return Router()
    .get(
      `${site.basePath}/`,
      control((_req, res) => sendPage(res, homePage(parts))),
    )
    .get(
      `${base}/anchor.pem`,
      control((_req, res) => send(res, 200, 'application/x-pem-file', parts.authority.root.pem)),
    )
    .post(`${base}/members`, control(addOne))
    .post(`${base}/members/:id/status`, control(setStatus))
    .post(`${base}/members/:id/offer`, control(offer))
    .get(`${base}/wallet`, guarded(parts, sendWalletPage, wallet.show))
    .post(`${base}/wallet`, guarded(parts, sendWalletPage, wallet.answer))
    .use(frame.assets);
}
