// A whole login without a browser: the sandbox plays the app, the browser and the wallet, over HTTP.
import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { epochSeconds } from '../common/clock.js';
import { GatewayError } from '../common/errors.js';
import type { JsonObject } from '../common/json.js';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import { quote } from '../common/text.js';
import type { IssuerUrl } from '../http/issuer-url.js';
import { signJws } from '../jws/compact.js';
import { getAllowedAuthMethods, type Client } from '../oidc/clients/client.js';
import { OIDC_PATHS } from '../oidc/paths.js';
import { encodeForm, type HttpReply, type SendRequest, type SendOptions } from './http-client.js';
import { presentCredential, type WalletHolder } from './wallet/response.js';
import { fetchRequestObject } from './wallet/request.js';

export interface LoginOptions {
  /** A client's id. By default the first client that logs users in, or a machine's own did:key. */
  client?: string;
  /** By default `openid profile email`. `openid` is added where it is missing. */
  scope?: string | readonly string[];
  /** The API that the token is for (RFC 8707). */
  resource?: string | readonly string[];
  /** Makes the login an approval, pushed as `authorization_details`. */
  authorizationDetails?: readonly object[];
  /** The private key of a client that authenticates by `private_key_jwt`, or its PEM. */
  clientKey?: KeyObject | string;
  /** A private key to bind the tokens to (RFC 9449). */
  dpopKey?: KeyObject;
}

export interface TokenResponse {
  access_token: string;
  token_type: 'Bearer' | 'DPoP';
  expires_in: number;
  scope: string;
  /** A machine gets none. */
  id_token?: string;
  refresh_token?: string;
  authorization_details?: object[];
}

/** The gateway said no. */
export class LoginRefused extends GatewayError {
  override readonly name = 'LoginRefused';
  /** One of the reasons in docs/reasons.md, or else the OAuth error code. */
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

/** What the sandbox needs in order to play an app. */
export interface SimulatedClientDeps {
  issuerUrl: IssuerUrl;
  send: SendRequest;
  /** Without an id, the first that logs users in. */
  findClient(id: string | undefined): Client | undefined;
}

type Form = NonNullable<SendOptions['form']>;

const LOGIN_OPTION_NAMES = ['client', 'scope', 'resource', 'authorizationDetails', 'clientKey', 'dpopKey'];
const ASSERTION_LIFETIME_SECONDS = 60;
// The wallet's button is the one part of the login page that is the sandbox's own.
const WALLET_LINK_PATTERN = /href="([^"]*\/sandbox\/wallet\?[^"]*)"/;

function getBodyOrThrow(reply: HttpReply): JsonObject {
  if (reply.status >= 300) throw new LoginRefused(reply.body);
  return reply.body;
}

function buildClientAssertion(
  { issuer }: IssuerUrl,
  id: string,
  key: KeyObject | string,
  extraClaims: object = {},
): Form {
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

function buildClientAuthentication(issuerUrl: IssuerUrl, client: Client, { clientKey }: LoginOptions): SendOptions {
  const { client_id: id, client_secret: secret = '' } = client;
  const [method] = getAllowedAuthMethods(client);
  if (!method) throw new Error(`${quote(id)} is a site, which gets no tokens. Give its origin as resource instead.`);
  if (method === 'client_secret_basic') {
    return { headers: { authorization: `Basic ${btoa(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`)}` } };
  }
  if (method !== 'private_key_jwt') return { form: { client_id: id, client_secret: client.client_secret } };
  if (!clientKey) throw new Error(`The client ${quote(id)} uses private_key_jwt: give its private key as clientKey.`);
  return { form: buildClientAssertion(issuerUrl, id, clientKey) };
}

async function requestTokens(
  { issuerUrl, send }: SimulatedClientDeps,
  { form, headers }: SendOptions,
  { dpopKey }: LoginOptions,
): Promise<TokenResponse> {
  const htu = issuerUrl.url(OIDC_PATHS.token);
  const proof = { htm: 'POST', htu, jti: randomToken(), iat: epochSeconds(Date.now()) };
  const dpop =
    dpopKey && signJws({ typ: 'dpop+jwt', jwk: createPublicKey(dpopKey).export({ format: 'jwk' }) }, proof, dpopKey);
  return getBodyOrThrow(
    await send(htu, { form, headers: { ...headers, ...(dpop && { dpop }) } }),
  ) as unknown as TokenResponse;
}

/** Goes from the authorization request to the app's address, as a browser and a wallet on one device would. */
async function obtainCode(
  { issuerUrl, send }: SimulatedClientDeps,
  holder: WalletHolder,
  query: Form,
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
  const [, link = ''] = WALLET_LINK_PATTERN.exec((await send(loginPageUrl, { headers })).text) ?? [];
  const { redirect_uri: returnUrl = loginPageUrl } = getBodyOrThrow(
    await presentCredential(send, await fetchRequestObject(send, link), holder),
  );
  return extractCode(await send(returnUrl as string, { headers }));
}

async function logInEmployee(
  deps: SimulatedClientDeps,
  holder: WalletHolder,
  options: LoginOptions,
): Promise<TokenResponse> {
  const { issuerUrl, send } = deps;
  const { scope = 'profile email', resource, authorizationDetails: details } = options;
  const client = deps.findClient(options.client);
  if (!client) {
    throw new Error(
      options.client === undefined
        ? 'No client of the sandbox logs users in.'
        : `The sandbox has no client ${quote(options.client)}.`,
    );
  }
  if (client.dpop_bound_access_tokens && !options.dpopKey) {
    throw new Error(`The client ${quote(client.client_id)} binds its tokens: give a private key as dpopKey.`);
  }
  const withClientAuthentication = (form: Form): SendOptions => {
    const authentication = buildClientAuthentication(issuerUrl, client, options);
    return { headers: authentication.headers, form: { ...form, ...authentication.form } };
  };

  const codeVerifier = randomToken(32);
  const { client_id } = client;
  const [redirect_uri] = client.redirect_uris;
  let query: Form = {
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
    query = { client_id, request_uri: getBodyOrThrow(parReply).request_uri as string };
  }
  const code = await obtainCode(deps, holder, query);
  return requestTokens(
    deps,
    withClientAuthentication({ grant_type: 'authorization_code', code, redirect_uri, code_verifier: codeVerifier }),
    options,
  );
}

/** Rejects with `LoginRefused` where the gateway says no. */
export async function logIn(
  deps: SimulatedClientDeps,
  holder: WalletHolder,
  options: LoginOptions = {},
): Promise<TokenResponse> {
  const { user, credentials } = holder;
  // A test that misspells `client` would pass or fail at another client than it means.
  for (const name of Object.keys(options).filter((option) => !LOGIN_OPTION_NAMES.includes(option))) {
    process.emitWarning(`login() ignores the option ${quote(name)}. It takes ${LOGIN_OPTION_NAMES.join(', ')}.`);
  }
  if (user.kind === 'employee') return logInEmployee(deps, holder, options);
  const { client = user.did, scope, resource } = options;
  const verifiableCredential = await credentials.issue(user, user.format ?? 'jwt_vc_json');
  const authentication = buildClientAssertion(deps.issuerUrl, client, user.key ?? '', { verifiableCredential });
  const form = {
    grant_type: 'client_credentials',
    scope: scope && [scope].flat().join(' '),
    resource,
    ...authentication,
  };
  return requestTokens(deps, { form }, options);
}
