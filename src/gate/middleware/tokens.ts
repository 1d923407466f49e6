// Session tokens, verified from the gateway's JWKS (RFC 9068 §4).
import { createRemoteJWKSet, errors, jwtVerify, type JWTPayload, type JWTVerifyGetKey } from 'jose';
import { LRUCache } from 'lru-cache';
import { GatewayError, isTransient } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import { getErrorMessage } from '../../common/text.js';
import { TokenRejected, type SessionClaims } from '../../session/caller.js';

// Also how long a token outlives the removal of its key from the cached key set.
const TOKEN_CACHE_TTL_MS = 60_000;
const TOKEN_CACHE_BYTES = 16 * 1024 * 1024;
// The least time between two fetches for unknown keys, and so the longest that a new key's tokens are refused.
const JWKS_COOLDOWN_MS = 5000;

const hasSessionClaims = (payload: JWTPayload): payload is JWTPayload & SessionClaims =>
  isObject(payload.organization) && Array.isArray(payload.powers);

function createJwksResolver(url: string): JWTVerifyGetKey {
  const keys = createRemoteJWKSet(new URL(url), { cooldownDuration: JWKS_COOLDOWN_MS });
  return (header, token) =>
    keys(header, token).catch((cause: unknown) => {
      if (cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys) throw cause;
      throw new GatewayError(`${url}: ${getErrorMessage(cause)}`, {
        reason: 'jwks_unavailable',
        transient: true,
        cause,
      });
    });
}

function toTokenRejection(error: unknown): Error {
  if (isTransient(error)) return error;
  if (error instanceof errors.JWTExpired) return new TokenRejected('token_expired', 'The token has expired.');
  const otherIssuer = error instanceof errors.JWTClaimValidationFailed && error.claim === 'iss';
  return new TokenRejected('token_invalid', otherIssuer ? 'The token has another issuer.' : 'The token is not valid.');
}

/** The audience is left to the rules. Rejects with `TokenRejected`, or with another error if the keys cannot be had. */
export function createTokenVerifier(issuer: string, gatewayUrl: string): (token: string) => Promise<SessionClaims> {
  const keys = createJwksResolver(`${gatewayUrl}/oidc/jwks`);
  const verified = new LRUCache<string, SessionClaims>({
    ttl: TOKEN_CACHE_TTL_MS,
    maxSize: TOKEN_CACHE_BYTES,
    sizeCalculation: (_claims, token) => token.length,
  });
  const expected = {
    issuer: [issuer, `${issuer}/`],
    typ: 'at+jwt',
    algorithms: ['ES256', 'RS256'],
    requiredClaims: ['sub', 'aud', 'exp'],
  };

  return async (token) => {
    const known = verified.get(token);
    if (known && Date.now() < known.exp * 1000) return known;
    const { payload } = await jwtVerify(token, keys, expected).catch((error: unknown) => {
      throw toTokenRejection(error);
    });
    if (!hasSessionClaims(payload)) throw new TokenRejected('token_invalid', 'The token is not a session token.');
    verified.set(token, payload);
    return payload;
  };
}
