import type { IRouter, Request, Response } from 'express';
import { z } from 'zod';
import { parseJsonObject, type JsonObject } from '../common/json.js';
import { LIMITS } from '../common/limits.js';
import { OAuthError } from '../http/oauth-error.js';
import { formOf, parseParameters, text } from '../http/parameters.js';
import { send, sendJson } from '../http/respond.js';
import { REQUEST_MEDIA_TYPE, type WalletIntroduction } from '../presentation/request.js';
import { encryptedFor } from '../presentation/request-encryption.js';
import { notOpen, takeAnswer, turnToAnswer } from './wallet-response.js';
import type { Login } from './login-store.js';
import type { LoginParts } from './deps.js';
import { loginIdOf, REQUEST_ID, type Asked } from './presentation-requests.js';

const introduction = z.object({
  wallet_metadata: text(LIMITS.formBodyBytes).optional(),
  wallet_nonce: text().optional(),
});
const metadataFields = z.object({ issuer: text().optional() });

function introductionOf(req: Request): WalletIntroduction & { metadata?: JsonObject } {
  const { wallet_metadata: written = '{}', wallet_nonce: nonce } = parseParameters(introduction, formOf(req));
  const metadata = parseJsonObject(written, 'The wallet_metadata');
  return { ...parseParameters(metadataFields, { issuer: metadata.issuer ?? undefined }), nonce, metadata };
}

/** The two endpoints that wallets call (OpenID4VP §5.10 and §8.2). */
export function addWalletRoutes(router: IRouter, parts: LoginParts): void {
  const { logins, requests, servedRequests, site } = parts;

  async function openRequest(id: unknown): Promise<{ login: Login; asked: Asked } | undefined> {
    if (typeof id !== 'string' || !REQUEST_ID.test(id)) return undefined;
    const login = await logins.find(loginIdOf(id));
    const asked = login && logins.stateOf(login) === 'waiting' ? requests.withId(login, id) : undefined;
    return login && asked ? { login, asked } : undefined;
  }

  // Wallets fetch a request more than once, so fetching spends nothing.
  async function serveRequest(req: Request, res: Response): Promise<void> {
    const { metadata = {}, ...wallet } = req.method === 'POST' ? introductionOf(req) : {};
    const open = await openRequest(req.params.id);
    if (!open) {
      const description = 'This request has expired or has been answered. Get a fresh code from the login page.';
      throw new OAuthError('invalid_request_uri', description, { status: 404 });
    }
    send(res, 200, REQUEST_MEDIA_TYPE, await encryptedFor(metadata, await servedRequests.sign(req, open, wallet)));
  }

  async function receiveAnswer(req: Request, res: Response): Promise<void> {
    await turnToAnswer();
    const parameters = formOf(req);
    const open = await openRequest(req.params.id ?? parameters.state);
    if (!open) throw notOpen(parts, req);

    const responseCode = await takeAnswer(parts, req, { ...open, parameters });
    // A redirect after a scanned code would open the login on the phone, where it did not begin.
    if (open.asked.way !== 'same_device') return sendJson(res, 200, {});
    const path = `/login/${open.login.id}${responseCode ? `/return?response_code=${responseCode}` : ''}`;
    sendJson(res, 200, { redirect_uri: site.url(path) });
  }

  router.route('/oid4vp/auth-request/:id').get(serveRequest).post(serveRequest);
  router.post('/oid4vp/auth-response{/:id}', receiveAnswer);
}
