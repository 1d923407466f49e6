import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { epochSeconds } from '../common/clock.js';
import { isObject } from '../common/json.js';
import { randomToken } from '../common/secrets.js';
import { toDidKey } from '../did/index.js';
import { signJws } from '../jws/compact.js';

export interface MachineClientOptions {
  /** The gateway's issuer URL. */
  issuer: string;
  /** The machine's LEARCredential, as its issuer signed it. */
  credential: string;
  /** The mandatee's private key, or its PEM. */
  privateKey: KeyObject | string;
  /** By default the key's did:key. */
  clientId?: string;
  /** `machine` leaves the credential out of the token. */
  scope?: string;
  /** The API that the token is for (RFC 8707). */
  resource?: string;
  fetch?: typeof fetch;
}

export interface MachineClient {
  /** A session token, which is kept until shortly before it expires. Rejects with `MachineLoginError` if refused. */
  accessToken(options?: { fresh?: boolean }): Promise<string>;
}

export class MachineLoginError extends Error {
  override readonly name = 'MachineLoginError';
  readonly status: number;
  /** The OAuth error code. */
  readonly error: string | undefined;
  /** One of the reasons in docs/reasons.md, where the credential was refused. */
  readonly reason: string | undefined;

  constructor(status: number, body: Record<string, unknown>) {
    const text = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
    super(text(body.error_description) ?? `The token endpoint answered ${status}.`);
    this.status = status;
    this.error = text(body.error);
    this.reason = text(body.reason);
  }
}

const ASSERTION_LIFETIME_SECONDS = 60;
const TIMEOUT_MS = 30_000;

export function createMachineClient(options: MachineClientOptions): MachineClient {
  const { issuer, scope, resource, fetch: send = fetch } = options;
  const key = typeof options.privateKey === 'string' ? createPrivateKey(options.privateKey) : options.privateKey;
  const clientId = options.clientId ?? toDidKey(createPublicKey(key));
  let held: { token: string; renewAt: number } | undefined;
  let asking: Promise<string> | undefined;

  async function ask(): Promise<string> {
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
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const parsed: unknown = await response.json().catch(() => undefined);
    const answer = isObject(parsed) ? parsed : {};
    if (!response.ok || typeof answer.access_token !== 'string') throw new MachineLoginError(response.status, answer);
    held = { token: answer.access_token, renewAt: (iat + 0.8 * Number(answer.expires_in)) * 1000 };
    return held.token;
  }

  return {
    async accessToken({ fresh = false } = {}) {
      if (held && !fresh && Date.now() < held.renewAt) return held.token;
      return (asking ??= ask().finally(() => (asking = undefined)));
    },
  };
}
