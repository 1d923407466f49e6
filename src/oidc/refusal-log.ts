// Builds the log record of a rejected OAuth request, with the redacted details that a client's developer needs for
// debugging.
import type { IncomingMessage } from 'node:http';
import { isoTime } from '../common/clock.js';
import { toArray } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { toPrintable } from '../common/text.js';
import { OAuthError } from '../http/oauth-error.js';
import { readQueryOrForm, type RequestParameters } from '../http/parameters.js';
import { readClientCredentials } from './clients/client-auth.js';
import { getAllowedAuthMethods, type Client } from './clients/client.js';
import type { ProviderDeps } from './deps.js';

/**
 * The parameters whose values may be logged. Other parameters are logged by name only, since they may hold a secret, a
 * token or an email address.
 */
const LOGGABLE_PARAMETERS = new Set([
  ...['client_id', 'redirect_uri', 'post_logout_redirect_uri', 'response_type', 'response_mode', 'scope', 'prompt'],
  ...['grant_type', 'client_assertion_type', 'code_challenge_method', 'resource', 'audience', 'max_age'],
]);
const REFUSAL_LOG_TRUNCATION_LIMITS = { names: 30, values: 3, name: 40, value: 300, description: 1000 };

const loggedParametersByRequest = new WeakMap<IncomingMessage, RequestParameters>();

/**
 * Records a request's effective parameters for the log, for when they come from a request object or pushed request
 * instead of the query or form.
 */
export const rememberParametersForLog = (req: IncomingMessage, parameters: RequestParameters): void =>
  void loggedParametersByRequest.set(req, parameters);

/** Truncates text for the log, and removes the query, fragment and password from any URL in the text. */
export const sanitizeForLog = (text: string, maxLength = REFUSAL_LOG_TRUNCATION_LIMITS.description): string =>
  toPrintable(text.slice(0, maxLength))
    .replace(/([?#])[^\s"']+/g, '$1…')
    .replace(/\/\/[^\s/@]*@/g, '//…@');

function undefinedIfRequestInvalid<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof OAuthError || error instanceof Refusal) return undefined;
    throw error;
  }
}

function redactParameter(name: string, value: unknown): unknown {
  if (!LOGGABLE_PARAMETERS.has(name)) return '…';
  const values = toArray(value).slice(0, REFUSAL_LOG_TRUNCATION_LIMITS.values);
  const texts = values.map((item) =>
    sanitizeForLog(typeof item === 'string' ? item : JSON.stringify(item), REFUSAL_LOG_TRUNCATION_LIMITS.value),
  );
  return Array.isArray(value) ? texts : texts[0];
}

function redactParameters(parameters: RequestParameters): Record<string, unknown> {
  // Drop unusual parameter names: a body that is not a form, such as a bare token, is parsed as one long parameter
  // name.
  const plainlyNamed = Object.entries(parameters).filter(
    ([name]) => name.length <= REFUSAL_LOG_TRUNCATION_LIMITS.name && /^[a-z_]+$/i.test(name),
  );
  return Object.fromEntries(
    plainlyNamed
      .slice(0, REFUSAL_LOG_TRUNCATION_LIMITS.names)
      .map(([name, value]) => [name, redactParameter(name, value)]),
  );
}

/**
 * Describes a request's access token for the log, and finds the client that it was issued to. Claims are read only from
 * tokens that the gateway signed.
 */
function describeAccessTokenForLog(
  { tokens }: ProviderDeps,
  { headers: { authorization, dpop } }: IncomingMessage,
  { access_token: posted }: RequestParameters,
): { clientId?: string; authorization?: object } {
  const [start = '', scheme] = /^(bearer|dpop|basic) +/i.exec(authorization ?? '') ?? [];
  const token = authorization?.slice(start.length) ?? posted;
  if (typeof token !== 'string') return {};
  const transport = { scheme: authorization && (scheme ?? '…'), proof: dpop && '…' };
  const access = tokens.verifyAccessTokenIgnoringExpiry(token);
  if (access) {
    const facts = { scope: access.scope, expiresAt: isoTime(access.exp * 1000), bound: access.cnf !== undefined };
    return { clientId: access.client_id, authorization: { ...transport, kind: 'access_token', ...facts } };
  }
  const identity = tokens.verifyIdTokenIgnoringExpiry(token);
  return { clientId: identity?.aud, authorization: { ...transport, kind: identity && 'id_token' } };
}

const describeClientRegistration = (client: Client): object => ({
  token_endpoint_auth_methods: getAllowedAuthMethods(client),
  grant_types: client.grant_types,
  redirect_uris: client.redirect_uris.map((address) => sanitizeForLog(address)),
  post_logout_redirect_uris: client.post_logout_redirect_uris.map((address) => sanitizeForLog(address)),
  scope: client.scope,
  resources: client.resources,
  defaultResource: client.defaultResource,
  requirePkce: client.requirePkce,
  dpop_bound_access_tokens: client.dpop_bound_access_tokens,
  approvals: client.approvals,
  assertionSeconds: client.assertionSeconds,
  requestOrigins: client.requestOrigins,
  profile: client.profile,
});

/**
 * Returns the log fields for a rejected request, and the client that the request names (which may be unauthenticated).
 */
export function buildRefusedRequestLogFields(
  deps: ProviderDeps,
  req: IncomingMessage,
  { authenticates }: { authenticates: boolean },
): { client: Client | undefined; fields: object } {
  const parameters = loggedParametersByRequest.get(req) ?? undefinedIfRequestInvalid(() => readQueryOrForm(req)) ?? {};
  const { client_id: clientIdParameter, id_token_hint: hint } = parameters;
  const credentials = authenticates
    ? undefinedIfRequestInvalid(() => readClientCredentials(req, parameters))
    : undefined;
  const token = authenticates && !credentials ? describeAccessTokenForLog(deps, req, parameters) : undefined;
  const hinted = typeof hint === 'string' ? deps.tokens.verifyIdTokenIgnoringExpiry(hint)?.aud : undefined;
  const id = credentials?.clientId ?? token?.clientId ?? clientIdParameter ?? hinted;
  const client = typeof id === 'string' ? deps.registry.find(id) : undefined;
  const fields = {
    clientId: redactParameter('client_id', id),
    sent: {
      ...redactParameters(parameters),
      token_endpoint_auth_method: credentials?.method,
      authorization: token?.authorization,
    },
    registered: client ? describeClientRegistration(client) : false,
  };
  return { client, fields };
}

/** Logs a rejected request that does not reach `logAndSendError`, because the browser is redirected or shown another page. */
export function logRefusedRequest(
  deps: ProviderDeps,
  req: IncomingMessage,
  { description, ...facts }: { route: string; error: string; description: string; reference?: string },
): void {
  const { fields } = buildRefusedRequestLogFields(deps, req, { authenticates: false });
  const record = { requestId: deps.getRequestId(req), ...facts, description: sanitizeForLog(description), ...fields };
  deps.telemetry.log.info(record, 'request refused');
}
