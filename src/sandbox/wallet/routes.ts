// Request handlers for the sandbox's wallet page. The wallet's keys stay on the server, so that the page and
// `lear-gateway/testing` present credentials with the same code.
import { z } from 'zod';
import { readForm, validateRequestParameters, readQuery, stringParameterSchema } from '../../http/parameters.js';
import { getLoginIdFromRequestId } from '../../login/presentation-requests.js';
import type { HttpReply } from '../http-client.js';
import type { SandboxUiHandler, SandboxDeps } from '../deps.js';
import { type SandboxUser, findOrAddSampleUser } from '../users.js';
import { InvalidCredentialSpec } from '../credential-spec.js';
import type { SendSandboxPage } from '../pages/layout.js';
import { readNewUserForm } from '../pages/user.js';
import { buildChooseCredentialPage, buildPresentationResultPage, buildQrScanPage } from '../pages/wallet.js';
import { declinePresentationRequest, presentCredential } from './response.js';
import { fetchAndVerifyRequestObject, parseWalletLink, UnusableLink, type OpenId4VpRequestObject } from './request.js';

// The wallet link arrives in `authorization_request` from the login page's button, and in `link` from the QR scanner.
const walletLinkQuerySchema = z.object({
  authorization_request: stringParameterSchema().optional(),
  link: stringParameterSchema().optional(),
});

export function createSandboxWalletPageHandlers(
  deps: SandboxDeps,
  sendPage: SendSandboxPage,
): { show: SandboxUiHandler; respond: SandboxUiHandler } {
  const { issuerUrl, send, users, credentials } = deps;

  function fetchOwnRequest(link: string): Promise<OpenId4VpRequestObject> {
    if (!new URL(parseWalletLink(link).requestUri).href.startsWith(issuerUrl.url('/oid4vp/auth-request/'))) {
      throw new UnusableLink('This wallet answers only the sandbox’s own gateway.');
    }
    return fetchAndVerifyRequestObject(send, link);
  }

  function resolveChosenUser(form: Record<string, unknown>): SandboxUser {
    if (form.sample !== undefined) return findOrAddSampleUser(users, form.sample);
    if (form.member === undefined) return users.add(readNewUserForm(form));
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
    { state = '' }: OpenId4VpRequestObject,
    openedFromLoginPage: boolean,
  ): string | undefined {
    if (typeof body.redirect_uri === 'string') return body.redirect_uri;
    return body.error && openedFromLoginPage ? issuerUrl.url(`/login/${getLoginIdFromRequestId(state)}`) : undefined;
  }

  return {
    async show(req, res) {
      const { authorization_request: buttonLink, link = buttonLink } = validateRequestParameters(
        walletLinkQuerySchema,
        readQuery(req),
      );
      if (link === undefined) return sendPage(res, buildQrScanPage());
      try {
        const request = await fetchOwnRequest(link);
        const employees = users.all().filter(({ kind, key, isSample }) => kind === 'employee' && key && !isSample);
        sendPage(res, buildChooseCredentialPage(request, employees));
      } catch (error) {
        if (!(error instanceof UnusableLink)) throw error;
        sendPage(res, buildQrScanPage(error.message), 400);
      }
    },

    async respond(req, res) {
      const { authorization_request: buttonLink, link = buttonLink ?? '' } = validateRequestParameters(
        walletLinkQuerySchema,
        readQuery(req),
      );
      const [form, request] = [readForm(req), await fetchOwnRequest(link)];
      const reply = await (form.decline
        ? declinePresentationRequest(send, request)
        : presentCredential(send, request, { user: resolveChosenUser(form), credentials }));
      const next = getReturnUrl(reply, request, buttonLink !== undefined);
      // Navigate with a Refresh header instead of a redirect. Browsers apply the CSP `form-action` directive to every
      // redirect after a form post, and the app's redirect URI may have any scheme.
      if (next) res.setHeader('Refresh', `0; url=${next}`);
      sendPage(
        res,
        buildPresentationResultPage({
          declined: Boolean(form.decline),
          refusal: reply.body.error_description as string | undefined,
          next,
        }),
      );
    },
  };
}
