import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import type { Metrics } from '../telemetry/telemetry.js';
import {
  MandateStatusUnavailable,
  TokenRejected,
  type AccessTokenAuthenticator,
  type Caller,
  type SessionClaims,
} from '../session/caller.js';
import type { ValidMandateState } from '../revalidation/session-status.js';
import type { SessionStatusCache } from '../revalidation/session-status-cache.js';
import type { TokenService } from './token-service.js';

interface VerifiedTokenEntry {
  token: string;
  claims: SessionClaims;
  state?: ValidMandateState;
  caller?: Caller;
}

const MAX_CACHED_TOKENS = 50_000;
const MAX_TOKEN_CACHE_BYTES = 48 * 1024 * 1024;
// Hashing a whole token costs more than the rest of a gate check; the end of its signature tells tokens apart as well.
const CACHE_KEY_SUFFIX_LENGTH = 24;

export function createAuthenticator(parts: {
  tokens: TokenService;
  sessionStatusCache: SessionStatusCache;
  now: Clock;
  metrics: Metrics;
}): AccessTokenAuthenticator {
  const { tokens, sessionStatusCache, now, metrics } = parts;
  const verified = new LRUCache<string, VerifiedTokenEntry>({
    max: MAX_CACHED_TOKENS,
    maxSize: MAX_TOKEN_CACHE_BYTES,
    sizeCalculation: ({ token }) => token.length,
  });

  function verify(token: string): VerifiedTokenEntry {
    const tail = token.slice(-CACHE_KEY_SUFFIX_LENGTH);
    const known = verified.get(tail);
    if (known?.token === token) return known;
    const claims = tokens.readAccessToken(token);
    if (!claims) throw new TokenRejected('token_invalid', 'The token is not an access token of this gateway.');
    const entry = { token, claims };
    verified.set(tail, entry);
    return entry;
  }

  function callerOf(entry: VerifiedTokenEntry, state: ValidMandateState): Caller {
    if (!entry.caller || entry.state !== state) {
      entry.state = state;
      entry.caller = { claims: entry.claims, ...state };
    }
    return entry.caller;
  }

  return {
    authenticate(token) {
      const entry = verify(token);
      const { claims } = entry;
      if (now() >= claims.exp * 1000) throw new TokenRejected('token_expired', 'The token has expired.', claims);
      const state = sessionStatusCache.peek(claims.sid);
      metrics.cacheLookup('session', state !== undefined);
      if (state) return callerOf(entry, state);
      return sessionStatusCache.get(claims.sid).then(
        (loaded) => callerOf(entry, loaded),
        (error: unknown) => {
          if (error instanceof MandateStatusUnavailable)
            throw new MandateStatusUnavailable(error.reason, error.message, claims);
          throw error instanceof TokenRejected ? new TokenRejected(error.reason, error.message, claims) : error;
        },
      );
    },
  };
}
