import type { Clock } from '../common/clock.js';
import {
  MandateStatusUnavailable,
  TokenRejected,
  type AccessTokenAuthenticator,
  type SessionClaims,
} from '../session/caller.js';
import type { CallerCache, CallerCacheEntry } from './caller-cache.js';
import type { TokenService } from './token-service.js';

interface AccessTokenAuthenticatorDeps {
  tokens: TokenService;
  callers: CallerCache;
  now: Clock;
}

const ACCESS_TOKEN_CACHE_NAMESPACE = Symbol('access token');

/** Adds a token's claims to a revalidation error, so that the audit record can name the rejected caller. */
function attachClaimsToError(error: unknown, claims: SessionClaims): unknown {
  if (error instanceof MandateStatusUnavailable) {
    return new MandateStatusUnavailable(error.reason, error.message, claims);
  }
  return error instanceof TokenRejected ? new TokenRejected(error.reason, error.message, claims) : error;
}

export function createAccessTokenAuthenticator({
  tokens,
  callers,
  now,
}: AccessTokenAuthenticatorDeps): AccessTokenAuthenticator {
  function verifyAndCache(token: string): CallerCacheEntry {
    const claims = tokens.verifyAccessTokenIgnoringExpiry(token);
    if (!claims) throw new TokenRejected('token_invalid', 'The token is not an access token of this gateway.');
    return callers.add({ realm: ACCESS_TOKEN_CACHE_NAMESPACE, value: token, claims }, token.length);
  }

  return {
    authenticate(token) {
      const entry = callers.find(ACCESS_TOKEN_CACHE_NAMESPACE, token) ?? verifyAndCache(token);
      const { claims } = entry;
      if (now() >= claims.exp * 1000) throw new TokenRejected('token_expired', 'The token has expired.', claims);
      return (
        callers.peekCaller(entry) ??
        callers.loadCaller(entry).catch((error: unknown) => {
          throw attachClaimsToError(error, claims);
        })
      );
    },
  };
}
