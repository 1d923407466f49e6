import { z } from 'zod';
import { INPUT_LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { isHttpUrl, getErrorMessage, quoteUntrustedValue } from '../../common/text.js';
import { OAuthError } from '../../http/oauth-error.js';
import { validateRequestParameters, stringParameterSchema, type RequestParameters } from '../../http/parameters.js';
import { parseJws } from '../../jws/compact.js';
import { getClientOrigins } from '../clients/redirect-uris.js';
import { validateClientJwtAudience, validateClientJwtTimes } from '../clients/client-jwt.js';
import { buildClientSettingAdvice, hasRegisteredKeys, type Client } from '../clients/client.js';
import { OIDC_PATHS } from '../paths.js';
import type { ProviderDeps } from '../deps.js';

const REQUEST_OBJECT_LABEL_IN_ERRORS = 'The request object';

const requestObjectParametersSchema = z.object({
  request: stringParameterSchema(INPUT_LIMITS.formBodyBytes).optional(),
  request_uri: stringParameterSchema().optional(),
});

async function fetchRequestObject({ outbound }: ProviderDeps, client: Client, url: string): Promise<string> {
  // To prevent SSRF, a `request_uri` is fetched only from an origin that is registered for the client.
  if (!isHttpUrl(url)) throw new OAuthError('invalid_request_uri', 'The request_uri is not an http or https URL.');
  const { origin } = new URL(url);
  if (![...getClientOrigins(client), ...client.requestOrigins].includes(origin)) {
    const advice = buildClientSettingAdvice(client, `${quoteUntrustedValue(origin)} in requestOrigins`);
    throw new OAuthError(
      'invalid_request_uri',
      `The request_uri is not at one of the client's registered origins. ${advice}`,
    );
  }
  const request = {
    url,
    purpose: 'request-object',
    maxBytes: INPUT_LIMITS.formBodyBytes,
    configured: true,
    sameOrigin: true,
  };
  const { body } = await outbound(request).catch((error: unknown) => {
    throw new OAuthError('invalid_request_uri', `The request_uri cannot be fetched: ${getErrorMessage(error)}.`);
  });
  return body.toString();
}

async function verifyRequestObject(
  deps: ProviderDeps,
  client: Client,
  compact: string,
  outerParameters: RequestParameters,
): Promise<RequestParameters> {
  const jws = parseJws(compact.trim(), REQUEST_OBJECT_LABEL_IN_ERRORS);
  await deps.clientKeys.verifySignature(client, jws, REQUEST_OBJECT_LABEL_IN_ERRORS);
  const { payload } = jws;
  const isAbsentOrEqual = (name: string, expected: unknown): boolean => (payload[name] ?? expected) === expected;
  if (!isAbsentOrEqual('iss', client.client_id) || !isAbsentOrEqual('client_id', client.client_id)) {
    throw new Refusal(
      'malformed',
      `${REQUEST_OBJECT_LABEL_IN_ERRORS}'s iss and client_id must be the client_id of the query.`,
    );
  }
  if (outerParameters.response_type !== undefined && !isAbsentOrEqual('response_type', outerParameters.response_type)) {
    throw new Refusal('malformed', `${REQUEST_OBJECT_LABEL_IN_ERRORS}'s response_type is not that of the query.`);
  }
  if ('request' in payload || 'request_uri' in payload) {
    throw new Refusal('malformed', `${REQUEST_OBJECT_LABEL_IN_ERRORS} holds another.`);
  }
  if (payload.aud !== undefined) {
    validateClientJwtAudience(
      payload,
      client,
      deps.issuerUrl,
      [OIDC_PATHS.authorize, OIDC_PATHS.token],
      REQUEST_OBJECT_LABEL_IN_ERRORS,
    );
  }
  validateClientJwtTimes(payload, deps.now() / 1000, REQUEST_OBJECT_LABEL_IN_ERRORS);
  return payload;
}

/**
 * Returns the verified claims of the request object in `request` or `request_uri`, or undefined if neither parameter is
 * present.
 */
export async function resolveRequestObject(
  deps: ProviderDeps,
  client: Client,
  outerParameters: RequestParameters,
): Promise<RequestParameters | undefined> {
  const { request, request_uri: uri } = validateRequestParameters(requestObjectParametersSchema, outerParameters);
  if (request === undefined && uri === undefined) return undefined;
  if (request !== undefined && uri !== undefined) {
    throw new OAuthError('invalid_request', 'Give request or request_uri, not both.');
  }
  if (!hasRegisteredKeys(client)) {
    const code = uri === undefined ? 'request_not_supported' : 'request_uri_not_supported';
    throw new OAuthError(code, 'A request object must be signed, and this client has no registered key.');
  }
  const compact = request ?? (await fetchRequestObject(deps, client, uri ?? ''));
  try {
    return await verifyRequestObject(deps, client, compact, outerParameters);
  } catch (error) {
    throw error instanceof Refusal ? new OAuthError('invalid_request_object', error.message) : error;
  }
}
