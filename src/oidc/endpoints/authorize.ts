import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import { LIMITS } from '../../common/limits.js';
import { quote } from '../../common/text.js';
import { OAuthError } from '../../http/oauth-error.js';
import { bodyOf, parseParameters, queryOrFormOf, text, type Parameters } from '../../http/parameters.js';
import { redirect } from '../../http/respond.js';
import { beginLogin, type BeginParts } from '../../login/lifecycle.js';
import { PageProblem } from '../../login/page-error.js';
import { returnToApp, type ReturnAddress, type ReturnParts } from '../../login/return-to-app.js';
import { registeredAddress } from '../clients/redirect-uris.js';
import { fitsProxies, isBlindPost } from './cross-site-post.js';
import { readAuthorizationRequest, type AuthorizationRequestParts } from './authorization-request.js';
import { appNameOf, type Client } from '../clients/client.js';
import type { Uses } from '../deps.js';
import { isPushedUri } from './pushed-request-store.js';
import { PATHS } from '../paths.js';
import { logRefusal, noteParameters } from '../refusal-log.js';
import { requestObjectIn, type RequestObjectParts } from './request-object.js';
import { codeWithoutWallet, type ReuseParts } from '../sso/session-reuse.js';

type AuthorizeParts = AuthorizationRequestParts &
  RequestObjectParts &
  BeginParts &
  ReturnParts &
  ReuseParts &
  Uses<'registry' | 'telemetry' | 'requestIdOf' | 'pushedRequests'>;

const clientField = z.object({ client_id: text() });
const stateField = text(LIMITS.stateLength);

function clientOf({ registry }: AuthorizeParts, parameters: Parameters): Client {
  const { client_id: id } = parseParameters(clientField, parameters);
  const client = registry.find(id);
  if (client) return client;
  if (!registry.complete) throw new PageProblem('unavailable', 503, 'A list of clients has not been read yet.');
  throw new PageProblem('unknown_client', 400, `invalid_client: the client ${quote(id)} is not registered.`);
}

const registeredRedirect = (client: Client, parameters: Parameters): string | undefined =>
  registeredAddress(client.redirect_uris, parameters.redirect_uri);

/** Where an error goes, by as much of a faulty request as can be read. */
const errorAddress = (client: Client, redirectUri: string, parameters: Parameters): ReturnAddress => ({
  authorization: { redirectUri },
  appName: appNameOf(client),
  state: stateField.safeParse(parameters.state).data,
  formPost: parameters.response_mode === 'form_post',
  silent: parameters.prompt === 'none',
});

/** The same request by GET, where the cookies that it then shows could spare the user the wallet. */
function addressWithCookies(
  { site }: AuthorizeParts,
  req: IncomingMessage,
  client: Client,
  { prompt }: Parameters,
): string | undefined {
  if ((client.signOnGroup === undefined && prompt !== 'none') || !isBlindPost(req)) return undefined;
  const form = new URLSearchParams(bodyOf(req, 'application/x-www-form-urlencoded'));
  const address = `${site.url(PATHS.authorize)}?${form.toString()}`;
  return fitsProxies(address) ? address : undefined;
}

/** OpenID Connect Core §3.1.2. */
export async function authorize(parts: AuthorizeParts, req: IncomingMessage, res: ServerResponse): Promise<void> {
  let parameters = queryOrFormOf(req);
  const client = clientOf(parts, parameters);
  const again = addressWithCookies(parts, req, client, parameters);
  if (again !== undefined) return redirect(res, again);
  try {
    const { request_uri: uri } = parameters;
    const pushed = isPushedUri(uri);
    // What was pushed is the whole request: the browser's own parameters add nothing to it (RFC 9101 §5).
    // A request object that comes through the browser is laid over them instead (OpenID Connect Core §6.3.3).
    parameters = pushed
      ? await parts.pushedRequests.take(uri, client.client_id, res)
      : { ...parameters, ...(await requestObjectIn(parts, client, parameters)) };
    noteParameters(req, parameters);
    const redirectUri = registeredRedirect(client, parameters);
    if (redirectUri === undefined) {
      const detail = `invalid_request: redirect_uri is ${quote(parameters.redirect_uri, 300)}, which this client did not register.`;
      throw new PageProblem('unregistered_redirect', 400, detail);
    }
    const request = readAuthorizationRequest(parts, client, redirectUri, parameters, { pushed });
    const code = await codeWithoutWallet(parts, req, request);
    if (code !== undefined) return returnToApp(parts, res, { ...request.login, silent: request.silent }, { code });
    if (request.silent) throw new OAuthError('login_required', 'The user has to present a credential.');
    if (!request.login.authorization.approval) parts.cookies.pruneSessions(req, res, client.client_id);
    await beginLogin(parts, res, request.login);
  } catch (error) {
    const redirectUri = registeredRedirect(client, parameters);
    if (!(error instanceof OAuthError) || redirectUri === undefined) throw error;
    logRefusal(parts, req, { route: PATHS.authorize, error: error.code, description: error.message });
    const to = errorAddress(client, redirectUri, parameters);
    returnToApp(parts, res, to, { error: error.code, error_description: error.message });
  }
}
