import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { epochSeconds } from '../common/clock.js';
import { isObject } from '../common/json.js';
import { randomToken } from '../common/secrets.js';
import { toDidKey } from '../did/index.js';
import { signJws } from '../jws/compact.js';

/**
 * The options of {@link createMachineClient}.
 *
 * @example
 * ```ts
 * const options: MachineClientOptions = {
 *   issuer: 'https://login.example.org',
 *   credential: readFileSync('machine.jwt', 'utf8'),
 *   privateKey: readFileSync('machine.pem', 'utf8'),
 *   resource: 'https://api.example.org',
 * };
 * ```
 */
export interface MachineClientOptions {
  /** The gateway's issuer URL. */
  issuer: string;
  /** The machine's LEARCredential, exactly as its issuer signed it. */
  credential: string;
  /** The private key of the credential's mandatee, as a key object or in PEM. */
  privateKey: KeyObject | string;
  /** The OAuth client id. Defaults to the did:key of `privateKey`. */
  clientId?: string;
  /** The OAuth scope to request. The scope `machine` leaves the credential out of the access token. */
  scope?: string;
  /** The URL of the API that the access token is for (RFC 8707). */
  resource?: string;
  /** The function that sends the token request. Defaults to the global `fetch`. */
  fetch?: typeof fetch;
}

/**
 * A client that obtains and caches access tokens for a machine. Create one with {@link createMachineClient}.
 *
 * @example
 * ```ts
 * async function listOffers(machine: MachineClient): Promise<Response> {
 *   const headers = { authorization: `Bearer ${await machine.accessToken()}` };
 *   return fetch('https://api.example.org/offers', { headers });
 * }
 * ```
 */
export interface MachineClient {
  /**
   * Returns an access token, which is cached until shortly before it expires. `fresh` bypasses the cache. Rejects with
   * `MachineLoginError` if the gateway refuses the login.
   */
  accessToken(options?: { fresh?: boolean }): Promise<string>;
}

/**
 * The error that a {@link MachineClient} rejects with when the token endpoint responds without an access token.
 *
 * @example
 * ```ts
 * try {
 *   await machine.accessToken();
 * } catch (error) {
 *   if (!(error instanceof MachineLoginError)) throw error;
 *   console.error(error.status, error.error, error.reason); // 401 invalid_client credential_revoked
 * }
 * ```
 */
export class MachineLoginError extends Error {
  override readonly name = 'MachineLoginError';
  /** The HTTP status of the token endpoint's response. */
  readonly status: number;
  /** The OAuth error code. */
  readonly error: string | undefined;
  /**
   * Why the credential was refused, as a code from docs/reasons.md. Undefined if the error was not about the
   * credential.
   */
  readonly reason: string | undefined;

  constructor(status: number, body: Record<string, unknown>) {
    const asString = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
    super(asString(body.error_description) ?? `The token endpoint answered ${status}.`);
    this.status = status;
    this.error = asString(body.error);
    this.reason = asString(body.reason);
  }
}

const ASSERTION_LIFETIME_SECONDS = 60;
const TOKEN_REQUEST_TIMEOUT_MS = 30_000;

/**
 * Creates a client that logs in with a machine's LEARCredential, using the OAuth client credentials grant.
 *
 * @example
 * ```ts
 * import { readFileSync } from 'node:fs';
 * import { createMachineClient } from 'lear-gateway';
 *
 * const machine = createMachineClient({
 *   issuer: 'https://login.example.org',
 *   credential: readFileSync('machine.jwt', 'utf8'),
 *   privateKey: readFileSync('machine.pem', 'utf8'),
 * });
 * const headers = { authorization: `Bearer ${await machine.accessToken()}` };
 * ```
 */
export function createMachineClient(options: MachineClientOptions): MachineClient {
  const { issuer, scope, resource, fetch: send = fetch } = options;
  const key = typeof options.privateKey === 'string' ? createPrivateKey(options.privateKey) : options.privateKey;
  const clientId = options.clientId ?? toDidKey(createPublicKey(key));
  let cached: { token: string; renewAt: number } | undefined;
  let pendingRequest: Promise<string> | undefined;

  async function requestToken(): Promise<string> {
    const iat = epochSeconds(Date.now());
    const claims = {
      iss: clientId,
      sub: clientId,
      aud: issuer,
      iat,
      exp: iat + ASSERTION_LIFETIME_SECONDS,
      jti: randomToken(),
    };
    const body = new URLSearchParams({
      grant_type: 'client_credentials',
      client_id: clientId,
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: signJws({ typ: 'JWT' }, { ...claims, verifiableCredential: options.credential.trim() }, key),
      ...(scope !== undefined && { scope }),
      ...(resource !== undefined && { resource }),
    });
    const endpoint = `${issuer.replace(/\/$/, '')}/oidc/token`;
    const response = await send(endpoint, {
      method: 'POST',
      body,
      redirect: 'error',
      signal: AbortSignal.timeout(TOKEN_REQUEST_TIMEOUT_MS),
    });
    const parsed: unknown = await response.json().catch(() => undefined);
    const responseBody = isObject(parsed) ? parsed : {};
    if (!response.ok || typeof responseBody.access_token !== 'string') {
      throw new MachineLoginError(response.status, responseBody);
    }
    cached = { token: responseBody.access_token, renewAt: (iat + 0.8 * Number(responseBody.expires_in)) * 1000 };
    return cached.token;
  }

  return {
    async accessToken({ fresh = false } = {}) {
      if (cached && !fresh && Date.now() < cached.renewAt) return cached.token;
      return (pendingRequest ??= requestToken().finally(() => (pendingRequest = undefined)));
    },
  };
}
