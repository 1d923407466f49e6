import type { IncomingMessage, ServerResponse } from 'node:http';
import { invalidDetailsError } from '../../approval/details.js';
import { quote } from '../../common/text.js';
import { OAuthError } from '../../http/oauth-error.js';
import { readForm, type RequestParameters } from '../../http/parameters.js';
import { sendJson } from '../../http/respond.js';
import { matchRegisteredUri } from '../clients/redirect-uris.js';
import {
  AUTHORIZATION_PARAMETER_NAMES,
  readAuthorizationRequest,
  type AuthorizationRequestDeps,
} from './authorization-request.js';
import { authenticateClient, type ClientAuthDeps } from '../clients/client-auth.js';
import { isPublicClient } from '../clients/client.js';
import { readDpopProof } from '../grants/common.js';
import type { PickDeps } from '../deps.js';
import { OIDC_PATHS } from '../paths.js';
import { PUSHED_REQUEST_TTL_SECONDS } from './pushed-request-store.js';
import { resolveRequestObject, type RequestObjectDeps } from './request-object.js';

type PushedAuthorizationDeps = ClientAuthDeps &
  AuthorizationRequestDeps &
  RequestObjectDeps &
  PickDeps<'pushedRequests' | 'dpop'>;

/** RFC 9449 §10.1: a proof that comes with the push binds the code, as `dpop_jkt` does. */
function withDpopJkt(parameters: RequestParameters, jkt: string | undefined): RequestParameters {
  if (jkt === undefined) return parameters;
  if ((parameters.dpop_jkt ?? jkt) !== jkt) {
    throw new OAuthError('invalid_request', "dpop_jkt is not the DPoP proof's key.");
  }
  return { ...parameters, dpop_jkt: jkt };
}

/** RFC 9126 §2. The request is judged now, so that the app hears of a fault, and again when it is used. */
export async function handlePushedAuthorization(
  parts: PushedAuthorizationDeps,
  req: IncomingMessage,
  res: ServerResponse,
): Promise<void> {
  const form = readForm(req);
  const client = await authenticateClient(parts, req, form, OIDC_PATHS.par);
  if (form.request_uri !== undefined) throw new OAuthError('invalid_request', 'A request_uri cannot be pushed.');
  // §3, and RFC 9101 §6.3: a request object is the whole request.
  const given = (await resolveRequestObject(parts, client, form)) ?? form;
  // Passed over like the form's other parameters, they would leave a plain login where the app asked for an approval.
  if (form.authorization_details !== undefined && given.authorization_details === undefined) {
    throw invalidDetailsError('authorization_details must be inside the request object.');
  }
  const redirectUri = matchRegisteredUri(client.redirect_uris, given.redirect_uri);
  if (redirectUri === undefined) {
    const description = `redirect_uri is ${quote(given.redirect_uri, 300)}, which this client did not register.`;
    throw new OAuthError('invalid_request', description);
  }
  readAuthorizationRequest(parts, client, redirectUri, given, { pushed: true });

  // Neither the client's secret nor anything unknown reaches the store.
  const known = Object.fromEntries(AUTHORIZATION_PARAMETER_NAMES.map((name) => [name, given[name]]));
  const by = { clientId: client.client_id, anonymous: isPublicClient(client) };
  const proof = readDpopProof(parts, req, OIDC_PATHS.par);
  const uri = await parts.pushedRequests.push(req, by, withDpopJkt(known, proof?.thumbprint));
  // Anyone can speak for a public client, so a proof leaves its mark only once the address has found room.
  await proof?.consume({ client_id: client.client_id });
  sendJson(res, 201, { request_uri: uri, expires_in: PUSHED_REQUEST_TTL_SECONDS });
}
