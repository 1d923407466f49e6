import type { IncomingMessage, ServerResponse } from 'node:http';
import { serialize } from 'cookie';
import { memoizeWeak } from '../common/memoize.js';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import type { IssuerUrl } from '../http/issuer-url.js';
import { LOGIN_TTL_SECONDS } from './login-store.js';

const YEAR_SECONDS = 365 * 24 * 3600;
const MAX_SESSION_COOKIES_PER_CLIENT = 5;
// Together under 4 KB, which is half of what nginx takes in one header by default.
const MAX_SESSION_COOKIES = 30;
// A browser that restores its tabs begins a login in each.
const MAX_LOGIN_COOKIES = 24;

/** Stands for a client or a group in a cookie's name, which cannot hold every character. */
const hashForCookieName = (name: string): string => sha256Base64url(name).slice(0, 12);

const HOST_PREFIX = '__Host-lear_';
// The name begins as a session's does, so that a site's proxy keeps it from the back end.
const BROWSER_KEY = `${HOST_PREFIX}session_key`;
const NONCE_LENGTH = 21;
/** Begins the secret of a login that has a `__Host-` cookie. Logins that earlier releases began have none. */
const HOST_LOGIN_MARK = 'h.';

/**
 * In the header's order, with each of several that share a name. Ours need no decoding. Only spaces and tabs are
 * trimmed: a browser does not hold a name that begins with other white space to the rules of `__Host-`.
 */
const listCookies = memoizeWeak((req: IncomingMessage) =>
  (req.headers.cookie ?? '').split(';').flatMap((pair) => {
    const [, name, value = ''] = /^[ \t]*([\w-]+)=(.*)$/.exec(pair) ?? [];
    return name === undefined ? [] : [{ name, value }];
  }),
);

const readCookie = (req: IncomingMessage, wanted: string): string | undefined =>
  listCookies(req).find(({ name }) => name === wanted)?.value;

/** The key in the request's cookie, or else the one that the response is to set. */
const browserKey = memoizeWeak((req: IncomingMessage) => readCookie(req, BROWSER_KEY) ?? randomToken(32));

/** 43 characters, as every release expects of a session's secret. */
const bindSecret = (req: IncomingMessage, nonce: string): string =>
  nonce + sha256Base64url(`${browserKey(req)}.${nonce}`).slice(0, 22);

/** A browser's claim to a session. It counts only if the session holds the digest of `secret`. */
export interface SessionCookie {
  name: string;
  sid: string;
  secret: string;
}

/**
 * Each login and each session has a cookie of its own, so that tabs never overwrite one another. All are Lax,
 * because the browser comes back from the wallet or the app by a cross-site navigation.
 *
 * A request that another site posts shows no Lax cookie. So their number is bounded at the login's own pages too, by
 * cookies that list their names and hold no secret.
 *
 * A sibling host can set any cookie but a `__Host-` one, and could so log the user in as someone else. Under https a
 * cookie therefore logs in only if it has that prefix, or its secret is bound to the browser's key, which has. Any
 * cookie counts for a logout.
 */
export class LoginCookies {
  readonly #issuerUrl: IssuerUrl;
  readonly #prefix: string;
  readonly #usesHostPrefix: boolean;
  readonly #ssoPrefix: string;

  constructor(issuerUrl: IssuerUrl) {
    this.#issuerUrl = issuerUrl;
    this.#prefix = issuerUrl.secure ? '__Secure-lear_' : 'lear_';
    // `__Host-` needs the path `/`, where the sign-ons of two issuers on one host would overwrite each other.
    this.#usesHostPrefix = issuerUrl.secure && issuerUrl.basePath === '';
    this.#ssoPrefix = `${this.#usesHostPrefix ? HOST_PREFIX : this.#prefix}signon_`;
  }

  newLoginSecret(): string {
    return (this.#issuerUrl.secure ? HOST_LOGIN_MARK : '') + randomToken(32);
  }

  getLoginSecret(req: IncomingMessage, id: string): string | undefined {
    const secret = readCookie(req, `${this.#prefix}login_${id}`);
    if (!this.#issuerUrl.secure) return secret;
    return readCookie(req, `${HOST_PREFIX}login_${id}`) ?? (secret?.startsWith(HOST_LOGIN_MARK) ? undefined : secret);
  }

  /**
   * Without a secret, it removes the cookies. A login cannot be bound to the browser's key, because tabs that open at
   * once would each set another. Replicas of earlier releases read the `__Secure-` cookie.
   */
  setLoginSecret(res: ServerResponse, id: string, secret?: string): void {
    for (const prefix of this.#issuerUrl.secure ? [this.#prefix, HOST_PREFIX] : [this.#prefix]) {
      this.#write(res, `${prefix}login_${id}`, secret ?? '', `/login/${id}`, secret ? LOGIN_TTL_SECONDS : 0);
    }
  }

  /** For a session or a sign-on. `setSession` gives the browser the key that it is bound to. */
  newSecret(req: IncomingMessage): string {
    return bindSecret(req, randomToken().slice(0, NONCE_LENGTH));
  }

  /** Notes a login as it begins, since a script that polls never loads the page. */
  trackStartedLogin(req: IncomingMessage, res: ServerResponse, id: string): void {
    this.#writeLoginList(res, 'begun', '/oidc/authorize', [
      ...this.#readListCookie(req, 'begun', MAX_LOGIN_COOKIES),
      id,
    ]);
  }

  /** Notes a login whose page is shown, and its app. */
  trackDisplayedLogin(req: IncomingMessage, res: ServerResponse, id: string, clientId: string): void {
    const listed = this.#readListCookie(req, 'logins', MAX_LOGIN_COOKIES);
    if (listed.includes(id)) return;
    this.#writeLoginList(res, 'logins', '/login', [...listed, id]);
    this.#write(res, `${this.#prefix}app`, Buffer.from(clientId).toString('base64url'), '/login');
  }

  /** The client of the last login that was shown in this browser, or nothing. */
  getLastClientId(req: IncomingMessage): string {
    return Buffer.from(readCookie(req, `${this.#prefix}app`) ?? '', 'base64url').toString();
  }

  /** When a login to a site last finished in this browser, or 0. */
  getSiteLoginTime(req: IncomingMessage, clientId: string): number {
    return Number(readCookie(req, this.#getSiteLoginTimeCookieName(clientId)) ?? 0);
  }

  setSiteLoginTime(res: ServerResponse, clientId: string, time: number): void {
    this.#write(res, this.#getSiteLoginTimeCookieName(clientId), String(time), '/login', LOGIN_TTL_SECONDS);
  }

  getWalletProfile(req: IncomingMessage): string | undefined {
    return readCookie(req, `${this.#prefix}wallet`);
  }

  setWalletProfile(res: ServerResponse, profile: string): void {
    this.#write(res, `${this.#prefix}wallet`, profile, '/login', YEAR_SECONDS);
  }

  /** For one client, or for all, whoever set them. Browsers send the oldest first (RFC 6265 §5.4). */
  getSessionCookies(req: IncomingMessage, clientId?: string): SessionCookie[] {
    const wanted = clientId === undefined ? `${this.#prefix}session_` : this.#getSessionCookieName(clientId);
    return listCookies(req).flatMap(({ name, value }) => {
      const [, sid, secret] = /^([\w-]{22})\.([\w-]{43})$/.exec(value) ?? [];
      return name.startsWith(wanted) && sid && secret ? [{ name, sid, secret }] : [];
    });
  }

  /** Whether the gateway gave this secret to this browser. Over http nothing can show that, so any passes. */
  isBound(req: IncomingMessage, secret: string): boolean {
    return !this.#issuerUrl.secure || secret === bindSecret(req, secret.slice(0, NONCE_LENGTH));
  }

  /** It lasts until the browser closes. */
  setSession(res: ServerResponse, clientId: string, sid: string, secret: string): void {
    if (this.#issuerUrl.secure && readCookie(res.req, BROWSER_KEY) === undefined) {
      this.#write(res, BROWSER_KEY, browserKey(res.req), '/');
    }
    this.#write(res, `${this.#getSessionCookieName(clientId)}_${sid.slice(0, 6)}`, `${sid}.${secret}`, '/oidc');
  }

  /** Notes the session that a login ends in, and removes the cookies of the oldest: the client's, then anyone's. */
  trackSession(req: IncomingMessage, res: ServerResponse, clientId: string, sid: string): void {
    const start = `${this.#prefix}session_`;
    const client = hashForCookieName(clientId);
    const all = [...this.#readListCookie(req, 'sessions', MAX_SESSION_COOKIES), `${client}_${sid.slice(0, 6)}`];
    const surplus = all.filter((name) => name.startsWith(client)).slice(0, -MAX_SESSION_COOKIES_PER_CLIENT);
    const kept = all.filter((name) => !surplus.includes(name)).slice(-MAX_SESSION_COOKIES);
    for (const name of all) if (!kept.includes(name)) this.#write(res, start + name, '', '/oidc', 0);
    this.#write(res, `${this.#prefix}sessions`, kept.join('.'), '/login');
  }

  /** Makes room for one more, so that a browser that logs in all day does not outgrow a proxy's limit on headers. */
  pruneSessions(req: IncomingMessage, res: ServerResponse, clientId: string): void {
    for (const cookie of this.getSessionCookies(req, clientId).slice(0, 1 - MAX_SESSION_COOKIES_PER_CLIENT))
      this.removeSession(res, cookie);
  }

  removeSession(res: ServerResponse, { name }: SessionCookie): void {
    this.#write(res, name, '', '/oidc', 0);
  }

  /** The secret of the browser's sign-on in one group, unless another host may have set it. */
  getSsoSecret(req: IncomingMessage, group: string): string | undefined {
    return this.getAllSsoSecrets(req, group).find((secret) => this.#usesHostPrefix || this.isBound(req, secret));
  }

  /** The secrets for one group, or for all, whoever set them. The bound ones come first, so none is crowded out. */
  getAllSsoSecrets(req: IncomingMessage, group?: string): string[] {
    const wanted = group === undefined ? this.#ssoPrefix : this.#getSsoCookieName(group);
    const secrets = listCookies(req).flatMap(({ name, value }) => (name.startsWith(wanted) ? [value] : []));
    return [...new Set([...secrets.filter((secret) => this.isBound(req, secret)), ...secrets])].slice(
      0,
      MAX_SESSION_COOKIES,
    );
  }

  /** It lasts until the browser closes. Without a secret, it removes the cookie. */
  setSsoSecret(res: ServerResponse, group: string, secret?: string): void {
    for (const path of this.#usesHostPrefix ? ['/'] : ['/oidc', '/login']) {
      this.#write(res, this.#getSsoCookieName(group), secret ?? '', path, secret ? undefined : 0);
    }
  }

  /** Lists the latest of these logins, and removes the cookies of the others. */
  #writeLoginList(res: ServerResponse, list: string, path: string, ids: string[]): void {
    for (const oldest of ids.slice(0, -MAX_LOGIN_COOKIES)) this.setLoginSecret(res, oldest);
    this.#write(res, this.#prefix + list, ids.slice(-MAX_LOGIN_COOKIES).join('.'), path, LOGIN_TTL_SECONDS);
  }

  #getSiteLoginTimeCookieName(clientId: string): string {
    return `${this.#prefix}finished_${hashForCookieName(clientId)}`;
  }

  #getSsoCookieName(group: string): string {
    return this.#ssoPrefix + hashForCookieName(group);
  }

  #getSessionCookieName(clientId: string): string {
    return `${this.#prefix}session_${hashForCookieName(clientId)}`;
  }

  #readListCookie(req: IncomingMessage, list: string, most: number): string[] {
    const names = (readCookie(req, this.#prefix + list) ?? '').split('.', most);
    return names.filter((name) => /^[\w-]{1,22}$/.test(name));
  }

  #write(res: ServerResponse, name: string, value: string, path: string, maxAge?: number): void {
    const { basePath, secure } = this.#issuerUrl;
    const scope = name.startsWith(HOST_PREFIX) ? '/' : basePath + path;
    const cookie = { name, value, path: scope, httpOnly: true, sameSite: 'lax', secure, maxAge } as const;
    res.appendHeader('Set-Cookie', serialize(cookie));
  }
}
