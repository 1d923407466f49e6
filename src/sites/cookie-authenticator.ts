// Authenticates a request to a protected site by the site's session cookie.
import { epochSeconds } from '../common/clock.js';
import type { PickProviderDeps } from '../oidc/deps.js';
import { Unauthenticated } from '../tokens/bearer.js';
import type { CallerCache, CallerCacheEntry } from '../tokens/caller-cache.js';
import { TokenRejected, type AuthenticatedCaller, type SessionClaims } from '../session/caller.js';
import { getMandateeFullName, buildMandateClaims } from '../session/claims/claims.js';
import type { Session } from '../session/record.js';
import type { CookieSigner } from './cookies.js';

export type CookieAuthenticatorDeps = PickProviderDeps<'sessions' | 'issuerUrl'> & { callers: CallerCache };

export interface CookieAuthenticatedCaller extends AuthenticatedCaller {
  name: string | undefined;
}

/**
 * Authenticates a session cookie, synchronously if the session is cached. Throws or rejects with `Unauthenticated` if
 * the cookie is not accepted. Any other error means that the cookie could not be checked.
 */
export type CookieAuthenticator = (
  cookie: string | undefined,
) => CookieAuthenticatedCaller | Promise<CookieAuthenticatedCaller>;

const createSiteCookieMissingError = (): Unauthenticated =>
  new Unauthenticated(undefined, 'token_missing', 'The request has neither a session cookie nor an access token.');

/** Builds the claims that an access token for the cookie's session would contain. */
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
  { sessions, callers, issuerUrl }: CookieAuthenticatorDeps,
  cookieSigner: CookieSigner,
): CookieAuthenticator {
  const realm = Symbol('site cookie');

  async function verifyAndCache(cookie: string): Promise<CallerCacheEntry> {
    const sid = cookieSigner.verify(cookie);
    if (sid === undefined) throw createSiteCookieMissingError();
    const session = await sessions.read(sid);
    // The claims go through JSON, like a token's claims, because V8 reads parsed objects faster than spread objects.
    const json = JSON.stringify(buildSessionClaims(session, issuerUrl.issuer));
    const claims = JSON.parse(json) as SessionClaims;
    return callers.add({ realm, value: cookie, claims, name: getMandateeFullName(session) }, json.length);
  }

  async function loadCaller(cookie: string, cached: CallerCacheEntry | undefined): Promise<CookieAuthenticatedCaller> {
    let entry = cached;
    try {
      // The cookie is copied, because V8 would keep the whole Cookie header in memory for as long as a slice is cached.
      entry ??= await verifyAndCache(Buffer.from(cookie).toString());
      return await callers.loadCaller(entry);
    } catch (error) {
      if (!(error instanceof TokenRejected)) throw error;
      throw new Unauthenticated(undefined, error.reason, error.message, entry?.claims);
    }
  }

  return (cookie) => {
    if (cookie === undefined) throw createSiteCookieMissingError();
    const entry = callers.find(realm, cookie);
    return callers.peekCaller(entry) ?? loadCaller(cookie, entry);
  };
}
