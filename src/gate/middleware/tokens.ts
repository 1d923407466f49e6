// Verifies JWT access tokens locally, with the keys from the gateway's JWKS (RFC 9068 §4).
import { createRemoteJWKSet, errors, jwtVerify, type JWTPayload, type JWTVerifyGetKey } from 'jose';
import { LRUCache } from 'lru-cache';
import { GatewayError, isTransient } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import { getErrorMessage } from '../../common/text.js';
import { TokenRejected, type SessionClaims } from '../../session/caller.js';

// How long a verified token is cached. A token is therefore accepted for up to this long after its key has left the
// cached JWKS.
const TOKEN_CACHE_TTL_MS = 60_000;
const TOKEN_CACHE_MAX_BYTES = 16 * 1024 * 1024;
// The minimum time between two JWKS fetches for unknown key ids. Tokens signed with a new key may be rejected for up to
// this long.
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

/**
 * Returns a function that verifies an access token, except for its audience, which the access rules check. The function
 * rejects with `TokenRejected`, or with a transient error if the JWKS cannot be fetched.
 */
export function createTokenVerifier(issuer: string, gatewayUrl: string): (token: string) => Promise<SessionClaims> {
  const keys = createJwksResolver(`${gatewayUrl}/oidc/jwks`);
  const verifiedTokens = new LRUCache<string, SessionClaims>({
    ttl: TOKEN_CACHE_TTL_MS,
    maxSize: TOKEN_CACHE_MAX_BYTES,
    sizeCalculation: (_claims, token) => token.length,
  });
  const expected = {
    issuer: [issuer, `${issuer}/`],
    typ: 'at+jwt',
    algorithms: ['ES256', 'RS256'],
    requiredClaims: ['sub', 'aud', 'exp'],
  };

  return async (token) => {
    const cached = verifiedTokens.get(token);
    if (cached && Date.now() < cached.exp * 1000) return cached;
    const { payload } = await jwtVerify(token, keys, expected).catch((error: unknown) => {
      throw toTokenRejection(error);
    });
    if (!hasSessionClaims(payload)) throw new TokenRejected('token_invalid', 'The token is not a session token.');
    verifiedTokens.set(token, payload);
    return payload;
  };
}
