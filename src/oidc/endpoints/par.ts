import type { IncomingMessage, ServerResponse } from 'node:http';
import { invalidAuthorizationDetailsError } from '../../approval/details.js';
import { quoteUntrustedValue } from '../../common/text.js';
import { OAuthError } from '../../http/oauth-error.js';
import { readForm, type RequestParameters } from '../../http/parameters.js';
import { sendJson } from '../../http/respond.js';
import { matchRegisteredUri } from '../clients/redirect-uris.js';
import { AUTHORIZATION_PARAMETER_NAMES, validateAuthorizationRequest } from './authorization-request.js';
import { authenticateClient } from '../clients/client-auth.js';
import { isPublicClient } from '../clients/client.js';
import { verifyDpopProofIfPresent } from '../grants/common.js';
import { OIDC_PATHS } from '../paths.js';
import { PUSHED_REQUEST_TTL_SECONDS } from './pushed-request-store.js';
import { resolveRequestObject } from './request-object.js';
import type { ProviderDeps } from '../deps.js';

/**
 * RFC 9449 §10.1: a DPoP proof sent with a pushed authorization request binds the code to its key, as `dpop_jkt` does.
 */
function withDpopJkt(parameters: RequestParameters, jkt: string | undefined): RequestParameters {
  if (jkt === undefined) return parameters;
  if ((parameters.dpop_jkt ?? jkt) !== jkt) {
    throw new OAuthError('invalid_request', "dpop_jkt is not the DPoP proof's key.");
  }
  return { ...parameters, dpop_jkt: jkt };
}

/**
 * The pushed authorization request endpoint (RFC 9126 §2). The request is validated now, so that the client gets errors
 * directly, and again when its `request_uri` is used.
 */
export async function handlePushedAuthorization(
  deps: ProviderDeps,
  req: IncomingMessage,
  res: ServerResponse,
): Promise<void> {
  const form = readForm(req);
  const client = await authenticateClient(deps, req, form, OIDC_PATHS.par);
  if (form.request_uri !== undefined) throw new OAuthError('invalid_request', 'A request_uri cannot be pushed.');
  // RFC 9126 §3 and RFC 9101 §6.3: if a request object is present, the form's other authorization parameters are
  // ignored.
  const parameters = (await resolveRequestObject(deps, client, form)) ?? form;
  // Reject `authorization_details` outside the request object. Ignoring the parameter would turn a requested approval
  // into a plain login.
  if (form.authorization_details !== undefined && parameters.authorization_details === undefined) {
    throw invalidAuthorizationDetailsError('authorization_details must be inside the request object.');
  }
  const redirectUri = matchRegisteredUri(client.redirect_uris, parameters.redirect_uri);
  if (redirectUri === undefined) {
    const description = `redirect_uri is ${quoteUntrustedValue(parameters.redirect_uri, 300)}, which this client did not register.`;
    throw new OAuthError('invalid_request', description);
  }
  validateAuthorizationRequest(deps, client, redirectUri, parameters, { pushed: true });

  // Store only known authorization parameters, so that the client secret never reaches the store.
  const knownParameters = Object.fromEntries(AUTHORIZATION_PARAMETER_NAMES.map((name) => [name, parameters[name]]));
  const sender = { clientId: client.client_id, anonymous: isPublicClient(client) };
  const proof = verifyDpopProofIfPresent(deps, req, OIDC_PATHS.par);
  const uri = await deps.pushedRequests.push(req, sender, withDpopJkt(knownParameters, proof?.thumbprint));
  // Anyone can impersonate a public client, so the DPoP replay record is written only after the push has passed the
  // per-IP quota.
  await proof?.consume({ client_id: client.client_id });
  sendJson(res, 201, { request_uri: uri, expires_in: PUSHED_REQUEST_TTL_SECONDS });
}
