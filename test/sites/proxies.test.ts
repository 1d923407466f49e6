// Two sites that differ by port alone, each behind a real proxy, and requests that no browser would send.
import * as http from 'node:http';
import * as https from 'node:https';
import { startEcho } from '../gate/support/backend.js';
import { bearer, outcome } from '../gate/support/http.js';
import { SHOP, testGateway } from '../support/gateway.js';
import { logIn } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { freePort } from '../support/servers.js';
import { tool } from '../support/tools.js';
import { SITE_PROXIES } from './support/proxies.js';
import { askAbout, newVisitor } from './support/visitor.js';

const CERTIFICATION = { function: 'Certification', action: 'Upload' };
const rules = [
  { path: '/cors', allow: 'authenticated', preflights: true },
  { path: '/', allow: 'authenticated' },
];

const startPair = (lax, strict) =>
  testGateway({
    clients: [{ ...SHOP, resources: [lax] }],
    gate: {
      preflights: true,
      rules,
      sites: [{ origin: lax }, { origin: strict, requires: { powers: [CERTIFICATION] } }],
    },
  });

async function cookieFor(gateway, site, held = undefined) {
  const visitor = newVisitor(gateway);
  await visitor.logIn(`${site}/`, held);
  return { cookie: visitor.jar.getCookieStringSync(site) };
}

/** The status of a request to the site's port, whatever `Host` it has. */
function statusAt(site, path, headers, method = 'GET') {
  const { protocol, host, port } = new URL(site);
  const options = { host: '127.0.0.1', port, path, method, headers: { host, ...headers }, agent: false };
  return new Promise((resolve, reject) => {
    (protocol === 'https:' ? https : http)
      .request({ ...options, rejectUnauthorized: false }, (res) => resolve(res.resume().statusCode))
      .on('upgrade', (res, socket) => (socket.destroy(), resolve(res.statusCode)))
      .on('error', reject)
      .end();
  });
}

for (const [name, startProxy] of Object.entries(SITE_PROXIES)) {
  describeWith({ tools: [tool(name), 'openssl'] }, `behind ${name}`, () => {
    let lax, strict, gateway, backend, proxies;
    beforeAll(async () => {
      const origin = async () => `${name === 'nginx' ? 'https' : 'http'}://wiki.test:${await freePort()}`;
      [lax, strict] = [await origin(), await origin()];
      [gateway, backend] = await Promise.all([startPair(lax, strict), startEcho()]);
      proxies = await Promise.all([lax, strict].map((site) => startProxy(new URL(site), gateway.url, backend.url)));
    });
    afterAll(() => Promise.all([...proxies, backend, gateway].map((each) => each.close())));

    test("each site's own visitors get in", async () => {
      const held = await mandate({ powers: [{ type: 'Domain', domain: 'DOME', ...CERTIFICATION }] });
      expect(await statusAt(lax, '/', await cookieFor(gateway, lax))).toBe(200);
      expect(await statusAt(strict, '/', await cookieFor(gateway, strict, held))).toBe(200);
    });

    test("the lax site's cookie or token does not open the strict one, whatever the caller writes", async () => {
      const token = bearer((await logIn(gateway, { parameters: { resource: lax } })).tokens.access_token);
      expect(await statusAt(lax, '/', token)).toBe(200);
      const { host } = new URL(lax);
      const forgeries = [
        { host },
        { host: 'wiki.test' },
        { host: 'wiki.test:1' },
        { host, 'x-lear-site': lax, 'x-forwarded-host': host },
        { host, connection: 'X-Lear-Site' },
      ];
      for (const proof of [await cookieFor(gateway, lax), token]) {
        expect(await statusAt(strict, '/', proof)).toBe(401);
        for (const forged of forgeries) {
          const status = await statusAt(strict, '/', { ...proof, ...forged });
          expect([forged, status, gateway.logs.at(-1).reason]).toEqual([forged, 403, 'request_unknown']);
        }
      }
    });

    test('a preflight passes only by a rule of its own, and never upgrades', async () => {
      const preflight = { origin: lax, 'access-control-request-method': 'GET' };
      const ask = (path, more = {}) => statusAt(lax, path, { ...preflight, ...more }, 'OPTIONS');
      const upgrade = { connection: 'Upgrade', upgrade: 'websocket' };
      expect([await ask('/admin/payroll'), await ask('/cors')]).toEqual([401, 200]);
      expect(await ask('/cors', { ...upgrade, 'sec-websocket-key': 'a2V5' })).toBe(401);
      expect([200, 401]).toContain(await ask('/cors', upgrade));
    });
  });
}

test("without a proxy's X-Lear-Site the port chooses, and a caller's own cannot choose otherwise", async () => {
  const [lax, strict] = ['https://wiki.test', 'https://wiki.test:8443'];
  const gateway = await startPair(lax, strict);
  try {
    const cookie = await cookieFor(gateway, lax);
    const ask = async (site, more = {}) =>
      outcome(await askAbout(gateway, `${site}/`, { headers: { ...cookie, ...more } }));
    expect([await ask(lax), await ask(lax, { 'x-forwarded-host': 'WIKI.test:443' })]).toEqual(['200', '200']);
    expect(await ask(lax, { 'x-lear-site': 'wiki.test' })).toBe('200');
    expect(await ask(strict)).toBe('401 token_missing');
    expect(await ask(strict, { 'x-lear-site': lax })).toBe('403 request_unknown');
    expect(await ask('https://wiki.test:1')).toBe('403 request_unknown');
  } finally {
    await gateway.close();
  }
});
