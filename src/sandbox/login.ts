// Runs a complete login without a browser: the sandbox simulates the app, the browser and the wallet over HTTP.
import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { epochSeconds } from '../common/clock.js';
import { GatewayError } from '../common/errors.js';
import type { JsonObject } from '../common/json.js';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import { quoteUntrustedValue } from '../common/text.js';
import type { IssuerUrl } from '../http/issuer-url.js';
import { signJws } from '../jws/compact.js';
import { getAllowedAuthMethods, type Client } from '../oidc/clients/client.js';
import { OIDC_PATHS } from '../oidc/paths.js';
import { encodeForm, type HttpReply, type SendHttpRequest, type HttpRequestOptions } from './http-client.js';
import { presentCredential, type SandboxUserWithIssuer } from './wallet/response.js';
import { fetchAndVerifyRequestObject } from './wallet/request.js';

/**
 * Options for `Sandbox.login`.
 *
 * @example
 * ```ts
 * const options: LoginOptions = { client: 'shop', resource: 'https://api.example.org' };
 * const tokens = await sandbox.login(ana, options);
 * ```
 */
export interface LoginOptions {
  /**
   * The id of the client to log in to. For an employee the default is the first client with the authorization code
   * grant; for a machine the default is the machine's own did:key.
   */
  client?: string;
  /** The requested scope. For an employee the default is `openid profile email`, and `openid` is always added. */
  scope?: string | readonly string[];
  /** The resource indicator (RFC 8707) of the API that the access token is for. */
  resource?: string | readonly string[];
  /** Turns the login into an approval of these details, sent as `authorization_details` in a pushed request. */
  authorizationDetails?: readonly object[];
  /** The private key, as a key object or PEM, of a client that authenticates with `private_key_jwt`. */
  clientKey?: KeyObject | string;
  /** A private key to bind the tokens to with DPoP (RFC 9449). */
  dpopKey?: KeyObject;
}

/**
 * The token endpoint's response to a successful `Sandbox.login`.
 *
 * @example
 * ```ts
 * const tokens: TokenResponse = await sandbox.login(ana);
 * await fetch(apiUrl, { headers: { authorization: `Bearer ${tokens.access_token}` } });
 * ```
 */
export interface TokenResponse {
  access_token: string;
  token_type: 'Bearer' | 'DPoP';
  expires_in: number;
  scope: string;
  /** The ID token. A machine login has no ID token. */
  id_token?: string;
  refresh_token?: string;
  authorization_details?: object[];
}

/**
 * The error with which `Sandbox.login` rejects when the gateway refuses the login.
 *
 * @example
 * ```ts
 * const eva = await sandbox.employee({ case: 'revoked' });
 * await assert.rejects(sandbox.login(eva), { name: 'LoginRefused', reason: 'credential_revoked' });
 * ```
 */
export class LoginRefused extends GatewayError {
  override readonly name = 'LoginRefused';
  /** The gateway's documented refusal reason, such as `credential_revoked`, or else the OAuth error code. */
  declare readonly reason: string;

  constructor({ reason, error = 'server_error', error_description: description }: JsonObject) {
    const code = String(reason ?? error);
    const transient = error === 'temporarily_unavailable';
    super(`The login was refused: ${code}.${typeof description === 'string' ? ` ${description}` : ''}`, {
      reason: code,
      status: transient ? 503 : 400,
      transient,
    });
  }
}

/** The dependencies with which the sandbox simulates an OAuth client. */
export interface SimulatedClientDeps {
  issuerUrl: IssuerUrl;
  send: SendHttpRequest;
  /** Finds a client by id. Without an id, returns the first client that has the authorization code grant. */
  findClient(id: string | undefined): Client | undefined;
}

type FormFields = NonNullable<HttpRequestOptions['form']>;

const LOGIN_OPTION_NAMES = ['client', 'scope', 'resource', 'authorizationDetails', 'clientKey', 'dpopKey'];
const ASSERTION_LIFETIME_SECONDS = 60;
// Finds the sandbox wallet's link in the login page. That link is the only part of the page that the sandbox controls.
const SANDBOX_WALLET_HREF_PATTERN = /href="([^"]*\/sandbox\/wallet\?[^"]*)"/;

function getBodyOrThrowLoginRefused(reply: HttpReply): JsonObject {
  if (reply.status >= 300) throw new LoginRefused(reply.body);
  return reply.body;
}

function buildClientAssertionParameters(
  { issuer }: IssuerUrl,
  id: string,
  key: KeyObject | string,
  extraClaims: object = {},
): FormFields {
  const iat = epochSeconds(Date.now());
  const claims = {
    iss: id,
    sub: id,
    aud: issuer,
    iat,
    exp: iat + ASSERTION_LIFETIME_SECONDS,
    jti: randomToken(),
    ...extraClaims,
  };
  return {
    client_id: id,
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    client_assertion: signJws({ typ: 'JWT' }, claims, typeof key === 'string' ? createPrivateKey(key) : key),
  };
}

function buildClientAuthentication(
  issuerUrl: IssuerUrl,
  client: Client,
  { clientKey }: LoginOptions,
): HttpRequestOptions {
  const { client_id: id, client_secret: secret = '' } = client;
  const [method] = getAllowedAuthMethods(client);
  if (!method) {
    throw new Error(`${quoteUntrustedValue(id)} is a site, which gets no tokens. Give its origin as resource instead.`);
  }
  if (method === 'client_secret_basic') {
    return { headers: { authorization: `Basic ${btoa(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`)}` } };
  }
  if (method !== 'private_key_jwt') return { form: { client_id: id, client_secret: client.client_secret } };
  if (!clientKey) {
    throw new Error(`The client ${quoteUntrustedValue(id)} uses private_key_jwt: give its private key as clientKey.`);
  }
  return { form: buildClientAssertionParameters(issuerUrl, id, clientKey) };
}

async function requestTokens(
  { issuerUrl, send }: SimulatedClientDeps,
  { form, headers }: HttpRequestOptions,
  { dpopKey }: LoginOptions,
): Promise<TokenResponse> {
  const htu = issuerUrl.url(OIDC_PATHS.token);
  const proof = { htm: 'POST', htu, jti: randomToken(), iat: epochSeconds(Date.now()) };
  const dpop =
    dpopKey && signJws({ typ: 'dpop+jwt', jwk: createPublicKey(dpopKey).export({ format: 'jwk' }) }, proof, dpopKey);
  return getBodyOrThrowLoginRefused(
    await send(htu, { form, headers: { ...headers, ...(dpop && { dpop }) } }),
  ) as unknown as TokenResponse;
}

/**
 * Runs a same-device login as a browser and a wallet would, from the authorization request to the redirect back to the
 * app, and returns the authorization code.
 */
async function simulateLoginForAuthorizationCode(
  { issuerUrl, send }: SimulatedClientDeps,
  holder: SandboxUserWithIssuer,
  query: FormFields,
): Promise<string> {
  const extractCode = ({ status, headers: { location = '' } }: HttpReply): string => {
    const result = Object.fromEntries(URL.parse(location)?.searchParams ?? []);
    if (result.code === undefined) {
      throw new LoginRefused({ error_description: `The gateway answered ${status}.`, ...result });
    }
    return result.code;
  };
  const authorizeReply = await send(`${issuerUrl.url(OIDC_PATHS.authorize)}?${encodeForm(query)}`);
  const loginPageUrl = authorizeReply.headers.location;
  if (!loginPageUrl?.startsWith(issuerUrl.url('/login/'))) return extractCode(authorizeReply);
  const headers = {
    cookie: (authorizeReply.headers['set-cookie'] ?? []).map((cookie) => cookie.split(';')[0]).join('; '),
  };
  const [, link = ''] = SANDBOX_WALLET_HREF_PATTERN.exec((await send(loginPageUrl, { headers })).text) ?? [];
  const { redirect_uri: returnUrl = loginPageUrl } = getBodyOrThrowLoginRefused(
    await presentCredential(send, await fetchAndVerifyRequestObject(send, link), holder),
  );
  return extractCode(await send(returnUrl as string, { headers }));
}

async function simulateEmployeeLogin(
  deps: SimulatedClientDeps,
  holder: SandboxUserWithIssuer,
  options: LoginOptions,
): Promise<TokenResponse> {
  const { issuerUrl, send } = deps;
  const { scope = 'profile email', resource, authorizationDetails: details } = options;
  const client = deps.findClient(options.client);
  if (!client) {
    throw new Error(
      options.client === undefined
        ? 'No client of the sandbox logs users in.'
        : `The sandbox has no client ${quoteUntrustedValue(options.client)}.`,
    );
  }
  if (client.dpop_bound_access_tokens && !options.dpopKey) {
    throw new Error(
      `The client ${quoteUntrustedValue(client.client_id)} binds its tokens: give a private key as dpopKey.`,
    );
  }
  const withClientAuthentication = (form: FormFields): HttpRequestOptions => {
    const authentication = buildClientAuthentication(issuerUrl, client, options);
    return { headers: authentication.headers, form: { ...form, ...authentication.form } };
  };

  const codeVerifier = randomToken(32);
  const { client_id } = client;
  const [redirect_uri] = client.redirect_uris;
  let query: FormFields = {
    client_id,
    redirect_uri,
    response_type: 'code',
    scope: [...new Set(['openid', ...[scope].flat().flatMap((names) => names.split(' '))])].join(' '),
    resource,
    code_challenge: sha256Base64url(codeVerifier),
    code_challenge_method: 'S256',
  };
  if (details) {
    const parReply = await send(
      issuerUrl.url(OIDC_PATHS.par),
      withClientAuthentication({ ...query, authorization_details: JSON.stringify(details) }),
    );
    query = { client_id, request_uri: getBodyOrThrowLoginRefused(parReply).request_uri as string };
  }
  const code = await simulateLoginForAuthorizationCode(deps, holder, query);
  return requestTokens(
    deps,
    withClientAuthentication({ grant_type: 'authorization_code', code, redirect_uri, code_verifier: codeVerifier }),
    options,
  );
}

/** Logs an employee or a machine in and returns the tokens. Rejects with `LoginRefused` if the gateway refuses. */
export async function simulateLogin(
  deps: SimulatedClientDeps,
  holder: SandboxUserWithIssuer,
  options: LoginOptions = {},
): Promise<TokenResponse> {
  const { user, credentials } = holder;
  // Warn about unknown options: a test that misspells `client` would otherwise silently log in to the default client.
  for (const name of Object.keys(options).filter((option) => !LOGIN_OPTION_NAMES.includes(option))) {
    process.emitWarning(
      `login() ignores the option ${quoteUntrustedValue(name)}. It takes ${LOGIN_OPTION_NAMES.join(', ')}.`,
    );
  }
  if (user.kind === 'employee') return simulateEmployeeLogin(deps, holder, options);
  const { client = user.did, scope, resource } = options;
  const verifiableCredential = await credentials.issue(user, user.format ?? 'jwt_vc_json');
  const authentication = buildClientAssertionParameters(deps.issuerUrl, client, user.key ?? '', {
    verifiableCredential,
  });
  const form = {
    grant_type: 'client_credentials',
    scope: scope && [scope].flat().join(' '),
    resource,
    ...authentication,
  };
  return requestTokens(deps, { form }, options);
}
