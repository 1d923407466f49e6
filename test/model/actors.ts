// What browsers, wallets, apps and proxies send to the deployment. None of it knows what the answer should be.
import { hash, randomUUID } from 'node:crypto';
import { CookieJar } from 'tough-cookie';
import { signJws } from '../../src/jws/compact.js';
import { PAGE } from '../sites/support/visitor.js';
import { formOf } from '../support/agent.js';
import { assertionOf } from '../support/clients.js';
import { fieldsOn, linkOn, unescape } from '../support/page.js';
import { fetchRequest, present } from '../support/wallet.js';
import { CLIENTS, HOSTS } from './cast.js';
import { keyNamed } from './companies.js';
import { clientId, ISSUER, redirectUri, SECRET } from './deployment.js';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const VERIFIER = 'a-code-verifier-that-is-long-enough-to-be-one';
const OUTAGES = ['status_unavailable', 'temporarily_unavailable'];

/** `in`, `out` or `unavailable`. */
export function outcomeOf({ status, json }) {
  if (status === 200) return 'in';
  if (status === 503 || OUTAGES.includes(json?.reason)) return 'unavailable';
  return status >= 400 && status < 500 ? 'out' : `status ${status}`;
}

export const cookieNameAt = (host) => ['__Host-lear_site', new URL(HOSTS[host].origin).port].filter(Boolean).join('_');

/** It follows redirects as far as they lead to the gateway, which on a site's host is below /_lear/. */
export function newBrowser(deployment) {
  const jar = new CookieJar();
  async function open(url, form = undefined, hops = 0) {
    const { origin, host } = new URL(url);
    const path = url.slice(origin.length);
    if (origin !== ISSUER && !path.startsWith('/_lear/')) return { url, hasLeft: true, text: '' };
    if (hops > 12) throw new Error(`A redirect loop at ${url}`);
    const cookie = jar.getCookieStringSync(url);
    const headers = {
      ...PAGE,
      host,
      ...(cookie && { cookie }),
      ...(form && { ...FORM, origin, 'sec-fetch-site': 'same-origin' }),
    };
    const answer = await deployment.send(path, {
      method: form ? 'POST' : 'GET',
      headers,
      body: form && String(formOf(form)),
    });
    for (const line of answer.headers['set-cookie'] ?? []) jar.setCookieSync(line, url);
    const { location } = answer.headers;
    return location ? open(new URL(location, url).href, undefined, hops + 1) : { ...answer, url };
  }

  /** Opens a logout's address, and says yes to whatever is asked unless it `declines`. */
  async function logOut(url, { declines = false } = {}) {
    let [page, confirmed] = [await open(url), false];
    for (let asked = 0; asked < 3; asked++) {
      const action = /<form[^>]* action="([^"]*\/logout[^"]*)"/.exec(page.text)?.[1];
      if (!action || declines) break;
      [page, confirmed] = [await open(new URL(unescape(action), page.url).href, fieldsOn(page)), true];
    }
    return { ...page, confirmed };
  }

  /** Answers a login page with a wallet on the same device. Gives the wallet's answer, and the page that follows. */
  async function presentOn(page, mandate) {
    const { route } = deployment;
    const request = await fetchRequest(linkOn(page.text), route);
    const answer = await present(request, mandate, { route, claims: { iat: deployment.epochSeconds() } });
    return { answer, page: answer.status === 200 ? await open(answer.json.redirect_uri) : undefined };
  }

  const siteCookie = (site) => jar.getCookiesSync(HOSTS[site].origin).find(({ key }) => key === cookieNameAt(site));
  return { jar, open, logOut, presentOn, siteCookie: (site) => siteCookie(site)?.value };
}

function dpopProof(deployment, key, htm, htu, token = undefined) {
  const { jwk, privateKey } = keyNamed(key);
  const claims = {
    jti: randomUUID(),
    htm,
    htu,
    iat: deployment.epochSeconds(),
    ath: token && hash('sha256', token, 'base64url'),
  };
  return signJws({ typ: 'dpop+jwt', jwk }, claims, privateKey);
}

function authenticationOf(deployment, client, claims) {
  const { kind, skipped } = CLIENTS[client];
  const id = clientId(client);
  if (kind === 'public') return { client_id: id };
  if (kind === 'confidential' || skipped) return { client_id: id, client_secret: SECRET };
  const times = { iat: deployment.epochSeconds(), exp: deployment.epochSeconds() + 60 };
  const { privateKey } = keyNamed(kind === 'machine' ? 'robot' : client);
  return assertionOf({ issuer: ISSUER }, id, privateKey, { ...times, ...claims });
}

/** A client's call to an endpoint. `key` names the key of its DPoP proof, and `claims` go into its assertion. */
export function callAs(deployment, client, path, form, { key = undefined, claims = {} } = {}) {
  const headers = { ...FORM, ...(key && { dpop: dpopProof(deployment, key, 'POST', ISSUER + path) }) };
  const body = String(formOf({ ...authenticationOf(deployment, client, claims), ...form }));
  return deployment.send(path, { method: 'POST', headers, body });
}

export const resourcesOf = (client) => (CLIENTS[client].kind === 'listed' ? undefined : CLIENTS[client].audiences);

export const authorizationRequest = (client, more = {}) => ({
  client_id: clientId(client),
  redirect_uri: redirectUri(client),
  response_type: 'code',
  scope: 'openid',
  resource: resourcesOf(client),
  code_challenge: hash('sha256', VERIFIER, 'base64url'),
  code_challenge_method: 'S256',
  ...more,
});

/** Where a client sends a browser to log in. */
export const loginUrl = (client, prompt) =>
  CLIENTS[client].kind === 'site'
    ? `${clientId(client)}/_lear/login?${formOf({ return: '/', prompt })}`
    : `${ISSUER}/oidc/authorize?${formOf(authorizationRequest(client, { prompt }))}`;

export function redeemCode(deployment, client, code, key) {
  const form = { grant_type: 'authorization_code', code, redirect_uri: redirectUri(client), code_verifier: VERIFIER };
  return callAs(deployment, client, '/oidc/token', form, { key });
}

/** The proxy of `host` asks the gate. The caller writes the `Host` header, and may name `forgedHost` in it. */
export function askGate(deployment, replica, { host, forgedHost = host, path, method = 'GET', headers = {} }) {
  const about = {
    ...(HOSTS[host].site && { 'x-lear-site': new URL(HOSTS[host].origin).host }),
    'x-forwarded-host': new URL(HOSTS[forgedHost].origin).host,
    'x-forwarded-method': method,
    'x-forwarded-uri': path,
  };
  return deployment.send('/gate/check', { replica, headers: { ...about, ...headers } });
}

/** The headers with which a token or cookie is shown. */
export function headersFor(deployment, { value, session, key }, { host, forgedHost = host, path }) {
  if (CLIENTS[session.client].kind === 'site') return { cookie: `${cookieNameAt(forgedHost)}=${value}` };
  if (!key) return { authorization: `Bearer ${value}` };
  return { authorization: `DPoP ${value}`, dpop: dpopProof(deployment, key, 'GET', HOSTS[host].origin + path, value) };
}
