import type { IncomingMessage, ServerResponse } from 'node:http';
import { serialize } from 'cookie';
import { memoizeWeak } from '../common/memoize.js';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import type { IssuerUrl } from '../http/issuer-url.js';
import { LOGIN_TTL_SECONDS } from './login-store.js';

const YEAR_SECONDS = 365 * 24 * 3600;
const MAX_SESSION_COOKIES_PER_CLIENT = 5;
// This many session cookies total under 4 KB, half of nginx's default limit for one header.
const MAX_SESSION_COOKIES = 30;
// Many logins can be pending in one browser, because restoring its tabs starts a login in each tab.
const MAX_LOGIN_COOKIES = 24;

/** Hashes a client ID or SSO group name for use in a cookie name, where many characters are not allowed. */
const hashForCookieName = (name: string): string => sha256Base64url(name).slice(0, 12);

const HOST_COOKIE_NAME_PREFIX = '__Host-lear_';
// The cookie that holds the browser's random key. Its name starts like a session cookie's, so that a protected site's
// proxy strips it before the request reaches the back end.
const BROWSER_KEY_COOKIE_NAME = `${HOST_COOKIE_NAME_PREFIX}session_key`;
const COOKIE_SECRET_NONCE_LENGTH = 21;
/**
 * The prefix of a login secret that was also set in a `__Host-` cookie. Logins started by earlier releases lack this
 * prefix.
 */
const HOST_COOKIE_SECRET_MARKER = 'h.';

/**
 * Parses the Cookie header in order, keeping duplicate names. The gateway's cookie values need no decoding. Only spaces
 * and tabs are trimmed, because browsers do not enforce the `__Host-` rules on a name that starts with other white
 * space.
 */
const listCookies = memoizeWeak((req: IncomingMessage) =>
  (req.headers.cookie ?? '').split(';').flatMap((pair) => {
    const [, name, value = ''] = /^[ \t]*([\w-]+)=(.*)$/.exec(pair) ?? [];
    return name === undefined ? [] : [{ name, value }];
  }),
);

const readCookie = (req: IncomingMessage, wantedName: string): string | undefined =>
  listCookies(req).find(({ name }) => name === wantedName)?.value;

/** Returns the browser key from the request's cookie, or else a new random key for the response to set. */
const getOrGenerateBrowserKey = memoizeWeak(
  (req: IncomingMessage) => readCookie(req, BROWSER_KEY_COOKIE_NAME) ?? randomToken(32),
);

/**
 * Derives a cookie secret that is bound to the browser key. The result has 43 characters, the length that all releases
 * expect.
 */
const deriveBrowserBoundSecret = (req: IncomingMessage, nonce: string): string =>
  nonce + sha256Base64url(`${getOrGenerateBrowserKey(req)}.${nonce}`).slice(0, 22);

/** A parsed, unverified session cookie. The cookie is valid only if the stored session holds the hash of `secret`. */
export interface UnverifiedSessionCookie {
  name: string;
  sid: string;
  secret: string;
}

/**
 * Reads and writes the cookies of logins, sessions and SSO sessions. Each login and session has its own cookie, so that
 * tabs never overwrite one another. All cookies are SameSite=Lax, because the browser returns from the wallet or the
 * app by a cross-site navigation.
 *
 * A cross-site POST carries no Lax cookies, so /oidc/authorize cannot always prune old ones. The login pages therefore
 * prune them too, using index cookies that list cookie names and hold no secret.
 *
 * A sibling subdomain can set any cookie except a `__Host-` cookie, and could thereby log the user in as someone else.
 * Over https, a cookie therefore authenticates only if it has the `__Host-` prefix, or its secret is bound to the
 * browser key, which is kept in a `__Host-` cookie. Logout accepts any cookie.
 */
export class LoginCookies {
  readonly #issuerUrl: IssuerUrl;
  readonly #nonHostCookieNamePrefix: string;
  readonly #ssoCookieUsesHostPrefix: boolean;
  readonly #ssoCookieNamePrefix: string;

  constructor(issuerUrl: IssuerUrl) {
    this.#issuerUrl = issuerUrl;
    this.#nonHostCookieNamePrefix = issuerUrl.secure ? '__Secure-lear_' : 'lear_';
    // The `__Host-` prefix requires the path `/`, where the SSO cookies of two issuers on one host would overwrite each
    // other. So SSO cookies use the prefix only if the issuer has no base path.
    this.#ssoCookieUsesHostPrefix = issuerUrl.secure && issuerUrl.basePath === '';
    this.#ssoCookieNamePrefix = `${this.#ssoCookieUsesHostPrefix ? HOST_COOKIE_NAME_PREFIX : this.#nonHostCookieNamePrefix}signon_`;
  }

  newLoginSecret(): string {
    return (this.#issuerUrl.secure ? HOST_COOKIE_SECRET_MARKER : '') + randomToken(32);
  }

  getLoginSecret(req: IncomingMessage, id: string): string | undefined {
    const secret = readCookie(req, `${this.#nonHostCookieNamePrefix}login_${id}`);
    if (!this.#issuerUrl.secure) return secret;
    return (
      readCookie(req, `${HOST_COOKIE_NAME_PREFIX}login_${id}`) ??
      (secret?.startsWith(HOST_COOKIE_SECRET_MARKER) ? undefined : secret)
    );
  }

  /**
   * Sets a login's cookies, or removes them if `secret` is omitted. The secret is not bound to the browser key, because
   * tabs that open at the same time would each set a different key. The `__Secure-` copy is for replicas of earlier
   * releases.
   */
  setLoginSecret(res: ServerResponse, id: string, secret?: string): void {
    for (const prefix of this.#issuerUrl.secure
      ? [this.#nonHostCookieNamePrefix, HOST_COOKIE_NAME_PREFIX]
      : [this.#nonHostCookieNamePrefix]) {
      this.#write(res, `${prefix}login_${id}`, secret ?? '', `/login/${id}`, secret ? LOGIN_TTL_SECONDS : 0);
    }
  }

  /** Generates a secret for a session cookie or SSO cookie, bound to the browser key that `setSession` sets. */
  newBrowserBoundSecret(req: IncomingMessage): string {
    return deriveBrowserBoundSecret(req, randomToken().slice(0, COOKIE_SECRET_NONCE_LENGTH));
  }

  /**
   * Adds a new login to an index cookie, so that old login cookies are pruned even for a script that never loads the
   * login page.
   */
  addToStartedLoginsCookie(req: IncomingMessage, res: ServerResponse, id: string): void {
    this.#writeLoginIndexAndPrune(res, 'begun', '/oidc/authorize', [
      ...this.#readIndexCookie(req, 'begun', MAX_LOGIN_COOKIES),
      id,
    ]);
  }

  /**
   * Adds a login to the index cookie of displayed login pages, and remembers its client for the link on error pages.
   */
  addToDisplayedLoginsCookie(req: IncomingMessage, res: ServerResponse, id: string, clientId: string): void {
    const listed = this.#readIndexCookie(req, 'logins', MAX_LOGIN_COOKIES);
    if (listed.includes(id)) return;
    this.#writeLoginIndexAndPrune(res, 'logins', '/login', [...listed, id]);
    this.#write(res, `${this.#nonHostCookieNamePrefix}app`, Buffer.from(clientId).toString('base64url'), '/login');
  }

  /** Returns the client ID of the login page last shown in this browser, or an empty string. */
  getLastClientId(req: IncomingMessage): string {
    return Buffer.from(readCookie(req, `${this.#nonHostCookieNamePrefix}app`) ?? '', 'base64url').toString();
  }

  /** Returns the time at which this browser last finished a login to the given protected site, or 0. */
  getSiteLoginTime(req: IncomingMessage, clientId: string): number {
    return Number(readCookie(req, this.#getSiteLoginTimeCookieName(clientId)) ?? 0);
  }

  setSiteLoginTime(res: ServerResponse, clientId: string, time: number): void {
    this.#write(res, this.#getSiteLoginTimeCookieName(clientId), String(time), '/login', LOGIN_TTL_SECONDS);
  }

  getWalletProfile(req: IncomingMessage): string | undefined {
    return readCookie(req, `${this.#nonHostCookieNamePrefix}wallet`);
  }

  setWalletProfile(res: ServerResponse, profile: string): void {
    this.#write(res, `${this.#nonHostCookieNamePrefix}wallet`, profile, '/login', YEAR_SECONDS);
  }

  /**
   * Returns the request's unverified session cookies, for one client or for all. Browsers send the oldest first (RFC
   * 6265 §5.4).
   */
  getSessionCookies(req: IncomingMessage, clientId?: string): UnverifiedSessionCookie[] {
    const wantedName =
      clientId === undefined ? `${this.#nonHostCookieNamePrefix}session_` : this.#getSessionCookieNamePrefix(clientId);
    return listCookies(req).flatMap(({ name, value }) => {
      const [, sid, secret] = /^([\w-]{22})\.([\w-]{43})$/.exec(value) ?? [];
      return name.startsWith(wantedName) && sid && secret ? [{ name, sid, secret }] : [];
    });
  }

  /**
   * Returns whether a cookie secret is bound to this browser's key. Always true over plain http, where binding is
   * impossible.
   */
  isSecretBoundToBrowser(req: IncomingMessage, secret: string): boolean {
    return (
      !this.#issuerUrl.secure || secret === deriveBrowserBoundSecret(req, secret.slice(0, COOKIE_SECRET_NONCE_LENGTH))
    );
  }

  /**
   * Sets a session's cookie, which lasts until the browser closes. Over https, also sets the browser key if it is
   * missing.
   */
  setSession(res: ServerResponse, clientId: string, sid: string, secret: string): void {
    if (this.#issuerUrl.secure && readCookie(res.req, BROWSER_KEY_COOKIE_NAME) === undefined) {
      this.#write(res, BROWSER_KEY_COOKIE_NAME, getOrGenerateBrowserKey(res.req), '/');
    }
    this.#write(res, `${this.#getSessionCookieNamePrefix(clientId)}_${sid.slice(0, 6)}`, `${sid}.${secret}`, '/oidc');
  }

  /**
   * Adds a new session to the index cookie, and removes the oldest session cookies beyond the per-client and total
   * limits.
   */
  indexSessionAndPruneOldest(req: IncomingMessage, res: ServerResponse, clientId: string, sid: string): void {
    const namePrefix = `${this.#nonHostCookieNamePrefix}session_`;
    const client = hashForCookieName(clientId);
    const names = [...this.#readIndexCookie(req, 'sessions', MAX_SESSION_COOKIES), `${client}_${sid.slice(0, 6)}`];
    const surplus = names.filter((name) => name.startsWith(client)).slice(0, -MAX_SESSION_COOKIES_PER_CLIENT);
    const kept = names.filter((name) => !surplus.includes(name)).slice(-MAX_SESSION_COOKIES);
    for (const name of names) if (!kept.includes(name)) this.#write(res, namePrefix + name, '', '/oidc', 0);
    this.#write(res, `${this.#nonHostCookieNamePrefix}sessions`, kept.join('.'), '/login');
  }

  /**
   * Removes a client's oldest session cookies before a new login, so that the Cookie header stays within proxies' size
   * limits.
   */
  pruneOldestSessionCookies(req: IncomingMessage, res: ServerResponse, clientId: string): void {
    for (const cookie of this.getSessionCookies(req, clientId).slice(0, 1 - MAX_SESSION_COOKIES_PER_CLIENT)) {
      this.removeSession(res, cookie);
    }
  }

  removeSession(res: ServerResponse, { name }: UnverifiedSessionCookie): void {
    this.#write(res, name, '', '/oidc', 0);
  }

  /**
   * Returns the secret in the browser's SSO cookie for a group, ignoring any cookie that a sibling subdomain could have
   * set.
   */
  getSsoSecret(req: IncomingMessage, group: string): string | undefined {
    return this.getAllSsoSecrets(req, group).find(
      (secret) => this.#ssoCookieUsesHostPrefix || this.isSecretBoundToBrowser(req, secret),
    );
  }

  /**
   * Returns the unverified secrets of the SSO cookies, for one group or for all. Secrets bound to the browser key come
   * first, so that cookies planted by another host cannot push them past the limit.
   */
  getAllSsoSecrets(req: IncomingMessage, group?: string): string[] {
    const wantedName = group === undefined ? this.#ssoCookieNamePrefix : this.#getSsoCookieName(group);
    const secrets = listCookies(req).flatMap(({ name, value }) => (name.startsWith(wantedName) ? [value] : []));
    return [...new Set([...secrets.filter((secret) => this.isSecretBoundToBrowser(req, secret)), ...secrets])].slice(
      0,
      MAX_SESSION_COOKIES,
    );
  }

  /** Sets a group's SSO cookie, which lasts until the browser closes, or removes the cookie if `secret` is omitted. */
  setSsoSecret(res: ServerResponse, group: string, secret?: string): void {
    for (const path of this.#ssoCookieUsesHostPrefix ? ['/'] : ['/oidc', '/login']) {
      this.#write(res, this.#getSsoCookieName(group), secret ?? '', path, secret ? undefined : 0);
    }
  }

  /** Writes the newest login IDs to an index cookie, and removes the cookies of the older logins. */
  #writeLoginIndexAndPrune(res: ServerResponse, list: string, path: string, ids: string[]): void {
    for (const oldest of ids.slice(0, -MAX_LOGIN_COOKIES)) this.setLoginSecret(res, oldest);
    this.#write(
      res,
      this.#nonHostCookieNamePrefix + list,
      ids.slice(-MAX_LOGIN_COOKIES).join('.'),
      path,
      LOGIN_TTL_SECONDS,
    );
  }

  #getSiteLoginTimeCookieName(clientId: string): string {
    return `${this.#nonHostCookieNamePrefix}finished_${hashForCookieName(clientId)}`;
  }

  #getSsoCookieName(group: string): string {
    return this.#ssoCookieNamePrefix + hashForCookieName(group);
  }

  #getSessionCookieNamePrefix(clientId: string): string {
    return `${this.#nonHostCookieNamePrefix}session_${hashForCookieName(clientId)}`;
  }

  #readIndexCookie(req: IncomingMessage, list: string, maxEntries: number): string[] {
    const names = (readCookie(req, this.#nonHostCookieNamePrefix + list) ?? '').split('.', maxEntries);
    return names.filter((name) => /^[\w-]{1,22}$/.test(name));
  }

  #write(res: ServerResponse, name: string, value: string, path: string, maxAge?: number): void {
    const { basePath, secure } = this.#issuerUrl;
    const scope = name.startsWith(HOST_COOKIE_NAME_PREFIX) ? '/' : basePath + path;
    const cookie = { name, value, path: scope, httpOnly: true, sameSite: 'lax', secure, maxAge } as const;
    res.appendHeader('Set-Cookie', serialize(cookie));
  }
}
