// From a site's cookie to its caller.
import { LRUCache } from 'lru-cache';
import { epochSeconds } from '../common/clock.js';
import type { Uses } from '../oidc/deps.js';
import { Unauthenticated } from '../tokens/bearer.js';
import { TokenRejected, type Caller, type SessionClaims } from '../session/caller.js';
import { fullName, mandateClaims } from '../session/claims/claims.js';
import type { MandateState } from '../revalidation/session-status.js';
import type { Session } from '../session/record.js';
import type { Seal } from './cookie-signer.js';

export type VisitorParts = Uses<'sessions' | 'rechecks' | 'site' | 'telemetry'>;

export interface Visitor extends Caller {
  name: string | undefined;
}

/**
 * Answers at once where the session is cached. Throws or rejects with `Unauthenticated`; any other error means that the
 * check could not be made.
 */
export type VisitorOf = (cookie: string | undefined) => Visitor | Promise<Visitor>;

const MAX_VISITORS = 50_000;
const MAX_BYTES = 32 * 1024 * 1024;

const loginNeeded = (): Unauthenticated =>
  new Unauthenticated(undefined, 'token_missing', 'The request has neither a session cookie nor an access token.');

/** What an access token for the site would say. */
const claimsOf = (session: Session, iss: string): SessionClaims => ({
  ...mandateClaims(session, session.scope),
  iss,
  aud: session.clientId,
  client_id: session.clientId,
  iat: epochSeconds(session.verifiedAt),
  exp: epochSeconds(session.expiresAt),
  jti: session.id,
  sid: session.id,
  scope: session.scope.join(' '),
});

export function createVisitors({ sessions, rechecks, site, telemetry }: VisitorParts, seal: Seal): VisitorOf {
  const known = new LRUCache<string, Visitor>({
    max: MAX_VISITORS,
    maxSize: MAX_BYTES,
    sizeCalculation: (visitor) => JSON.stringify(visitor).length,
  });

  function asOf(visitor: Visitor, { participant, participantsUnavailable }: MandateState): Visitor {
    visitor.participant = participant;
    visitor.participantsUnavailable = participantsUnavailable;
    return visitor;
  }

  async function read(cookie: string): Promise<Visitor> {
    const sid = seal.open(cookie);
    if (sid === undefined) throw loginNeeded();
    const session = await sessions.read(sid);
    const { credentialId, signer, participant } = session;
    const visitor = {
      // Through JSON, as a token's are: V8 reads such objects faster than those that spreading builds.
      claims: JSON.parse(JSON.stringify(claimsOf(session, site.issuer))) as SessionClaims,
      name: fullName(session),
      credentialId,
      signer,
      participant,
      participantsUnavailable: false,
    };
    known.set(cookie, visitor);
    return visitor;
  }

  async function load(cookie: string, seen: Visitor | undefined): Promise<Visitor> {
    let visitor = seen;
    try {
      // A copy, because a slice would keep the request's whole header in the caches.
      visitor ??= await read(Buffer.from(cookie).toString());
      return asOf(visitor, await rechecks.load(visitor.claims.sid));
    } catch (error) {
      if (!(error instanceof TokenRejected)) throw error;
      throw new Unauthenticated(undefined, error.reason, error.message, visitor?.claims);
    }
  }

  return (cookie) => {
    if (cookie === undefined) throw loginNeeded();
    const visitor = known.get(cookie);
    const state = visitor && rechecks.cached(visitor.claims.sid);
    telemetry.metrics.cacheLookup('session', state !== undefined);
    return visitor && state ? asOf(visitor, state) : load(cookie, visitor);
  };
}
