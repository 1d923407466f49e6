// nginx, sending the gate what ingress-nginx sends it, by the recipe in config/gateways/ingress-nginx.yaml.
import { parseAllDocuments } from 'yaml';
import { gatewayFor } from '../support/gateway.js';
import { describeWith } from '../support/needs.js';
import { startEcho } from './support/backend.js';
import { askGate, bearer, outcome, send } from './support/http.js';
import { FORGED, identityOf, nginxWith, shipped, startProxy } from './support/proxies.js';
import { session, startGate } from './support/sessions.js';

const gateway = gatewayFor(startGate);

function serverBlock(address, backend) {
  const [configMap, ingress] = parseAllDocuments(shipped('ingress-nginx.yaml')).map((document) => document.toJS());
  const annotation = (name) => ingress.metadata.annotations[`nginx.ingress.kubernetes.io/${name}`];
  const asked = Object.entries(configMap.data).map(([name, value]) => `proxy_set_header ${name} ${value};`);
  const copied = annotation('auth-response-headers')
    .split(',')
    .map((name, index) => {
      const variable = `$upstream_http_${name.toLowerCase().replaceAll('-', '_')}`;
      return `auth_request_set $copied${index} ${variable}; proxy_set_header ${name} $copied${index};`;
    });
  return `server {
    listen ${address};
    location = /_auth {
      internal;
      proxy_pass_request_body off;
      proxy_set_header Content-Length "";
      proxy_set_header X-Original-URL $scheme://$http_host$request_uri;
      proxy_set_header X-Original-Method $request_method;
      ${asked.join('\n')}
      proxy_pass ${annotation('auth-url').replace(/^http:\/\/[^/]+/, gateway.url)};
    }
    location / { auth_request /_auth; ${copied.join('\n')} proxy_pass ${backend}; }
  }`;
}

describeWith({ tools: ['nginx'] }, 'through nginx', () => {
  let backend, proxy, login;
  beforeAll(async () => {
    backend = await startEcho();
    proxy = await startProxy('nginx', (folder, address) => nginxWith(folder, serverBlock(address, backend.url)));
    login = await session(gateway);
  });
  afterAll(() => Promise.all([proxy?.close(), backend.close()]));

  const call = (method, path, headers = {}) =>
    send(proxy.url, path, { method, headers: { ...bearer(login.token), ...headers } });
  const reason = () => gateway.logs.at(-1).reason;

  test('passes a request with the power, and says who sent it', async () => {
    const { json } = await call('POST', '/offers?a=b', FORGED);
    expect(identityOf(json)).toMatchObject({ 'x-lear-subject': login.claims.sub, 'x-lear-power-id': 'p2' });
    expect(gateway.logs.at(-1)).toMatchObject({ method: 'POST', path: '/offers', rule: 0 });
  });

  test.each([
    [{ 'x-forwarded-method': 'GET', 'x-forwarded-uri': '/status' }],
    [{ 'x-original-method': 'GET', 'x-original-url': 'http://127.0.0.1/status' }],
  ])('a caller’s %j is not believed', async (headers) => {
    expect([(await call('DELETE', '/offers/1', headers)).status, reason()]).toEqual([403, 'insufficient_power']);
  });

  test('the host that nginx routed by has to be the one that the rules see', async () => {
    const { status } = await call('GET', 'http://admin.test/offers', { host: 'public.test' });
    expect([status, reason()]).toEqual([403, 'request_unknown']);
  });

  test('a preflight passes only without a body and an upgrade', async () => {
    const headers = { origin: 'https://shop.test', 'access-control-request-method': 'POST' };
    expect((await send(proxy.url, '/offers', { method: 'OPTIONS', headers })).status).toBe(200);
    const full = { method: 'OPTIONS', headers: { ...headers, 'content-length': '2' }, body: '{}' };
    expect((await send(proxy.url, '/offers', full)).status).toBe(401);
    const upgrading = { method: 'OPTIONS', headers: { ...headers, upgrade: 'websocket' } };
    expect((await send(proxy.url, '/offers', upgrading)).status).toBe(401);
  });
});

test('pointed at /gate/check by mistake, it lets no caller describe the request', async () => {
  const { token } = await session(gateway);
  const original = { ...bearer(token), 'x-original-method': 'DELETE', 'x-original-url': 'https://api.test/offers/1' };
  for (const answer of [
    await askGate(gateway.issuer, 'GET', '/status', original),
    await send(gateway.url, '/gate/check', { headers: original }),
  ]) {
    expect([outcome(answer), answer.json.error_description]).toEqual([
      '403 request_unknown',
      expect.stringContaining('/gate/ingress-nginx/$host'),
    ]);
  }
});

test.each(['https://api.test/status?a', '/status?a'])(
  '/gate/check takes the X-Original-URL %s that agrees',
  async (url) => {
    const original = { 'x-original-method': 'GET', 'x-original-url': url };
    expect(outcome(await askGate(gateway.issuer, 'GET', '/status?a', original))).toBe('200');
  },
);
