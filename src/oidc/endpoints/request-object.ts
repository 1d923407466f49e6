import { z } from 'zod';
import { LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { isHttpUrl, messageOf, quote } from '../../common/text.js';
import { OAuthError } from '../../http/oauth-error.js';
import { parseParameters, text, type Parameters } from '../../http/parameters.js';
import { parseJws } from '../../jws/compact.js';
import { originsOf } from '../clients/redirect-uris.js';
import { checkAudience, checkTimes } from '../clients/client-jwt.js';
import { cureFor, hasKeys, type Client } from '../clients/client.js';
import type { Uses } from '../deps.js';
import { PATHS } from '../paths.js';

export type RequestObjectParts = Uses<'outbound' | 'clientKeys' | 'site' | 'now'>;

const WHAT = 'The request object';

const fields = z.object({ request: text(LIMITS.formBodyBytes).optional(), request_uri: text().optional() });

async function fetchObject({ outbound }: RequestObjectParts, client: Client, url: string): Promise<string> {
  // Anyone can write a request_uri, so only an origin that the operator registered is ever asked.
  if (!isHttpUrl(url)) throw new OAuthError('invalid_request_uri', 'The request_uri is not an http or https URL.');
  const { origin } = new URL(url);
  if (![...originsOf(client), ...client.requestOrigins].includes(origin)) {
    const cure = cureFor(client, `${quote(origin)} in requestOrigins`);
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
    throw new OAuthError('invalid_request_uri', `The request_uri cannot be fetched: ${messageOf(error)}.`);
  });
  return body.toString();
}

async function verifyObject(
  parts: RequestObjectParts,
  client: Client,
  compact: string,
  outer: Parameters,
): Promise<Parameters> {
  const jws = parseJws(compact.trim(), WHAT);
  await parts.clientKeys.signerOf(client, jws, WHAT);
  const { payload } = jws;
  const agrees = (name: string, expected: unknown): boolean => (payload[name] ?? expected) === expected;
  if (!agrees('iss', client.client_id) || !agrees('client_id', client.client_id)) {
    throw new Refusal('malformed', `${WHAT}'s iss and client_id must be the client_id of the query.`);
  }
  if (outer.response_type !== undefined && !agrees('response_type', outer.response_type)) {
    throw new Refusal('malformed', `${WHAT}'s response_type is not that of the query.`);
  }
  if ('request' in payload || 'request_uri' in payload) throw new Refusal('malformed', `${WHAT} holds another.`);
  if (payload.aud !== undefined) checkAudience(payload, client, parts.site, [PATHS.authorize, PATHS.token], WHAT);
  checkTimes(payload, parts.now() / 1000, WHAT);
  return payload;
}

/** The claims of the parameters' request object, if they have one. */
export async function requestObjectIn(
  parts: RequestObjectParts,
  client: Client,
  outer: Parameters,
): Promise<Parameters | undefined> {
  const { request, request_uri: uri } = parseParameters(fields, outer);
  if (request === undefined && uri === undefined) return undefined;
  if (request !== undefined && uri !== undefined) {
    throw new OAuthError('invalid_request', 'Give request or request_uri, not both.');
  }
  if (!hasKeys(client)) {
    const code = uri === undefined ? 'request_not_supported' : 'request_uri_not_supported';
    throw new OAuthError(code, 'A request object must be signed, and this client has no registered key.');
  }
  const compact = request ?? (await fetchObject(parts, client, uri ?? ''));
  try {
    return await verifyObject(parts, client, compact, outer);
  } catch (error) {
    throw error instanceof Refusal ? new OAuthError('invalid_request_object', error.message) : error;
  }
}
