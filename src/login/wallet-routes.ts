import { z } from 'zod';
import { parseJsonObject, type JsonObject } from '../common/json.js';
import { INPUT_LIMITS } from '../common/limits.js';
import { OAuthError } from '../http/oauth-error.js';
import { readForm, validateRequestParameters, stringParameterSchema } from '../http/parameters.js';
import { sendResponse, sendJson } from '../http/respond.js';
import type { Route, RouteHandler, RouteRequest } from '../http/route.js';
import { REQUEST_OBJECT_MEDIA_TYPE, type WalletRequestUriPostParameters } from '../presentation/request.js';
import { encryptRequestObjectIfSupported } from '../presentation/request-encryption.js';
import {
  auditAndCreateClosedRequestError,
  processWalletResponse,
  waitForTurnToParseWalletResponse,
} from './wallet-response.js';
import type { LoginDeps } from './deps.js';
import {
  getLoginIdFromRequestId,
  PRESENTATION_REQUEST_ID_PATTERN,
  type OpenPresentationRequest,
} from './presentation-requests.js';

const requestUriPostSchema = z.object({
  wallet_metadata: stringParameterSchema(INPUT_LIMITS.formBodyBytes).optional(),
  wallet_nonce: stringParameterSchema().optional(),
});
const walletMetadataSchema = z.object({ issuer: stringParameterSchema().optional() });

function readWalletMetadataAndNonce(req: RouteRequest): WalletRequestUriPostParameters & { metadata?: JsonObject } {
  const { wallet_metadata: metadataJson = '{}', wallet_nonce: nonce } = validateRequestParameters(
    requestUriPostSchema,
    readForm(req),
  );
  const metadata = parseJsonObject(metadataJson, 'The wallet_metadata');
  return {
    ...validateRequestParameters(walletMetadataSchema, { issuer: metadata.issuer ?? undefined }),
    nonce,
    metadata,
  };
}

async function findOpenPresentationRequest(
  { logins, presentationRequests }: LoginDeps,
  id: unknown,
): Promise<OpenPresentationRequest | undefined> {
  if (typeof id !== 'string' || !PRESENTATION_REQUEST_ID_PATTERN.test(id)) return undefined;
  const login = await logins.find(getLoginIdFromRequestId(id));
  if (!login || logins.getStatus(login) !== 'waiting') return undefined;
  const presentationRequest = presentationRequests.findById(login, id);
  return presentationRequest && { login, presentationRequest };
}

/** The `request_uri` endpoint (OpenID4VP §5.10). Fetching does not consume a request, because wallets fetch it repeatedly. */
const handleRequestUri: RouteHandler<LoginDeps> = async (deps, req, res) => {
  const { metadata = {}, ...wallet } = req.method === 'POST' ? readWalletMetadataAndNonce(req) : {};
  const open = await findOpenPresentationRequest(deps, req.params.id);
  if (!open) {
    const description = 'This request has expired or has been answered. Get a fresh code from the login page.';
    throw new OAuthError('invalid_request_uri', description, { status: 404 });
  }
  const requestObject = await deps.servedRequests.signAndRecord(req, open, wallet);
  sendResponse(res, 200, REQUEST_OBJECT_MEDIA_TYPE, await encryptRequestObjectIfSupported(metadata, requestObject));
};

/** The `response_uri` endpoint, to which the wallet posts its presentation (OpenID4VP §8.2). */
const handleResponseUri: RouteHandler<LoginDeps> = async (deps, req, res) => {
  await waitForTurnToParseWalletResponse();
  const parameters = readForm(req);
  const open = await findOpenPresentationRequest(deps, req.params.id ?? parameters.state);
  if (!open) throw auditAndCreateClosedRequestError(deps, req);

  const responseCode = await processWalletResponse(deps, req, { ...open, parameters });
  // A cross-device login gets no `redirect_uri`, which would open the login on the phone instead of the original browser.
  if (open.presentationRequest.loginMethod !== 'same_device') return sendJson(res, 200, {});
  const path = `/login/${open.login.id}${responseCode ? `/return?response_code=${responseCode}` : ''}`;
  sendJson(res, 200, { redirect_uri: deps.issuerUrl.url(path) });
};

const WALLET_ROUTE_DEFAULTS = { errorAudience: 'program', cors: 'any', bucket: 'wallet' } as const;

export const WALLET_ROUTES: Route<LoginDeps>[] = [
  {
    path: '/oid4vp/auth-request/{id}',
    methods: ['GET', 'POST'],
    ...WALLET_ROUTE_DEFAULTS,
    maxBodyBytes: INPUT_LIMITS.formBodyBytes,
    handle: handleRequestUri,
  },
  ...['/oid4vp/auth-response/{id}', '/oid4vp/auth-response'].map((path): Route<LoginDeps> => ({
    path,
    methods: ['POST'],
    ...WALLET_ROUTE_DEFAULTS,
    maxBodyBytes: INPUT_LIMITS.presentationBodyBytes,
    handle: handleResponseUri,
  })),
];
