import type { IRouter, Request, Response } from 'express';
import { z } from 'zod';
import { parseJsonObject, type JsonObject } from '../common/json.js';
import { LIMITS } from '../common/limits.js';
import { OAuthError } from '../http/oauth-error.js';
import { readForm, parseParameters, stringParameter } from '../http/parameters.js';
import { send, sendJson } from '../http/respond.js';
import { REQUEST_OBJECT_MEDIA_TYPE, type WalletPostParameters } from '../presentation/request.js';
import { encryptRequestIfSupported } from '../presentation/request-encryption.js';
import { reportRequestNotOpen, processWalletResponse, throttleWalletResponses } from './wallet-response.js';
import type { PendingLogin } from './login-store.js';
import type { LoginDeps } from './deps.js';
import { extractLoginId, REQUEST_ID_PATTERN, type PresentationRequest } from './presentation-requests.js';

const requestUriPostSchema = z.object({
  wallet_metadata: stringParameter(LIMITS.formBodyBytes).optional(),
  wallet_nonce: stringParameter().optional(),
});
const walletMetadataSchema = z.object({ issuer: stringParameter().optional() });

function readWalletMetadataAndNonce(req: Request): WalletPostParameters & { metadata?: JsonObject } {
  const { wallet_metadata: written = '{}', wallet_nonce: nonce } = parseParameters(requestUriPostSchema, readForm(req));
  const metadata = parseJsonObject(written, 'The wallet_metadata');
  return { ...parseParameters(walletMetadataSchema, { issuer: metadata.issuer ?? undefined }), nonce, metadata };
}

/** The two endpoints that wallets call (OpenID4VP §5.10 and §8.2). */
export function addWalletRoutes(router: IRouter, deps: LoginDeps): void {
  const { logins, presentationRequests, servedRequests, issuerUrl } = deps;

  async function openRequest(
    id: unknown,
  ): Promise<{ login: PendingLogin; presentationRequest: PresentationRequest } | undefined> {
    if (typeof id !== 'string' || !REQUEST_ID_PATTERN.test(id)) return undefined;
    const login = await logins.find(extractLoginId(id));
    const presentationRequest =
      login && logins.getStatus(login) === 'waiting' ? presentationRequests.findById(login, id) : undefined;
    return login && presentationRequest ? { login, presentationRequest } : undefined;
  }

  // Wallets fetch a request more than once, so fetching spends nothing.
  async function serveRequest(req: Request, res: Response): Promise<void> {
    const { metadata = {}, ...wallet } = req.method === 'POST' ? readWalletMetadataAndNonce(req) : {};
    const open = await openRequest(req.params.id);
    if (!open) {
      const description = 'This request has expired or has been answered. Get a fresh code from the login page.';
      throw new OAuthError('invalid_request_uri', description, { status: 404 });
    }
    send(
      res,
      200,
      REQUEST_OBJECT_MEDIA_TYPE,
      await encryptRequestIfSupported(metadata, await servedRequests.signAndRecord(req, open, wallet)),
    );
  }

  async function receiveAnswer(req: Request, res: Response): Promise<void> {
    await throttleWalletResponses();
    const parameters = readForm(req);
    const open = await openRequest(req.params.id ?? parameters.state);
    if (!open) throw reportRequestNotOpen(deps, req);

    const responseCode = await processWalletResponse(deps, req, { ...open, parameters });
    // A redirect after a scanned code would open the login on the phone, where it did not begin.
    if (open.presentationRequest.loginMethod !== 'same_device') return sendJson(res, 200, {});
    const path = `/login/${open.login.id}${responseCode ? `/return?response_code=${responseCode}` : ''}`;
    sendJson(res, 200, { redirect_uri: issuerUrl.url(path) });
  }

  router.route('/oid4vp/auth-request/:id').get(serveRequest).post(serveRequest);
  router.post('/oid4vp/auth-response{/:id}', receiveAnswer);
}
