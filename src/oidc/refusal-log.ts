// What the log tells an app's developer about a request that was refused.
import type { IncomingMessage } from 'node:http';
import { isoTime } from '../common/clock.js';
import { listOf } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { printable } from '../common/text.js';
import { OAuthError } from '../http/oauth-error.js';
import { queryOrFormOf, type Parameters } from '../http/parameters.js';
import { offeredBy } from './clients/client-auth.js';
import { authMethodsOf, type Client } from './clients/client.js';
import type { Uses } from './deps.js';

export type RefusalRecordParts = Uses<'registry' | 'tokens'>;

/** Of any other parameter only the name is logged, since it may be a secret, a token or a person's address. */
const SHOWN = new Set([
  ...['client_id', 'redirect_uri', 'post_logout_redirect_uri', 'response_type', 'response_mode', 'scope', 'prompt'],
  ...['grant_type', 'client_assertion_type', 'code_challenge_method', 'resource', 'audience', 'max_age'],
]);
const MOST = { names: 30, values: 3, name: 40, value: 300, description: 1000 };

const resolved = new WeakMap<IncomingMessage, Parameters>();

/** For a request whose parameters are not all in its query or form, such as those of a request object. */
export const noteParameters = (req: IncomingMessage, parameters: Parameters): void =>
  void resolved.set(req, parameters);

/** Without the query, fragment or password of any address in it. */
export const loggable = (text: string, most = MOST.description): string =>
  printable(text.slice(0, most))
    .replace(/([?#])[^\s"']+/g, '$1…')
    .replace(/\/\/[^\s/@]*@/g, '//…@');

function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof OAuthError || error instanceof Refusal) return undefined;
    throw error;
  }
}

function shown(name: string, value: unknown): unknown {
  if (!SHOWN.has(name)) return '…';
  const values = listOf(value).slice(0, MOST.values);
  const texts = values.map((each) => loggable(typeof each === 'string' ? each : JSON.stringify(each), MOST.value));
  return Array.isArray(value) ? texts : texts[0];
}

function sentIn(parameters: Parameters): Record<string, unknown> {
  // A body that is no form, such as a bare token, is read as one long name.
  const named = Object.entries(parameters).filter(([name]) => name.length <= MOST.name && /^[a-z_]+$/i.test(name));
  return Object.fromEntries(named.slice(0, MOST.names).map(([name, value]) => [name, shown(name, value)]));
}

/** What a request offers as an access token, and the client that it was issued to. Only a token that we signed is read. */
function tokenIn(
  { tokens }: RefusalRecordParts,
  { headers: { authorization, dpop } }: IncomingMessage,
  { access_token: posted }: Parameters,
): { clientId?: string; authorization?: object } {
  const [start = '', scheme] = /^(bearer|dpop|basic) +/i.exec(authorization ?? '') ?? [];
  const token = authorization?.slice(start.length) ?? posted;
  if (typeof token !== 'string') return {};
  const how = { scheme: authorization && (scheme ?? '…'), proof: dpop && '…' };
  const access = tokens.readAccessToken(token);
  if (access) {
    const facts = { scope: access.scope, expiresAt: isoTime(access.exp * 1000), bound: access.cnf !== undefined };
    return { clientId: access.client_id, authorization: { ...how, kind: 'access_token', ...facts } };
  }
  const identity = tokens.readIdToken(token);
  return { clientId: identity?.aud, authorization: { ...how, kind: identity && 'id_token' } };
}

const registrationOf = (client: Client): object => ({
  token_endpoint_auth_methods: authMethodsOf(client),
  grant_types: client.grant_types,
  redirect_uris: client.redirect_uris.map((address) => loggable(address)),
  post_logout_redirect_uris: client.post_logout_redirect_uris.map((address) => loggable(address)),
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

/** The client that a request names, which it has not necessarily proved to be, and the fields of its log record. */
export function refusedRequest(
  parts: RefusalRecordParts,
  req: IncomingMessage,
  { authenticates }: { authenticates: boolean },
): { client: Client | undefined; fields: object } {
  const parameters = resolved.get(req) ?? ifReadable(() => queryOrFormOf(req)) ?? {};
  const { client_id: named, id_token_hint: hint } = parameters;
  const offered = authenticates ? ifReadable(() => offeredBy(req, parameters)) : undefined;
  const token = authenticates && !offered ? tokenIn(parts, req, parameters) : undefined;
  const hinted = typeof hint === 'string' ? parts.tokens.readIdToken(hint)?.aud : undefined;
  const id = offered?.clientId ?? token?.clientId ?? named ?? hinted;
  const client = typeof id === 'string' ? parts.registry.find(id) : undefined;
  const fields = {
    clientId: shown('client_id', id),
    sent: { ...sentIn(parameters), token_endpoint_auth_method: offered?.method, authorization: token?.authorization },
    registered: client ? registrationOf(client) : false,
  };
  return { client, fields };
}

/** A refusal that `sendFault` does not see, because the browser is sent on or shown another page. */
export function logRefusal(
  parts: RefusalRecordParts & Uses<'telemetry' | 'requestIdOf'>,
  req: IncomingMessage,
  { description, ...facts }: { route: string; error: string; description: string; reference?: string },
): void {
  const { fields } = refusedRequest(parts, req, { authenticates: false });
  const record = { requestId: parts.requestIdOf(req), ...facts, description: loggable(description), ...fields };
  parts.telemetry.log.info(record, 'request refused');
}
