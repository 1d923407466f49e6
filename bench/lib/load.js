// Logins and gate checks over HTTP. Any answer but the expected one ends the run.
import { execFile } from 'node:child_process';
import { hash, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { Agent } from 'undici';
import { present } from './company.js';
import { CLIENT, ISSUER, pathOf } from './servers.js';

export const CONNECTIONS = 16;

const agent = new Agent();
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const BASIC = { authorization: `Basic ${btoa(`${CLIENT.client_id}:${CLIENT.client_secret}`)}` };

export async function call(gateway, address, expected, headers, form) {
  const sent = form ? { method: 'POST', body: String(new URLSearchParams(form)) } : { method: 'GET' };
  const path = address.replace(ISSUER, '');
  const answer = await agent.request({
    origin: gateway.url,
    path,
    headers: { ...(form && FORM), ...headers },
    ...sent,
  });
  const text = await answer.body.text();
  if (answer.statusCode !== expected) {
    throw new Error(`${path.slice(0, 20)} answered ${answer.statusCode}: ${text.slice(0, 300)}`);
  }
  return { ...answer.headers, text };
}

/** The Cookie header that a browser would send after a response. */
export const readCookies = (response) =>
  [response['set-cookie']]
    .flat()
    .map((line) => line.split(';')[0])
    .filter((pair) => /^[^=]+=./.test(pair))
    .join('; ');

/** From an authorization request to the address that the browser is sent back to. */
export async function authorize(pick, employee, address) {
  const begun = await call(pick(), address, 303);
  const browser = { cookie: readCookies(begun), 'accept-language': 'es-ES,es;q=0.9,en;q=0.8' };
  const page = await call(pick(), begun.location, 200, browser);

  const requestUri = decodeURIComponent(/request_uri=([^&"]+)/.exec(page.text)[1]);
  const request = JSON.parse(Buffer.from((await call(pick(), requestUri, 200)).text.split('.')[1], 'base64url'));
  const token = JSON.stringify({ [request.dcql_query.credentials[0].id]: [present(employee, request)] });
  const answered = await call(pick(), request.response_uri, 200, {}, { state: request.state, vp_token: token });

  return (await call(pick(), JSON.parse(answered.text).redirect_uri, 303, browser)).location;
}

/** The six requests of a login, each to the gateway that `pick` gives. Gives the access token. */
export async function logIn(pick, employee) {
  const verifier = randomBytes(32).toString('base64url');
  const [redirect] = CLIENT.redirect_uris;
  const query = new URLSearchParams({
    client_id: CLIENT.client_id,
    redirect_uri: redirect,
    response_type: 'code',
    scope: 'openid profile email',
    state: verifier.slice(0, 22),
    nonce: verifier.slice(22),
    code_challenge: hash('sha256', verifier, 'base64url'),
    code_challenge_method: 'S256',
  });
  const location = await authorize(pick, employee, `/oidc/authorize?${query}`);
  const code = new URL(location).searchParams.get('code');
  const exchange = { grant_type: 'authorization_code', code, redirect_uri: redirect, code_verifier: verifier };
  return JSON.parse((await call(pick(), '/oidc/token', 200, BASIC, exchange)).text).access_token;
}

/** Has wrk ask the gate for some seconds, with the tokens or cookies of a file in turn. Gives `count`, `ms` and `p99`. */
export async function askGate({ url }, file, seconds = 1, asking = {}) {
  const { path = '/gate/check', host = 'api.test', header = 'Authorization', prefix = 'Bearer ', cookie } = asking;
  const args = [
    '-t1',
    `-c${CONNECTIONS}`,
    `-d${seconds}s`,
    '--timeout=10s',
    '-s',
    pathOf('gate.lua'),
    url,
    '--',
    ...[file, path, host, header, prefix, ...(cookie ? [cookie] : [])],
  ];
  const { stdout } = await promisify(execFile)('wrk', args);
  const { errors, ...totals } = JSON.parse(stdout.trim().split('\n').at(-1));
  if (errors > 0) throw new Error(`${errors} gate checks failed`);
  return totals;
}
