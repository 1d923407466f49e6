// Request handlers for the sandbox's wallet page. The wallet's keys stay on the server, so that the page and
// `lear-gateway/testing` present credentials with the same code.
import { z } from 'zod';
import { readForm, parseParameters, readQuery, stringParameter } from '../../http/parameters.js';
import { extractLoginId } from '../../login/presentation-requests.js';
import type { HttpReply } from '../http-client.js';
import type { ControlHandler, SandboxDeps } from '../deps.js';
import { type SandboxUser, findOrAddSampleUser } from '../users.js';
import { InvalidCredentialSpec } from '../credential-spec.js';
import type { SendSandboxPage } from '../pages/layout.js';
import { readUserForm } from '../pages/user.js';
import { buildChooseCredentialPage, buildResultPage, buildScanPage } from '../pages/wallet.js';
import { declineRequest, presentCredential } from './response.js';
import { fetchRequestObject, parseWalletLink, UnusableLink, type VerifierRequest } from './request.js';

// The wallet link arrives in `authorization_request` from the login page's button, and in `link` from the QR scanner.
const linkFields = z.object({
  authorization_request: stringParameter().optional(),
  link: stringParameter().optional(),
});

export function createWalletHandlers(
  deps: SandboxDeps,
  sendPage: SendSandboxPage,
): { show: ControlHandler; respond: ControlHandler } {
  const { issuerUrl, send, users, credentials } = deps;

  function fetchOwnRequest(link: string): Promise<VerifierRequest> {
    if (!new URL(parseWalletLink(link).requestUri).href.startsWith(issuerUrl.url('/oid4vp/auth-request/'))) {
      throw new UnusableLink('This wallet answers only the sandbox’s own gateway.');
    }
    return fetchRequestObject(send, link);
  }

  function resolveChosenUser(form: Record<string, unknown>): SandboxUser {
    if (form.sample !== undefined) return findOrAddSampleUser(users, form.sample);
    if (form.member === undefined) return users.add(readUserForm(form));
    const user = users.find(form.member);
    if (!user) throw new InvalidCredentialSpec('The sandbox has no such employee.');
    return user;
  }

  /**
   * Returns the URL that the wallet sends the browser to next. The gateway's error response has no `redirect_uri`, so a
   * wallet that was opened from the login page returns to that login page.
   */
  function getReturnUrl(
    { body }: HttpReply,
    { state = '' }: VerifierRequest,
    openedFromLoginPage: boolean,
  ): string | undefined {
    if (typeof body.redirect_uri === 'string') return body.redirect_uri;
    return body.error && openedFromLoginPage ? issuerUrl.url(`/login/${extractLoginId(state)}`) : undefined;
  }

  return {
    async show(req, res) {
      const { authorization_request: buttonLink, link = buttonLink } = parseParameters(linkFields, readQuery(req));
      if (link === undefined) return sendPage(res, buildScanPage());
      try {
        const request = await fetchOwnRequest(link);
        const employees = users.all().filter(({ kind, key, isSample }) => kind === 'employee' && key && !isSample);
        sendPage(res, buildChooseCredentialPage(request, employees));
      } catch (error) {
        if (!(error instanceof UnusableLink)) throw error;
        sendPage(res, buildScanPage(error.message), 400);
      }
    },

    async respond(req, res) {
      const { authorization_request: buttonLink, link = buttonLink ?? '' } = parseParameters(
        linkFields,
        readQuery(req),
      );
      const [form, request] = [readForm(req), await fetchOwnRequest(link)];
      const reply = await (form.decline
        ? declineRequest(send, request)
        : presentCredential(send, request, { user: resolveChosenUser(form), credentials }));
      const next = getReturnUrl(reply, request, buttonLink !== undefined);
      // Navigate with a Refresh header instead of a redirect. Browsers apply the CSP `form-action` directive to every
      // redirect after a form post, and the app's redirect URI may have any scheme.
      if (next) res.setHeader('Refresh', `0; url=${next}`);
      sendPage(
        res,
        buildResultPage({
          declined: Boolean(form.decline),
          refusal: reply.body.error_description as string | undefined,
          next,
        }),
      );
    },
  };
}
