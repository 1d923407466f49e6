import { createHmac } from 'node:crypto';
import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import { serialize } from 'cookie';
import { deriveSecret, secretsEqual } from '../common/secrets.js';
import { LOGIN_TTL_SECONDS } from '../login/login-store.js';
import type { KeyRing, SigningKey } from '../tokens/signing-keys.js';

const SITE_COOKIE_NAME = 'lear_site';
const LOGOUT_COOKIE_TTL_SECONDS = 60;
// Matches the cookies of all sites and of the gateway itself, because browsers send a host's cookies to every port of
// that host. config/gateways/Caddyfile.site has a copy of the pattern.
const GATEWAY_COOKIES_PATTERN =
  /(?:^|;)\s*(?:__Host-|__Secure-)?lear_(?:site|signon_|session_|login_|finished_|(?:app|begun|logins|sessions|wallet)=)[^;]*/g;

/**
 * Returns the last cookie with the given name. Over plain http, a sibling host can set a cookie of the same name, and
 * browsers send that cookie first if it has a longer path.
 */
function readLastCookieWithName({ cookie = '' }: IncomingHttpHeaders, name: string): string | undefined {
  for (
    let position = cookie.lastIndexOf(name);
    position !== -1;
    position = position === 0 ? -1 : cookie.lastIndexOf(name, position - 1)
  ) {
    const start = position + name.length + 1;
    const before = cookie[position - 1] === ' ' ? position - 2 : position - 1;
    if (cookie[start - 1] !== '=' || (before >= 0 && cookie[before] !== ';')) continue;
    const end = cookie.indexOf(';', start);
    return cookie.slice(start, end === -1 ? undefined : end);
  }
  return undefined;
}

/** Returns the request's Cookie header without the gateway's cookies, for forwarding to the back end. */
export function stripGatewayCookies({ cookie = '' }: IncomingHttpHeaders): string {
  const rest = cookie.replace(GATEWAY_COOKIES_PATTERN, '');
  return rest[0] === ';' ? rest.slice(1).trimStart() : rest;
}

/**
 * Reads and writes a site's cookies, which all tabs share: the session cookie, a login cookie that binds pending logins
 * to the browser, and a short-lived logout cookie that binds a logout to the browser while it is redirected through the
 * gateway's host.
 */
export class SiteCookies {
  readonly #secure: boolean;
  readonly #cookieNames: { session: string; login: string; logout: string };

  constructor(origin: string) {
    const { protocol, port } = new URL(origin);
    this.#secure = protocol === 'https:';
    const session = `${this.#secure ? '__Host-' : ''}${SITE_COOKIE_NAME}${port && `_${port}`}`;
    this.#cookieNames = { session, login: `${session}_login`, logout: `${session}_logout` };
  }

  getSession(headers: IncomingHttpHeaders): string | undefined {
    return readLastCookieWithName(headers, this.#cookieNames.session);
  }

  /** Sets the session cookie with no expiry date, so that it lasts until the browser closes. */
  setSession(res: ServerResponse, value: string): void {
    this.#write(res, this.#cookieNames.session, value);
  }

  getLoginSecret(headers: IncomingHttpHeaders): string | undefined {
    const secret = readLastCookieWithName(headers, this.#cookieNames.login);
    return /^[\w-]{43}$/.test(secret ?? '') ? secret : undefined;
  }

  setLoginSecret(res: ServerResponse, secret: string): void {
    // The login cookie outlives the login by a minute, so that a login completed in its last second can still reach the
    // callback.
    this.#write(res, this.#cookieNames.login, secret, LOGIN_TTL_SECONDS + 60);
  }

  getLogoutState(headers: IncomingHttpHeaders): string | undefined {
    return readLastCookieWithName(headers, this.#cookieNames.logout);
  }

  /** Sets the logout cookie, or deletes it if `state` is omitted. */
  setLogoutState(res: ServerResponse, state?: string): void {
    this.#write(res, this.#cookieNames.logout, state ?? '', state ? LOGOUT_COOKIE_TTL_SECONDS : 0);
  }

  clear(res: ServerResponse): void {
    for (const name of [this.#cookieNames.session, this.#cookieNames.login]) this.#write(res, name, '', 0);
  }

  #write(res: ServerResponse, name: string, value: string, maxAge?: number): void {
    const options = { path: '/', httpOnly: true, sameSite: 'lax', secure: this.#secure, maxAge } as const;
    res.appendHeader('Set-Cookie', serialize(name, value, options));
  }
}

const SID_LENGTH = 22;

export interface CookieSigner {
  sign(sid: string): string;
  /** Returns the session id, if the cookie's HMAC was made for this site with any of the gateway's signing keys. */
  verify(cookie: string): string | undefined;
}

/**
 * A site's session cookie is the session id followed by an HMAC. The cookie therefore needs no record in the store, and
 * a forged cookie is rejected without a store read.
 */
export function createCookieSigner(keys: KeyRing, origin: string): CookieSigner {
  const deriveCookieSecret = ({ privateKey }: SigningKey): Buffer => deriveSecret(privateKey, `site cookie ${origin}`);
  const [currentSecret, allSecrets] = [deriveCookieSecret(keys.getSigningKey()), keys.all.map(deriveCookieSecret)];
  const appendMac = (sid: string, secret: Buffer): string =>
    sid + createHmac('sha256', secret).update(sid).digest('base64url');

  return {
    sign: (sid) => appendMac(sid, currentSecret),
    verify(cookie) {
      const sid = cookie.slice(0, SID_LENGTH);
      return allSecrets.some((secret) => secretsEqual(cookie, appendMac(sid, secret))) ? sid : undefined;
    },
  };
}
