import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { INPUT_LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { secretsEqual } from '../../common/secrets.js';
import { quoteUntrustedValue } from '../../common/text.js';
import { OAuthError, createUnavailableError } from '../../http/oauth-error.js';
import { validateRequestParameters, stringParameterSchema, type RequestParameters } from '../../http/parameters.js';
import { parseJws, type Jws } from '../../jws/compact.js';
import { QuotaExceeded } from '../../quota/quota-exceeded.js';
import type { ConsumeOnceOptions } from '../../quota/quota.js';
import { StoreFull } from '../../store/store.js';
import { verifyClientAssertion } from './client-assertion.js';
import { getAllowedAuthMethods, isPublicClient, type ClientAuthMethod, type Client } from './client.js';
import type { ClientRegistry } from './registry.js';
import type { ProviderDeps } from '../deps.js';

const JWT_BEARER_ASSERTION_TYPE = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';

const clientAuthParametersSchema = z.object({
  client_id: stringParameterSchema().optional(),
  client_secret: stringParameterSchema().optional(),
  client_assertion_type: stringParameterSchema().optional(),
  client_assertion: stringParameterSchema(INPUT_LIMITS.presentationBodyBytes).optional(),
});

/** The client credentials as parsed from a request, before any verification. */
export interface UnverifiedClientCredentials {
  method: ClientAuthMethod;
  clientId: string;
  /** The candidate values of the client secret: form-decoded and, for HTTP Basic, also as sent. */
  secrets?: string[];
  assertion?: Jws;
}

export function invalidClientError(description: string, reason?: string, reference?: string): OAuthError {
  return new OAuthError('invalid_client', description, { status: 401, reason, reference });
}

/**
 * Throws a 503 until every client list has been loaded, because an unknown client ID may be in a list that is still
 * loading.
 */
export function assertClientListsLoaded(registry: ClientRegistry): void {
  if (!registry.allListsLoaded) throw createUnavailableError({ message: 'A list of clients has not been read yet.' });
}

function decodeFormComponent(part: string): string {
  try {
    return decodeURIComponent(part.replaceAll('+', ' '));
  } catch {
    return part;
  }
}

// RFC 6749 §2.3.1 requires the ID and secret in HTTP Basic to be form-encoded. Many clients skip that, so the raw
// secret is tried too.
function parseBasicCredentials(header: string): UnverifiedClientCredentials {
  const pair = Buffer.from(header.slice('Basic '.length).trim(), 'base64').toString();
  const colon = pair.indexOf(':');
  if (colon === -1) throw invalidClientError('The Authorization header is not base64 of client_id:client_secret.');
  const secret = pair.slice(colon + 1);
  const clientId = decodeFormComponent(pair.slice(0, colon));
  return { method: 'client_secret_basic', clientId, secrets: [decodeFormComponent(secret), secret] };
}

const usesBasicAuth = (req: IncomingMessage): boolean => /^basic /i.test(req.headers.authorization ?? '');

export function readClientCredentials(req: IncomingMessage, form: RequestParameters): UnverifiedClientCredentials {
  const { client_id: id, client_secret: secret, ...jwt } = validateRequestParameters(clientAuthParametersSchema, form);
  if ([usesBasicAuth(req), secret, jwt.client_assertion].filter(Boolean).length > 1) {
    throw new OAuthError('invalid_request', 'The request uses more than one way to authenticate the client.');
  }

  let credentials: UnverifiedClientCredentials;
  if (usesBasicAuth(req)) {
    credentials = parseBasicCredentials(req.headers.authorization ?? '');
  } else if (jwt.client_assertion !== undefined) {
    if (jwt.client_assertion_type !== JWT_BEARER_ASSERTION_TYPE) {
      throw invalidClientError(`client_assertion_type must be ${JWT_BEARER_ASSERTION_TYPE}.`);
    }
    const assertion = parseJws(jwt.client_assertion.trim(), 'The client assertion');
    const { sub } = assertion.payload;
    credentials = { method: 'private_key_jwt', clientId: typeof sub === 'string' ? sub : (id ?? ''), assertion };
  } else if (id === undefined) {
    throw invalidClientError('The request names no client.');
  } else {
    credentials =
      secret === undefined
        ? { method: 'none', clientId: id }
        : { method: 'client_secret_post', clientId: id, secrets: [secret] };
  }
  if (id !== undefined && id !== credentials.clientId) {
    throw invalidClientError('client_id is not the client that authenticates.');
  }
  return credentials;
}

export interface ClientAuthOptions extends ConsumeOnceOptions {
  /**
   * Called if the store or quota is too full to record the client assertion. If the request would end a session, the
   * assertion is recorded anyway.
   */
  endsSession?: (client: Client) => Promise<boolean>;
}

async function verifyClientCredentials(
  deps: ProviderDeps,
  { method, clientId, secrets, assertion }: UnverifiedClientCredentials,
  path: string,
  { endsSession, ...options }: ClientAuthOptions,
): Promise<Client> {
  const client = deps.registry.find(clientId);
  if (!client) {
    assertClientListsLoaded(deps.registry);
    throw invalidClientError(`The client ${quoteUntrustedValue(clientId)} is not registered.`);
  }
  // Some OAuth libraries send a public client's ID by HTTP Basic with an empty secret.
  if (isPublicClient(client) && secrets?.[0] === '') return client;
  const methods = getAllowedAuthMethods(client);
  if (!methods.includes(method)) {
    throw invalidClientError(`This client authenticates by ${methods.join(' or ')}, not ${method}.`);
  }

  const expected = client.client_secret;
  if (secrets && (expected === undefined || !secrets.some((secret) => secretsEqual(secret, expected)))) {
    throw invalidClientError('The client secret is wrong.');
  }
  if (assertion) {
    const verified = await verifyClientAssertion(deps, client, assertion, { path, machine: false });
    const quotaOwner = { client_id: clientId };
    await verified.consume(quotaOwner, options).catch(async (error: unknown) => {
      const isFull = error instanceof StoreFull || error instanceof QuotaExceeded;
      if (!isFull || !(await endsSession?.(client))) throw error;
      await verified.consume(quotaOwner, { ...options, enforce: false, force: true });
    });
  }
  return client;
}

/** Authenticates and returns the client that sent a request to the endpoint at `path`. Rejects with an `OAuthError`. */
export async function authenticateClient(
  deps: ProviderDeps,
  req: IncomingMessage,
  form: RequestParameters,
  path: string,
  options: ClientAuthOptions = {},
): Promise<Client> {
  try {
    return await verifyClientCredentials(deps, readClientCredentials(req, form), path, { ...options, req });
  } catch (cause) {
    const error = cause instanceof Refusal ? invalidClientError(cause.message, cause.reason) : cause;
    // RFC 6749 §5.2: a failed HTTP Basic authentication must be answered with a WWW-Authenticate header.
    if (error instanceof OAuthError && error.status === 401 && usesBasicAuth(req)) {
      error.options.headers = { 'WWW-Authenticate': 'Basic realm="lear-gateway", error="invalid_client"' };
    }
    throw error;
  }
}
