import type { Clock } from '../common/clock.js';
import {
  MandateStatusUnavailable,
  TokenRejected,
  type AccessTokenAuthenticator,
  type SessionClaims,
} from '../session/caller.js';
import type { CallerCache, CallerCacheEntry } from './caller-cache.js';
import type { TokenService } from './token-service.js';

interface AuthenticatorDeps {
  tokens: TokenService;
  callers: CallerCache;
  now: Clock;
}

const ACCESS_TOKEN_REALM = Symbol('access token');

/** Adds a token's claims to a revalidation error, so that the audit record can name the rejected caller. */
function attachClaims(error: unknown, claims: SessionClaims): unknown {
  if (error instanceof MandateStatusUnavailable) {
    return new MandateStatusUnavailable(error.reason, error.message, claims);
  }
  return error instanceof TokenRejected ? new TokenRejected(error.reason, error.message, claims) : error;
}

export function createAuthenticator({ tokens, callers, now }: AuthenticatorDeps): AccessTokenAuthenticator {
  function verifyAndCache(token: string): CallerCacheEntry {
    const claims = tokens.readAccessToken(token);
    if (!claims) throw new TokenRejected('token_invalid', 'The token is not an access token of this gateway.');
    return callers.add({ realm: ACCESS_TOKEN_REALM, value: token, claims }, token.length);
  }

  return {
    authenticate(token) {
      const entry = callers.find(ACCESS_TOKEN_REALM, token) ?? verifyAndCache(token);
      const { claims } = entry;
      if (now() >= claims.exp * 1000) throw new TokenRejected('token_expired', 'The token has expired.', claims);
      return (
        callers.peekCaller(entry) ??
        callers.loadCaller(entry).catch((error: unknown) => {
          throw attachClaims(error, claims);
        })
      );
    },
  };
}
