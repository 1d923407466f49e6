// A sandbox must never become a way into production.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseConfig } from '../../src/config/index.js';
import { ANY_LOOPBACK_REDIRECT_URI } from '../../src/oidc/clients/redirect-uris.js';
import { ANY_RESOURCE } from '../../src/oidc/resource-indicators.js';
import { loadOrCreateSandboxFixtures } from '../../src/sandbox/fixtures.js';
import { startSandboxServer } from '../../src/sandbox/run.js';
import {
  readSandboxSettingsFile,
  removeProductionPostUrlsAndCacheDir,
  buildSandboxConfig,
} from '../../src/sandbox/settings.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { cli } from '../support/cli.js';
import { configure, newKeyPem, SHOP, testGateway } from '../support/gateway.js';
import { begin } from '../support/login.js';
import { startServer } from '../support/servers.js';
import { withCertificate } from '../support/verifier-certificate.js';
import { decode } from '../support/wallet.js';
import { controlsOf, DEV, loginPage, rawRequest, sandboxes } from './support.js';

const start = sandboxes();

test('every page says that it is a sandbox, whatever the branding and the language', async () => {
  const sandbox = await start({ branding: { name: 'Real Bank' } });
  const { issuer, home } = sandbox;
  const [ana, login] = [
    await sandbox.employee({ case: 'expired' }),
    await loginPage(sandbox, { parameters: { ui_locales: 'de' } }),
  ];
  const wallet = await rawRequest(`${home}sandbox/wallet?link=${encodeURIComponent(login.link)}`);
  await sandbox.present(ana, login.link);
  const pages = {
    waiting: login.page,
    refused: await login.agent.open(login.page.url),
    unknownClient: (await begin(sandbox)).page,
    logout: await login.agent.open(`${issuer}/oidc/logout`),
    notFound: await rawRequest(`${issuer}/nothing`, { headers: { accept: 'text/html' } }),
    home: await rawRequest(home),
    wallet,
    scanner: await rawRequest(`${home}sandbox/wallet`),
    offer: await rawRequest(`${await controlsOf(sandbox, ana.did)}/offer`, { form: { format: 'dc+sd-jwt' } }),
    mistake: await rawRequest(`${home}sandbox/members`, { form: { powers: '?' } }),
  };
  const unmarked = Object.keys(pages).filter(
    (name) => !pages[name].text.includes('<aside class="ribbon"><strong>Sandbox'),
  );
  expect(unmarked).toEqual([]);
  expect(login.page.text).toContain('Nur für Tests');
});

describe('its controls', () => {
  const FOREIGN = [
    { host: 'rebound.test' },
    { host: 'rebound.test', origin: 'http://rebound.test', 'sec-fetch-site': 'same-origin' },
    { host: 'localhost.rebound.test' },
    { host: 'rebound.test@localhost' },
    { origin: 'https://other.test' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'null' },
    { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'no-cors' },
    { 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'cors' },
  ];

  test('refuse other origins and host names, and change nothing', async () => {
    const sandbox = await start();
    const [{ home }, ana, { link }] = [sandbox, await sandbox.employee(), await loginPage(sandbox)];
    const [member, wallet] = [
      await controlsOf(sandbox, ana.did),
      `${home}sandbox/wallet?link=${encodeURIComponent(link)}`,
    ];
    const controls = [
      [home],
      [wallet],
      [wallet, { sample: 'good' }],
      [`${home}sandbox/members`, {}],
      [`${member}/status`, { status: 'revoked' }],
      [`${member}/offer`, { format: 'jwt_vc_json' }],
    ];
    for (const headers of FOREIGN) {
      for (const [url, form] of controls) {
        expect([url, headers, (await rawRequest(url, { form, headers })).status]).toEqual([url, headers, 403]);
      }
    }
    const posted = { origin: 'null', 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate' };
    expect((await rawRequest(`${member}/status`, { form: { status: 'revoked' }, headers: posted })).status).toBe(403);
    expect((await rawRequest(home)).text.match(/data-holder/g)).toHaveLength(1);
    expect((await sandbox.present(ana, link)).status).toBe(200);
  });

  test('answer a link from anywhere, localhost, and their own forms', async () => {
    const { home } = await start();
    const host = `localhost:${new URL(home).port}`;
    expect(
      (await rawRequest(home, { headers: { host, 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate' } }))
        .status,
    ).toBe(200);
    for (const headers of [
      { origin: 'null', 'sec-fetch-site': 'same-origin' },
      { host, origin: `http://${host}` },
    ]) {
      expect((await rawRequest(`${home}sandbox/members`, { form: {}, headers })).status).toBe(303);
    }
  });

  test('stay closed to the tunnel by which a phone reaches the gateway and the issuer', async () => {
    const sandbox = await startSandboxServer({
      settings: { values: {} },
      defaultPort: 0,
      issuer: 'https://tunnel.test',
    });
    const statusOf = async (path, headers) => (await rawRequest(sandbox.home + path, { headers })).status;
    try {
      const host = 'tunnel.test';
      expect([
        await statusOf('', {}),
        await statusOf('', { host }),
        await statusOf('sandbox/wallet', { 'x-forwarded-for': '192.0.2.1' }),
      ]).toEqual([200, 403, 403]);
      expect(await statusOf('.well-known/openid-configuration', { host })).toBe(200);
      expect(await statusOf('.well-known/openid-credential-issuer/sandbox/issuer', { host })).toBe(200);
    } finally {
      await sandbox.close();
    }
  });

  test('do not let the wallet call another server', async () => {
    const [{ home }, other] = [await start(), await startServer((_req, res) => res.end())];
    const link = `openid4vp://?client_id=a&request_uri=${other.url}/oid4vp/auth-request/1`;
    const { text } = await rawRequest(`${home}sandbox/wallet?link=${encodeURIComponent(link)}`).finally(other.close);
    expect([text.includes('only the sandbox’s own gateway'), other.requests]).toEqual([true, []]);
  });
});

describe('given the configuration of production', () => {
  test('it listens on loopback, under an issuer of its own', async () => {
    const values = {
      issuer: 'https://login.test/verifier',
      listen: { host: '0.0.0.0', port: 0 },
      metrics: { listen: { host: '0.0.0.0', port: 0 } },
    };
    const servers = () => process._getActiveHandles().filter((handle) => handle.listening);
    const before = servers();
    const sandbox = await start(values);
    expect(
      servers()
        .filter((server) => !before.includes(server))
        .map((server) => server.address().address),
    ).toEqual(['127.0.0.1']);
    expect(sandbox.issuer).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  });

  test('it never joins its Redis, and uses none of its keys', async () => {
    const redis = await startServer(() => undefined);
    let connections = 0;
    redis.server.on('connection', () => (connections += 1));
    const [settings, files] = await withCertificate({ clientIdPrefix: 'x509_hash' });
    const client = { ...SHOP, wallet: { certificate: 'chain.pem', certificateKey: 'leaf.pem' } };
    const [real, written] = [
      await testGateway(),
      await configure({ ...settings, clients: [client], store: `redis://127.0.0.1:${redis.port}` }, files),
    ];
    try {
      const sandbox = await start(written.file);
      const { access_token: token } = await sandbox.login(await sandbox.employee());
      const [{ kid }] = (await real.send('/oidc/jwks')).json.keys;
      expect(decode(token).header.kid).not.toBe(kid);
      expect(await (await fetch(`${sandbox.issuer}/oidc/jwks`)).text()).not.toContain(kid);

      const { link } = await loginPage(sandbox, { client: SHOP });
      const [shown] = decode(await (await fetch(new URL(link).searchParams.get('request_uri'))).text()).header.x5c;
      expect(readFileSync(join(written.folder.path, 'chain.pem'), 'utf8').replaceAll('\n', '')).not.toContain(shown);
      expect((await rawRequest(sandbox.home)).text).not.toContain(SHOP.client_secret);
      expect(connections).toBe(0);
    } finally {
      await Promise.all([redis.close(), real.close(), written.folder.remove()]);
    }
  });

  test('its secrets need not be available, but a client’s must', async () => {
    const secrets = {
      store: '${NO_SUCH_REDIS}',
      signingKeys: ['${file:gone.pem}'],
      wallet: { certificateKey: '${NO_SUCH_KEY}' },
    };
    const [good, bad] = [
      await configure(secrets),
      await configure({ clients: [{ ...SHOP, client_secret: '${NO_SUCH_SECRET}' }] }),
    ];
    const sandbox = await start(good.file).finally(good.folder.remove);
    expect(await sandbox.login(await sandbox.employee())).toHaveProperty('id_token');
    expect(() => readSandboxSettingsFile(bad.file)).toThrow('NO_SUCH_SECRET');
    bad.folder.remove();
  });
});

test('the gateway itself has none of it, and no setting brings it in', async () => {
  const gateway = await testGateway();
  try {
    for (const path of [
      '/',
      '/sandbox/wallet',
      '/sandbox/static/home.css',
      '/.well-known/openid-credential-issuer/sandbox/issuer',
    ]) {
      expect([path, (await gateway.send(path)).status]).toEqual([path, 404]);
    }
    for (const path of ['/sandbox/members', '/sandbox/issuer/nonce']) {
      expect((await gateway.post(path, {})).status).toBe(404);
    }
    expect((await begin(gateway, { client: DEV })).page.status).toBe(400);
    expect((await begin(gateway)).page.text).not.toMatch(/sandbox/i);
  } finally {
    await gateway.close();
  }
  const usual = { issuer: 'https://login.test', signingKeys: [newKeyPem()] };
  expect(() => parseConfig({ ...usual, clients: [{ ...SHOP, redirect_uris: [ANY_LOOPBACK_REDIRECT_URI] }] })).toThrow(
    'fragment',
  );
  expect(() => parseConfig({ ...usual, clients: [{ ...SHOP, resources: [ANY_RESOURCE] }] })).toThrow('absolute URL');
  expect(() => parseConfig({ ...usual, branding: { sandbox: false } })).toThrow('unknown key');
});

test('check warns of a sandbox’s root among the anchors, and of no other', async () => {
  const { anchor } = await start();
  for (const anchors of [['root.pem'], ['root.pem', 'renamed.crt']]) {
    const { file, folder } = await configure({ trust: { anchors } }, { 'renamed.crt': anchor });
    const { code, stdout } = await cli(['check', '--config', file]).finally(folder.remove);
    expect([code, /warning: .*trust\.anchors: holds a sandbox's root/.test(stdout)]).toEqual([0, anchors.length === 2]);
  }
});

test('a credential from one sandbox opens no other, nor a gateway', async () => {
  const [one, other, gateway] = [await start(), await start(), await testGateway()];
  const [ana, refused] = [await one.employee(), { status: 400, body: { reason: 'certificate_untrusted' } }];
  await expect(other.login(ana)).rejects.toMatchObject(refused.body);
  await expect(other.login(await one.machine())).rejects.toMatchObject(refused.body);
  expect(await one.present(ana, (await loginPage(other)).link)).toMatchObject(refused);
  expect(
    await one.present(ana, (await loginPage(gateway, { client: SHOP })).link).finally(gateway.close),
  ).toMatchObject(refused);
});

// Nobody logs in here, so nothing is ever sent to these addresses.
describe('its outgoing posts and its cache', () => {
  const settingsThatPostTo = (origin) => ({
    clients: [{ ...SHOP, backchannel_logout_uri: `${origin}/logout` }],
    receipts: { timestampUrl: `${origin}/stamp` },
  });

  const getPostUrls = ({ clients, receipts }) => [clients[0].backchannel_logout_uri, receipts.timestampUrl];

  async function buildIsolatedConfig(values) {
    const issuer = 'http://127.0.0.1:1';
    const { authority } = await loadOrCreateSandboxFixtures({ issuer });
    const config = await buildSandboxConfig({ values }, { issuer, authority, wallet: { name: 'Wallet', url: issuer } });
    return removeProductionPostUrlsAndCacheDir(config, values, NOOP_TELEMETRY.log);
  }

  test.each([
    ['https://login.test', 'http://localhost:3000'],
    [undefined, 'http://app.test:3000'],
  ])('under the issuer %s a sandbox still posts to %s', async (issuer, origin) => {
    expect(getPostUrls(await buildIsolatedConfig({ issuer, ...settingsThatPostTo(origin) }))).toEqual([
      `${origin}/logout`,
      `${origin}/stamp`,
    ]);
  });

  test('it writes to no cache of trusted lists', async () => {
    const { trust } = await buildIsolatedConfig({ trust: { euLists: { cacheDir: 'lists', graceDays: 3 } } });
    expect([trust.euLists.cacheDir, trust.euLists.graceDays]).toEqual([undefined, 3]);
  });

  test.each(['https://login.test', 'http://localhost'])(
    'under the issuer %s it drops non-loopback addresses for logout tokens and time-stamps, with a warning',
    async (issuer) => {
      const warned = [];
      const log = { ...NOOP_TELEMETRY.log, warn: ({ setting }) => warned.push(setting) };
      const values = { issuer, ...settingsThatPostTo('https://shop.test') };
      const sandbox = await startSandboxServer({ settings: { values }, port: 0, defaultPort: 0, log });
      await sandbox.close();
      expect(getPostUrls(sandbox.config)).toEqual([undefined, undefined]);
      expect(warned).toEqual(['clients[0].backchannel_logout_uri', 'receipts.timestampUrl']);
    },
  );
});
