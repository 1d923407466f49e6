import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import { INPUT_LIMITS } from '../../common/limits.js';
import { quoteUntrustedValue } from '../../common/text.js';
import { OAuthError } from '../../http/oauth-error.js';
import {
  getBodyText,
  validateRequestParameters,
  readQueryOrForm,
  stringParameterSchema,
  type RequestParameters,
} from '../../http/parameters.js';
import { redirect } from '../../http/respond.js';
import { beginLogin } from '../../login/lifecycle.js';
import { PageError } from '../../login/page-error.js';
import { sendAuthorizationResponse, type AuthorizationResponseTarget } from '../../login/return-to-app.js';
import { matchRegisteredUri } from '../clients/redirect-uris.js';
import { fitsProxyUrlLimit, isCrossSitePost } from './cross-site-post.js';
import { validateAuthorizationRequest } from './authorization-request.js';
import { getClientDisplayName, type Client } from '../clients/client.js';
import { isPushedRequestUri } from './pushed-request-store.js';
import { OIDC_PATHS } from '../paths.js';
import { logRefusedRequest, rememberParametersForLog } from '../refusal-log.js';
import { resolveRequestObject } from './request-object.js';
import { issueCodeFromExistingSession } from '../sso/session-reuse.js';
import type { ProviderDeps } from '../deps.js';

const clientIdSchema = z.object({ client_id: stringParameterSchema() });
const stateSchema = stringParameterSchema(INPUT_LIMITS.stateLength);

function requireRegisteredClient({ registry }: ProviderDeps, parameters: RequestParameters): Client {
  const { client_id: id } = validateRequestParameters(clientIdSchema, parameters);
  const client = registry.find(id);
  if (client) return client;
  if (!registry.allListsLoaded) throw new PageError('unavailable', 503, 'A list of clients has not been read yet.');
  throw new PageError(
    'unknown_client',
    400,
    `invalid_client: the client ${quoteUntrustedValue(id)} is not registered.`,
  );
}

const matchRedirectUri = (client: Client, parameters: RequestParameters): string | undefined =>
  matchRegisteredUri(client.redirect_uris, parameters.redirect_uri);

/**
 * Determines where to send an error response, using whichever parameters of the invalid authorization request can be
 * read.
 */
const buildErrorResponseTarget = (
  client: Client,
  redirectUri: string,
  parameters: RequestParameters,
): AuthorizationResponseTarget => ({
  authorization: { redirectUri },
  appName: getClientDisplayName(client),
  state: stateSchema.safeParse(parameters.state).data,
  formPost: parameters.response_mode === 'form_post',
  silent: parameters.prompt === 'none',
});

/**
 * Returns the GET URL to redirect a cross-site POST to, if an existing session could be reused. Unlike the POST, the
 * GET carries the SameSite=Lax cookies.
 */
function buildGetUrlForCrossSitePost(
  { issuerUrl }: ProviderDeps,
  req: IncomingMessage,
  client: Client,
  { prompt }: RequestParameters,
): string | undefined {
  if ((client.signOnGroup === undefined && prompt !== 'none') || !isCrossSitePost(req)) return undefined;
  const form = new URLSearchParams(getBodyText(req, 'application/x-www-form-urlencoded'));
  const address = `${issuerUrl.url(OIDC_PATHS.authorize)}?${form.toString()}`;
  return fitsProxyUrlLimit(address) ? address : undefined;
}

/** The authorization endpoint (OpenID Connect Core §3.1.2). */
export async function handleAuthorize(deps: ProviderDeps, req: IncomingMessage, res: ServerResponse): Promise<void> {
  let parameters = readQueryOrForm(req);
  const client = requireRegisteredClient(deps, parameters);
  const getUrl = buildGetUrlForCrossSitePost(deps, req, client, parameters);
  if (getUrl !== undefined) return redirect(res, getUrl);
  try {
    const { request_uri: uri } = parameters;
    const pushed = isPushedRequestUri(uri);
    // A pushed request replaces the query parameters entirely (RFC 9101 §5). A request object sent through the browser
    // is merged over the query parameters instead (OpenID Connect Core §6.3.3).
    parameters = pushed
      ? await deps.pushedRequests.consume(uri, client.client_id, res)
      : { ...parameters, ...(await resolveRequestObject(deps, client, parameters)) };
    rememberParametersForLog(req, parameters);
    const redirectUri = matchRedirectUri(client, parameters);
    if (redirectUri === undefined) {
      const detail = `invalid_request: redirect_uri is ${quoteUntrustedValue(parameters.redirect_uri, 300)}, which this client did not register.`;
      throw new PageError('unregistered_redirect', 400, detail);
    }
    const request = validateAuthorizationRequest(deps, client, redirectUri, parameters, { pushed });
    const code = await issueCodeFromExistingSession(deps, req, request);
    if (code !== undefined) {
      return sendAuthorizationResponse(deps, res, { ...request.login, silent: request.silent }, { code });
    }
    if (request.silent) throw new OAuthError('login_required', 'The user has to present a credential.');
    if (!request.login.authorization.approval) deps.cookies.pruneOldestSessionCookies(req, res, client.client_id);
    await beginLogin(deps, res, request.login);
  } catch (error) {
    const redirectUri = matchRedirectUri(client, parameters);
    if (!(error instanceof OAuthError) || redirectUri === undefined) throw error;
    logRefusedRequest(deps, req, { route: OIDC_PATHS.authorize, error: error.code, description: error.message });
    const target = buildErrorResponseTarget(client, redirectUri, parameters);
    sendAuthorizationResponse(deps, res, target, { error: error.code, error_description: error.message });
  }
}
