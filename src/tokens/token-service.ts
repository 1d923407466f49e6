import type { Approval } from '../approval/details.js';
import { epochSeconds, type Clock } from '../common/clock.js';
import { isObject } from '../common/json.js';
import { INPUT_LIMITS } from '../common/limits.js';
import { Refusal } from '../common/refusal.js';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import { isJwsSignedBy, parseJws, signJws, type Jws } from '../jws/compact.js';
import type { SessionClaims } from '../session/caller.js';
import { buildProfileAndEmailClaims, buildMandateClaims, type VerifiedEmailPolicy } from '../session/claims/claims.js';
import type { KeyRing, SigningAlgorithm } from './signing-keys.js';
import type { Session } from '../session/record.js';

export interface AccessTokenOptions {
  scope: string[];
  audience: string[];
  alg?: SigningAlgorithm;
  lifetimeSeconds: number;
  participant: boolean | undefined;
  /** The thumbprint of the DPoP key to bind the token to. */
  jkt?: string;
  approval?: Approval[];
}

export interface IdTokenOptions {
  scope: string[];
  emailTrust: VerifiedEmailPolicy;
  alg: SigningAlgorithm;
  accessToken: string;
  lifetimeSeconds: number;
  nonce?: string;
  approval?: Approval[];
}

export interface IdTokenClaims {
  sub: string;
  holder?: string;
  aud: string;
  sid: string;
  organization: { id: string };
}

/** The claims of an `id_token_hint` that identify the user and the client. */
export type IdTokenHintClaims = Pick<IdTokenClaims, 'sub' | 'aud' | 'organization'>;

const ACCESS_TOKEN_TYP = 'at+jwt';
const ID_TOKEN_TYP = 'JWT';
// The logout token's type and event come from Back-Channel Logout §2.4, and its two-minute lifetime from §4.
const LOGOUT_TOKEN_PROFILE = {
  typ: 'logout+jwt',
  event: 'http://schemas.openid.net/event/backchannel-logout',
  seconds: 120,
};

/** Issues and verifies the gateway's access tokens, ID tokens and logout tokens. */
export class TokenService {
  readonly #issuer: string;
  readonly #keys: KeyRing;
  readonly #now: Clock;

  constructor(issuer: string, keys: KeyRing, now: Clock) {
    this.#issuer = issuer;
    this.#keys = keys;
    this.#now = now;
  }

  issueAccessToken(session: Session, options: AccessTokenOptions): { token: string; expiresIn: number } {
    const { scope, audience, participant, jkt, alg = 'ES256' } = options;
    const claims: SessionClaims = {
      ...this.#buildSharedAccessAndIdClaims(session, scope, options.lifetimeSeconds),
      aud: audience.length === 1 ? String(audience[0]) : audience,
      client_id: session.clientId,
      jti: randomToken(),
      scope: scope.join(' '),
      participant,
      cnf: jkt === undefined ? undefined : { jkt },
      authorization_details: options.approval,
      vc: scope.includes('learcredential') ? session.vc : undefined,
    };
    return { token: this.#sign(ACCESS_TOKEN_TYP, claims, alg), expiresIn: claims.exp - claims.iat };
  }

  issueIdToken(
    session: Session,
    { scope, emailTrust, alg, accessToken, lifetimeSeconds, nonce, approval }: IdTokenOptions,
  ): string {
    const claims = {
      ...this.#buildSharedAccessAndIdClaims(session, scope, lifetimeSeconds),
      aud: session.clientId,
      auth_time: epochSeconds(Math.min(session.verifiedAt, this.#now())),
      nonce,
      at_hash: Buffer.from(sha256Base64url(accessToken), 'base64url').toString('base64url', 0, 16),
      ...buildProfileAndEmailClaims(session, scope, emailTrust),
      authorization_details: approval,
      vc_json: scope.includes('learcredential') ? JSON.stringify(session.vc) : undefined,
    };
    return this.#sign(ID_TOKEN_TYP, claims, alg);
  }

  issueLogoutToken(sessionClaims: Pick<IdTokenClaims, 'sub' | 'aud' | 'sid'>, alg: SigningAlgorithm): string {
    const { typ, event, seconds } = LOGOUT_TOKEN_PROFILE;
    const iat = epochSeconds(this.#now());
    const claims = {
      iss: this.#issuer,
      ...sessionClaims,
      iat,
      exp: iat + seconds,
      jti: randomToken(),
      events: { [event]: {} },
    };
    return this.#sign(typ, claims, alg);
  }

  /** Verifies that this gateway signed an access token, and returns its claims. The token's expiry is not checked. */
  verifyAccessTokenIgnoringExpiry(token: string): SessionClaims | undefined {
    return this.#verify(ACCESS_TOKEN_TYP, token) as SessionClaims | undefined;
  }

  verifyIdTokenIgnoringExpiry(token: string): IdTokenClaims | undefined {
    return this.#verify(ID_TOKEN_TYP, token) as IdTokenClaims | undefined;
  }

  /**
   * Decodes an ID token that names this issuer but a signing key that is no longer configured. The signature cannot be
   * verified, so the returned claims are untrusted.
   */
  decodeIdTokenOfRetiredKey(token: string): IdTokenHintClaims | undefined {
    const jws = this.#parseIfTypAndIssuerMatch(ID_TOKEN_TYP, token);
    if (typeof jws?.header.kid !== 'string' || this.#keys.find(jws.header.kid)) return undefined;
    const { sub, aud, organization } = jws.payload;
    const id = isObject(organization) && typeof organization.id === 'string' ? organization.id : '';
    return typeof sub === 'string' && sub.length <= INPUT_LIMITS.parameterLength && typeof aud === 'string'
      ? { sub, aud, organization: { id } }
      : undefined;
  }

  #buildSharedAccessAndIdClaims(
    session: Session,
    scope: string[],
    lifetimeSeconds: number,
  ): Omit<SessionClaims, 'aud' | 'client_id' | 'jti' | 'scope'> {
    const iat = epochSeconds(this.#now());
    return {
      iss: this.#issuer,
      iat,
      exp: Math.min(iat + lifetimeSeconds, epochSeconds(session.expiresAt)),
      sid: session.id,
      ...buildMandateClaims(session, scope),
    };
  }

  #sign(typ: string, claims: object, alg: SigningAlgorithm): string {
    const { kid, privateKey } = this.#keys.getSigningKey(alg);
    return signJws({ alg, typ, kid }, claims, privateKey);
  }

  // The same keys sign wallet requests, access tokens and ID tokens, so the `typ` header must be checked to tell them
  // apart.
  #parseIfTypAndIssuerMatch(typ: string, token: string): Jws | undefined {
    try {
      const jws = parseJws(token, 'The token');
      return jws.header.typ === typ && jws.payload.iss === this.#issuer ? jws : undefined;
    } catch (error) {
      if (error instanceof Refusal) return undefined;
      throw error;
    }
  }

  #verify(typ: string, token: string): object | undefined {
    const jws = this.#parseIfTypAndIssuerMatch(typ, token);
    const key = this.#keys.find(jws?.header.kid);
    return jws && key && key.alg === jws.header.alg && isJwsSignedBy(jws, key.publicKey) ? jws.payload : undefined;
  }
}
