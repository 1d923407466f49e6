// How the middleware asks the gateway whether a session is still active: by token introspection, or by calling
// /gate/check.
import { isObject, type JsonObject } from '../../common/json.js';
import { getErrorMessage } from '../../common/text.js';
import { DocumentCache } from '../../http/document-cache.js';
import { MandateStatusUnavailable, TokenRejected, type SessionClaims } from '../../session/caller.js';
import { NOOP_TELEMETRY } from '../../telemetry/telemetry.js';
import type { Denial } from '../denial.js';
import type { ForwardedRequest } from '../forwarded.js';
import type { CallerIdentity } from '../policy.js';
import type { PowerName } from '../rule.js';
import { isMethodOverrideHeader } from '../select.js';
import type { IntrospectionOptions } from './options.js';

const GATEWAY_REQUEST_TIMEOUT_MS = 5000;
const MAX_CACHED_INTROSPECTIONS = 10_000;
const HEADERS_COPIED_TO_GATE_CHECK = ['authorization', 'dpop', 'x-request-id'];

/**
 * Throws `MandateStatusUnavailable` if a 503 response body says that the gateway could not check the mandate. A proxy's
 * own 503, which has no `reason`, and an outage of the gateway's store (`session_unavailable`) are left to the caller.
 */
function throwIfMandateStatusUnavailable(text: string): void {
  const { reason, error_description: message } = text.startsWith('{') ? (JSON.parse(text) as JsonObject) : {};
  if (typeof reason === 'string' && reason !== 'session_unavailable') {
    throw new MandateStatusUnavailable(reason, String(message));
  }
}

async function callGateway(
  url: string,
  init: RequestInit,
  expectedStatuses: number[],
): Promise<[Response, JsonObject]> {
  try {
    const response = await fetch(url, {
      ...init,
      redirect: 'error',
      signal: AbortSignal.timeout(GATEWAY_REQUEST_TIMEOUT_MS),
    });
    const text = await response.text();
    if (response.status === 503) throwIfMandateStatusUnavailable(text);
    if (!expectedStatuses.includes(response.status)) throw new Error(`status ${response.status}`);
    const body: unknown = text === '' ? {} : JSON.parse(text);
    return [response, isObject(body) ? body : {}];
  } catch (cause) {
    if (cause instanceof MandateStatusUnavailable) throw cause;
    throw new Error(`${url}: ${getErrorMessage((cause as Error).cause ?? cause)}`, { cause });
  }
}

/**
 * Returns a function that introspects an access token (RFC 7662), and rejects with `TokenRejected` if the token is not
 * active.
 */
export function createTokenIntrospector(
  gatewayUrl: string,
  { clientId, clientSecret, cacheSeconds = 0 }: IntrospectionOptions,
): (token: string, claims: SessionClaims) => Promise<CallerIdentity> {
  // RFC 6749 §2.3.1: the client id and secret are each form-encoded before they are joined for HTTP Basic
  // authentication.
  const authorization = `Basic ${btoa(`${encodeURIComponent(clientId)}:${encodeURIComponent(clientSecret)}`)}`;
  const responseCache = new DocumentCache<JsonObject>({
    name: 'introspection',
    now: Date.now,
    metrics: NOOP_TELEMETRY.metrics,
    maxEntries: MAX_CACHED_INTROSPECTIONS,
    maxSeconds: cacheSeconds,
  });

  async function introspect(token: string): Promise<{ value: JsonObject }> {
    const init = { method: 'POST', headers: { authorization }, body: new URLSearchParams({ token }) };
    const [, { active, participant }] = await callGateway(`${gatewayUrl}/oidc/introspect`, init, [200]);
    return { value: { active, participant } };
  }

  return async (token, claims) => {
    const load = (): Promise<{ value: JsonObject }> => introspect(token);
    const { value } = await (cacheSeconds > 0 ? responseCache.get(claims.jti, load) : load());
    if (value.active !== true) throw new TokenRejected('session_ended', 'The session is no longer active.', claims);
    const participantsUnavailable = value.participant === undefined && claims.participant !== undefined;
    return { claims, participant: value.participant === true, participantsUnavailable };
  };
}

/**
 * Asks the gateway's /gate/check about a request. Resolves to the denial, or to undefined if the request is allowed.
 */
export async function fetchForwardAuthDenial(
  gatewayUrl: string,
  request: ForwardedRequest,
): Promise<Denial | undefined> {
  const { protocol, host } = URL.canParse(request.url) ? new URL(request.url) : { protocol: 'https:', host: '' };
  const headers = new Headers({
    'x-forwarded-method': request.method,
    'x-forwarded-proto': protocol.slice(0, -1),
    'x-forwarded-host': host,
    'x-forwarded-uri': request.path,
  });
  for (const [name, value] of Object.entries(request.headers)) {
    if (value && (HEADERS_COPIED_TO_GATE_CHECK.includes(name) || isMethodOverrideHeader(name))) {
      headers.set(name, String(value));
    }
  }
  const [response, body] = await callGateway(`${gatewayUrl}/gate/check`, { headers }, [200, 401, 403]);
  if (response.status === 200) {
    // If `gatewayUrl` is wrong, another server's catch-all page may return 200 too, so the gate's identity header is
    // required.
    if (!response.headers.has('x-lear-subject')) throw new Error(`${gatewayUrl}/gate/check is not a gate`);
    return undefined;
  }
  return {
    status: response.status === 401 ? 401 : 403,
    error: String(body.error),
    reason: String(body.reason),
    message: String(body.error_description),
    missingPower: body.missing_power as PowerName | undefined,
    challenge: response.headers.get('www-authenticate') ?? undefined,
  };
}
