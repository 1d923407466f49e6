import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import { serialize } from 'cookie';
import { LOGIN_TTL_SECONDS } from '../login/login-store.js';

const SITE_COOKIE_NAME = 'lear_site';
const LOGOUT_SECONDS = 60;
// Those of any site and the gateway's own, since browsers send a host's cookies to all its ports.
// Caddyfile.site has the same pattern.
const GATEWAY_COOKIES_PATTERN =
  /(?:^|;)\s*(?:__Host-|__Secure-)?lear_(?:site|signon_|session_|login_|finished_|(?:app|begun|logins|sessions|wallet)=)[^;]*/g;

/** Over http a neighbouring host can plant a cookie of the same name. For a longer path, browsers send it first. */
function readLastCookie({ cookie = '' }: IncomingHttpHeaders, name: string): string | undefined {
  for (let at = cookie.lastIndexOf(name); at !== -1; at = at === 0 ? -1 : cookie.lastIndexOf(name, at - 1)) {
    const start = at + name.length + 1;
    const before = cookie[at - 1] === ' ' ? at - 2 : at - 1;
    if (cookie[start - 1] !== '=' || (before >= 0 && cookie[before] !== ';')) continue;
    const end = cookie.indexOf(';', start);
    return cookie.slice(start, end === -1 ? undefined : end);
  }
  return undefined;
}

/** The `Cookie` header for the back end. */
export function stripGatewayCookies({ cookie = '' }: IncomingHttpHeaders): string {
  const rest = cookie.replace(GATEWAY_COOKIES_PATTERN, '');
  return rest[0] === ';' ? rest.slice(1).trimStart() : rest;
}

/**
 * A site has two cookies, however many tabs are open: the session's, and one that ties logins to their browser. A third
 * does the same for a logout, while that goes through the gateway's host.
 */
export class SiteCookies {
  readonly #secure: boolean;
  readonly #names: { session: string; login: string; logout: string };

  constructor(origin: string) {
    const { protocol, port } = new URL(origin);
    this.#secure = protocol === 'https:';
    const session = `${this.#secure ? '__Host-' : ''}${SITE_COOKIE_NAME}${port && `_${port}`}`;
    this.#names = { session, login: `${session}_login`, logout: `${session}_logout` };
  }

  getSession(headers: IncomingHttpHeaders): string | undefined {
    return readLastCookie(headers, this.#names.session);
  }

  /** It lasts until the browser closes. */
  setSession(res: ServerResponse, value: string): void {
    this.#write(res, this.#names.session, value);
  }

  getLoginSecret(headers: IncomingHttpHeaders): string | undefined {
    const secret = readLastCookie(headers, this.#names.login);
    return /^[\w-]{43}$/.test(secret ?? '') ? secret : undefined;
  }

  setLoginSecret(res: ServerResponse, secret: string): void {
    // A login that ends in its last second still has to come back.
    this.#write(res, this.#names.login, secret, LOGIN_TTL_SECONDS + 60);
  }

  logoutState(headers: IncomingHttpHeaders): string | undefined {
    return readLastCookie(headers, this.#names.logout);
  }

  /** Without a state, it removes the cookie. */
  setLogoutState(res: ServerResponse, state?: string): void {
    this.#write(res, this.#names.logout, state ?? '', state ? LOGOUT_SECONDS : 0);
  }

  clear(res: ServerResponse): void {
    for (const name of [this.#names.session, this.#names.login]) this.#write(res, name, '', 0);
  }

  #write(res: ServerResponse, name: string, value: string, maxAge?: number): void {
    const options = { path: '/', httpOnly: true, sameSite: 'lax', secure: this.#secure, maxAge } as const;
    res.appendHeader('Set-Cookie', serialize(name, value, options));
  }
}
