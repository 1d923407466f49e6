// The wallet's page. Its keys stay with the sandbox, so that a page and a test answer with the same code.
import { z } from 'zod';
import { formOf, parseParameters, queryOf, text } from '../../http/parameters.js';
import { loginIdOf } from '../../login/presentation-requests.js';
import type { Reply } from '../http-client.js';
import type { Control } from '../controls.js';
import type { SandboxParts } from '../index.js';
import type { Member } from '../users.js';
import { BadOrder } from '../credential-spec.js';
import type { SendPage } from '../pages/layout.js';
import { orderIn } from '../pages/user-form.js';
import { choicePage, donePage, scanPage } from '../pages/wallet.js';
import { walletSample } from '../samples.js';
import { decline, present } from './response.js';
import { openRequest, referenceIn, UnusableLink, type VerifierRequest } from './request.js';

// The login page's button gives `authorization_request`, and the scanner `link`.
const linkFields = z.object({ authorization_request: text().optional(), link: text().optional() });

export function walletRoutes(parts: SandboxParts, sendPage: SendPage): { show: Control; answer: Control } {
  const { site, send, members, credentials } = parts;

  function open(link: string): Promise<VerifierRequest> {
    if (!new URL(referenceIn(link).address).href.startsWith(site.url('/oid4vp/auth-request/'))) {
      throw new UnusableLink('This wallet answers only the sandbox’s own gateway.');
    }
    return openRequest(send, link);
  }

  function chosen(form: Record<string, unknown>): Member {
    if (form.sample !== undefined) return walletSample(members, form.sample);
    if (form.member === undefined) return members.add(orderIn(form));
    const member = members.find(form.member);
    if (!member) throw new BadOrder('The sandbox has no such employee.');
    return member;
  }

  /** A refusal carries no redirect, but a wallet that was opened from the login page can lead back to it. */
  function wayOn({ body }: Reply, { state = '' }: VerifierRequest, byButton: boolean): string | undefined {
    if (typeof body.redirect_uri === 'string') return body.redirect_uri;
    return body.error && byButton ? site.url(`/login/${loginIdOf(state)}`) : undefined;
  }

  return {
    async show(req, res) {
      const { authorization_request: pressed, link = pressed } = parseParameters(linkFields, queryOf(req));
      if (link === undefined) return sendPage(res, scanPage());
      try {
        const request = await open(link);
        const held = members.all().filter(({ kind, key, passing }) => kind === 'employee' && key && !passing);
        sendPage(res, choicePage(request, held));
      } catch (error) {
        if (!(error instanceof UnusableLink)) throw error;
        sendPage(res, scanPage(error.message), 400);
      }
    },

    async answer(req, res) {
      const { authorization_request: pressed, link = pressed ?? '' } = parseParameters(linkFields, queryOf(req));
      const [form, request] = [formOf(req), await open(link)];
      const reply = await (form.decline
        ? decline(send, request)
        : present(send, request, { member: chosen(form), credentials }));
      const next = wayOn(reply, request, pressed !== undefined);
      // After a form, browsers hold each redirect to the page's policy, and the app's address may have any scheme.
      if (next) res.setHeader('Refresh', `0; url=${next}`);
      sendPage(
        res,
        donePage({
          declined: Boolean(form.decline),
          refusal: reply.body.error_description as string | undefined,
          next,
        }),
      );
    },
  };
}
