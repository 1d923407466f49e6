import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { sameSecret } from '../../common/secrets.js';
import { quote } from '../../common/text.js';
import { OAuthError, unavailable } from '../../http/oauth-error.js';
import { parseParameters, text, type Parameters } from '../../http/parameters.js';
import { parseJws, type Jws } from '../../jws/compact.js';
import { ShareFull } from '../../quota/quota-exceeded.js';
import type { SpendOptions } from '../../quota/quota.js';
import { StoreFull } from '../../store/store.js';
import { verifyAssertion, type AssertionParts } from './client-assertion.js';
import { authMethodsOf, isPublic, type AuthMethod, type Client } from './client.js';
import type { Uses } from '../deps.js';
import type { Registry } from './registry.js';

export type ClientAuthParts = AssertionParts & Uses<'registry'>;

const JWT_BEARER = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';

const fields = z.object({
  client_id: text().optional(),
  client_secret: text().optional(),
  client_assertion_type: text().optional(),
  client_assertion: text(LIMITS.presentationBodyBytes).optional(),
});

/** How a request says who sent it. Nothing in it is verified. */
export interface Offered {
  method: AuthMethod;
  clientId: string;
  /** Each way of reading the secret. */
  secrets?: string[];
  assertion?: Jws;
}

export function invalidClient(description: string, reason?: string, reference?: string): OAuthError {
  return new OAuthError('invalid_client', description, { status: 401, reason, reference });
}

/** Until every list has been read, an id that is not found may yet be registered. */
export function assertListsRead(registry: Registry): void {
  if (!registry.complete) throw unavailable({ message: 'A list of clients has not been read yet.' });
}

function formDecoded(part: string): string {
  try {
    return decodeURIComponent(part.replaceAll('+', ' '));
  } catch {
    return part;
  }
}

// RFC 6749 §2.3.1 has both parts form-encoded. Many clients skip that, so the secret is also tried as it came.
function basicCredentials(header: string): Offered {
  const pair = Buffer.from(header.slice('Basic '.length).trim(), 'base64').toString();
  const colon = pair.indexOf(':');
  if (colon === -1) throw invalidClient('The Authorization header is not base64 of client_id:client_secret.');
  const secret = pair.slice(colon + 1);
  const clientId = formDecoded(pair.slice(0, colon));
  return { method: 'client_secret_basic', clientId, secrets: [formDecoded(secret), secret] };
}

const usesBasic = (req: IncomingMessage): boolean => /^basic /i.test(req.headers.authorization ?? '');

export function offeredBy(req: IncomingMessage, form: Parameters): Offered {
  const { client_id: id, client_secret: secret, ...jwt } = parseParameters(fields, form);
  if ([usesBasic(req), secret, jwt.client_assertion].filter(Boolean).length > 1) {
    throw new OAuthError('invalid_request', 'The request uses more than one way to authenticate the client.');
  }

  let offered: Offered;
  if (usesBasic(req)) {
    offered = basicCredentials(req.headers.authorization ?? '');
  } else if (jwt.client_assertion !== undefined) {
    if (jwt.client_assertion_type !== JWT_BEARER) throw invalidClient(`client_assertion_type must be ${JWT_BEARER}.`);
    const assertion = parseJws(jwt.client_assertion.trim(), 'The client assertion');
    const { sub } = assertion.payload;
    offered = { method: 'private_key_jwt', clientId: typeof sub === 'string' ? sub : (id ?? ''), assertion };
  } else if (id === undefined) {
    throw invalidClient('The request names no client.');
  } else {
    offered =
      secret === undefined
        ? { method: 'none', clientId: id }
        : { method: 'client_secret_post', clientId: id, secrets: [secret] };
  }
  if (id !== undefined && id !== offered.clientId) {
    throw invalidClient('client_id is not the client that authenticates.');
  }
  return offered;
}

export interface ClientAuthOptions extends SpendOptions {
  /** Asked if there is no room to record the client's assertion. A request that ends a session needs none. */
  endsSession?: (client: Client) => Promise<boolean>;
}

async function check(
  parts: ClientAuthParts,
  { method, clientId, secrets, assertion }: Offered,
  path: string,
  { endsSession, ...options }: ClientAuthOptions,
): Promise<Client> {
  const client = parts.registry.find(clientId);
  if (!client) {
    assertListsRead(parts.registry);
    throw invalidClient(`The client ${quote(clientId)} is not registered.`);
  }
  // Some libraries put a public client's id in the header, with an empty secret.
  if (isPublic(client) && secrets?.[0] === '') return client;
  const methods = authMethodsOf(client);
  if (!methods.includes(method)) {
    throw invalidClient(`This client authenticates by ${methods.join(' or ')}, not ${method}.`);
  }

  const expected = client.client_secret;
  if (secrets && (expected === undefined || !secrets.some((secret) => sameSecret(secret, expected)))) {
    throw invalidClient('The client secret is wrong.');
  }
  if (assertion) {
    const verified = await verifyAssertion(parts, client, assertion, { path, machine: false });
    const payer = { client_id: clientId };
    await verified.spend(payer, options).catch(async (error: unknown) => {
      const noRoom = error instanceof StoreFull || error instanceof ShareFull;
      if (!noRoom || !(await endsSession?.(client))) throw error;
      await verified.spend(payer, { ...options, admitted: true, force: true });
    });
  }
  return client;
}

/** The client that sent a request to the endpoint at `path`. Rejects with an `OAuthError`. */
export async function authenticateClient(
  parts: ClientAuthParts,
  req: IncomingMessage,
  form: Parameters,
  path: string,
  options: ClientAuthOptions = {},
): Promise<Client> {
  try {
    return await check(parts, offeredBy(req, form), path, { ...options, req });
  } catch (cause) {
    const error = cause instanceof Refusal ? invalidClient(cause.message, cause.reason) : cause;
    // RFC 6749 §5.2.
    if (error instanceof OAuthError && error.status === 401 && usesBasic(req)) {
      error.options.headers = { 'WWW-Authenticate': 'Basic realm="lear-gateway", error="invalid_client"' };
    }
    throw error;
  }
}
