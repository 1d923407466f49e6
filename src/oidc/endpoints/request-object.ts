import { z } from 'zod';
import { LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { isHttpUrl, getErrorMessage, quote } from '../../common/text.js';
import { OAuthError } from '../../http/oauth-error.js';
import { parseParameters, stringParameter, type RequestParameters } from '../../http/parameters.js';
import { parseJws } from '../../jws/compact.js';
import { getClientOrigins } from '../clients/redirect-uris.js';
import { validateClientJwtAudience, validateClientJwtTimes } from '../clients/client-jwt.js';
import { buildOperatorAdvice, hasRegisteredKeys, type Client } from '../clients/client.js';
import type { PickDeps } from '../deps.js';
import { OIDC_PATHS } from '../paths.js';

export type RequestObjectDeps = PickDeps<'outbound' | 'clientKeys' | 'issuerUrl' | 'now'>;

const ERROR_MESSAGE_SUBJECT = 'The request object';

const requestObjectParametersSchema = z.object({
  request: stringParameter(LIMITS.formBodyBytes).optional(),
  request_uri: stringParameter().optional(),
});

async function fetchRequestObject({ outbound }: RequestObjectDeps, client: Client, url: string): Promise<string> {
  // To prevent SSRF, a `request_uri` is fetched only from an origin that is registered for the client.
  if (!isHttpUrl(url)) throw new OAuthError('invalid_request_uri', 'The request_uri is not an http or https URL.');
  const { origin } = new URL(url);
  if (![...getClientOrigins(client), ...client.requestOrigins].includes(origin)) {
    const cure = buildOperatorAdvice(client, `${quote(origin)} in requestOrigins`);
    throw new OAuthError(
      'invalid_request_uri',
      `The request_uri is not at one of the client's registered origins. ${cure}`,
    );
  }
  const request = {
    url,
    purpose: 'request-object',
    maxBytes: LIMITS.formBodyBytes,
    configured: true,
    sameOrigin: true,
  };
  const { body } = await outbound(request).catch((error: unknown) => {
    throw new OAuthError('invalid_request_uri', `The request_uri cannot be fetched: ${getErrorMessage(error)}.`);
  });
  return body.toString();
}

async function verifyRequestObject(
  parts: RequestObjectDeps,
  client: Client,
  compact: string,
  outer: RequestParameters,
): Promise<RequestParameters> {
  const jws = parseJws(compact.trim(), ERROR_MESSAGE_SUBJECT);
  await parts.clientKeys.verifySignature(client, jws, ERROR_MESSAGE_SUBJECT);
  const { payload } = jws;
  const agrees = (name: string, expected: unknown): boolean => (payload[name] ?? expected) === expected;
  if (!agrees('iss', client.client_id) || !agrees('client_id', client.client_id)) {
    throw new Refusal('malformed', `${ERROR_MESSAGE_SUBJECT}'s iss and client_id must be the client_id of the query.`);
  }
  if (outer.response_type !== undefined && !agrees('response_type', outer.response_type)) {
    throw new Refusal('malformed', `${ERROR_MESSAGE_SUBJECT}'s response_type is not that of the query.`);
  }
  if ('request' in payload || 'request_uri' in payload)
    throw new Refusal('malformed', `${ERROR_MESSAGE_SUBJECT} holds another.`);
  if (payload.aud !== undefined)
    validateClientJwtAudience(
      payload,
      client,
      parts.issuerUrl,
      [OIDC_PATHS.authorize, OIDC_PATHS.token],
      ERROR_MESSAGE_SUBJECT,
    );
  validateClientJwtTimes(payload, parts.now() / 1000, ERROR_MESSAGE_SUBJECT);
  return payload;
}

/**
 * Returns the verified claims of the request object in `request` or `request_uri`, or undefined if neither parameter is
 * present.
 */
export async function resolveRequestObject(
  parts: RequestObjectDeps,
  client: Client,
  outer: RequestParameters,
): Promise<RequestParameters | undefined> {
  const { request, request_uri: uri } = parseParameters(requestObjectParametersSchema, outer);
  if (request === undefined && uri === undefined) return undefined;
  if (request !== undefined && uri !== undefined) {
    throw new OAuthError('invalid_request', 'Give request or request_uri, not both.');
  }
  if (!hasRegisteredKeys(client)) {
    const code = uri === undefined ? 'request_not_supported' : 'request_uri_not_supported';
    throw new OAuthError(code, 'A request object must be signed, and this client has no registered key.');
  }
  const compact = request ?? (await fetchRequestObject(parts, client, uri ?? ''));
  try {
    return await verifyRequestObject(parts, client, compact, outer);
  } catch (error) {
    throw error instanceof Refusal ? new OAuthError('invalid_request_object', error.message) : error;
  }
}
