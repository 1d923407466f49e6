import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import type { Metrics } from '../telemetry/telemetry.js';
import {
  MandateUnchecked,
  TokenRejected,
  type Authenticator,
  type Caller,
  type SessionClaims,
} from '../session/caller.js';
import type { MandateState } from '../revalidation/session-status.js';
import type { Rechecks } from '../revalidation/session-status-cache.js';
import type { Tokens } from './token-service.js';

interface Verified {
  token: string;
  claims: SessionClaims;
  state?: MandateState;
  caller?: Caller;
}

const MAX_TOKENS = 50_000;
const MAX_TOKEN_BYTES = 48 * 1024 * 1024;
// Hashing a whole token costs more than the rest of a gate check; the end of its signature tells tokens apart as well.
const TAIL = 24;

export function createAuthenticator(parts: {
  tokens: Tokens;
  rechecks: Rechecks;
  now: Clock;
  metrics: Metrics;
}): Authenticator {
  const { tokens, rechecks, now, metrics } = parts;
  const verified = new LRUCache<string, Verified>({
    max: MAX_TOKENS,
    maxSize: MAX_TOKEN_BYTES,
    sizeCalculation: ({ token }) => token.length,
  });

  function verify(token: string): Verified {
    const tail = token.slice(-TAIL);
    const known = verified.get(tail);
    if (known?.token === token) return known;
    const claims = tokens.readAccessToken(token);
    if (!claims) throw new TokenRejected('token_invalid', 'The token is not an access token of this gateway.');
    const entry = { token, claims };
    verified.set(tail, entry);
    return entry;
  }

  function callerOf(entry: Verified, state: MandateState): Caller {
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
      const state = rechecks.cached(claims.sid);
      metrics.cacheLookup('session', state !== undefined);
      if (state) return callerOf(entry, state);
      return rechecks.load(claims.sid).then(
        (loaded) => callerOf(entry, loaded),
        (error: unknown) => {
          if (error instanceof MandateUnchecked) throw new MandateUnchecked(error.reason, error.message, claims);
          throw error instanceof TokenRejected ? new TokenRejected(error.reason, error.message, claims) : error;
        },
      );
    },
  };
}
