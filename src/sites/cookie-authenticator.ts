// From a site's cookie to its caller.
import { LRUCache } from 'lru-cache';
import { epochSeconds } from '../common/clock.js';
import type { PickDeps } from '../oidc/deps.js';
import { Unauthenticated } from '../tokens/bearer.js';
import { TokenRejected, type Caller, type SessionClaims } from '../session/caller.js';
import { getFullName, buildMandateClaims } from '../session/claims/claims.js';
import type { ValidMandateState } from '../revalidation/session-status.js';
import type { Session } from '../session/record.js';
import type { CookieSigner } from './cookie-signer.js';

export type CookieAuthenticatorDeps = PickDeps<'sessions' | 'sessionStatusCache' | 'issuerUrl' | 'telemetry'>;

export interface CookieCaller extends Caller {
  name: string | undefined;
}

/**
 * Answers at once where the session is cached. Throws or rejects with `Unauthenticated`; any other error means that the
 * check could not be made.
 */
export type CookieAuthenticator = (cookie: string | undefined) => CookieCaller | Promise<CookieCaller>;

const MAX_CACHED_CALLERS = 50_000;
const MAX_CACHE_BYTES = 32 * 1024 * 1024;

const createLoginRequiredError = (): Unauthenticated =>
  new Unauthenticated(undefined, 'token_missing', 'The request has neither a session cookie nor an access token.');

/** What an access token for the site would say. */
const buildSessionClaims = (session: Session, iss: string): SessionClaims => ({
  ...buildMandateClaims(session, session.scope),
  iss,
  aud: session.clientId,
  client_id: session.clientId,
  iat: epochSeconds(session.verifiedAt),
  exp: epochSeconds(session.expiresAt),
  jti: session.id,
  sid: session.id,
  scope: session.scope.join(' '),
});

export function createCookieAuthenticator(
  { sessions, sessionStatusCache, issuerUrl, telemetry }: CookieAuthenticatorDeps,
  seal: CookieSigner,
): CookieAuthenticator {
  const known = new LRUCache<string, CookieCaller>({
    max: MAX_CACHED_CALLERS,
    maxSize: MAX_CACHE_BYTES,
    sizeCalculation: (visitor) => JSON.stringify(visitor).length,
  });

  function asOf(visitor: CookieCaller, { participant, participantsUnavailable }: ValidMandateState): CookieCaller {
    visitor.participant = participant;
    visitor.participantsUnavailable = participantsUnavailable;
    return visitor;
  }

  async function read(cookie: string): Promise<CookieCaller> {
    const sid = seal.verify(cookie);
    if (sid === undefined) throw createLoginRequiredError();
    const session = await sessions.read(sid);
    const { credentialId, signer, participant } = session;
    const visitor = {
      // Through JSON, as a token's are: V8 reads such objects faster than those that spreading builds.
      claims: JSON.parse(JSON.stringify(buildSessionClaims(session, issuerUrl.issuer))) as SessionClaims,
      name: getFullName(session),
      credentialId,
      signer,
      participant,
      participantsUnavailable: false,
    };
    known.set(cookie, visitor);
    return visitor;
  }

  async function load(cookie: string, seen: CookieCaller | undefined): Promise<CookieCaller> {
    let visitor = seen;
    try {
      // A copy, because a slice would keep the request's whole header in the caches.
      visitor ??= await read(Buffer.from(cookie).toString());
      return asOf(visitor, await sessionStatusCache.get(visitor.claims.sid));
    } catch (error) {
      if (!(error instanceof TokenRejected)) throw error;
      throw new Unauthenticated(undefined, error.reason, error.message, visitor?.claims);
    }
  }

  return (cookie) => {
    if (cookie === undefined) throw createLoginRequiredError();
    const visitor = known.get(cookie);
    const state = visitor && sessionStatusCache.peek(visitor.claims.sid);
    telemetry.metrics.cacheLookup('session', state !== undefined);
    return visitor && state ? asOf(visitor, state) : load(cookie, visitor);
  };
}
