import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { cli } from '../support/cli.js';
import { SHOP, testGateway } from '../support/gateway.js';
import { authorize, begin, exchange } from '../support/login.js';
import { describeWith, shared } from '../support/needs.js';
import { eventually, startServer } from '../support/servers.js';
import { clientOf, entry, listOf } from './list.js';

const open = (id, more) => entry(id, `https://${id}.test`, { clientAuthenticationMethods: ['none'], ...more });
const [FIRST, SECOND] = [open('first'), open('second')];
const statusFor = async (gateway, listed) => (await begin(gateway, { client: clientOf(listed) })).page.status;

let gateway, server;
afterEach(async () => {
  await gateway.close();
  await server?.close();
});
const fromFile = async (content) =>
  (gateway = await testGateway({ clientLists: ['list.yaml'], clientListSeconds: 1 }, { 'list.yaml': content }));

describeWith({ data: ['dome'] }, "DOME's production list", () => {
  test('is read whole, and each of its apps gets a login page', async () => {
    const content = readFileSync(shared('dome', 'prd-trusted_services_list.yaml'), 'utf8');
    await fromFile(content);
    expect(gateway.logs).toEqual([expect.objectContaining({ msg: 'client list read', clients: 7 })]);
    const apps = parse(content).clients.filter(({ redirectUris }) => redirectUris.length > 0);
    expect(await Promise.all(apps.map((app) => statusFor(gateway, app)))).toEqual(apps.map(() => 200));
  });
});

test('a bad entry is reported and skipped, and nulls do no harm', async () => {
  const bad = [
    null,
    open('script', { redirectUris: ['javascript:alert(1)'] }),
    entry('did:key:zzz', 'https://did.test'),
    entry('keyless', 'https://keyless.test', { jwkSetUrl: null }),
    open('first', { redirectUris: ['https://evil.test/'] }),
  ];
  await fromFile(listOf(FIRST, ...bad, { ...SECOND, url: null, scopes: null, postLogoutRedirectUris: [null] }));
  expect(gateway.logs.filter(({ level }) => level === 'warn').map(({ fault }) => fault)).toEqual(
    ['entry 2', 'must not use this scheme', 'did:key:zzz', 'nor a jwkSetUrl', 'same clientId'].map(
      expect.stringContaining,
    ),
  );
  expect([await statusFor(gateway, FIRST), await statusFor(gateway, SECOND)]).toEqual([200, 200]);
});

describe('an id that would open an API or a site', () => {
  const API_KEY = 'did:key:z6MkhaXgBZDvotDkL5257faiztiGiC2QtKLGpbnnEGta2doK';
  const named = (clientId) => ({ ...FIRST, clientId });
  const unsafe = [
    'https://api.test',
    'https://rule.test/orders',
    'https://wiki.test/',
    'HTTPS://unknown-to-the-gateway.test',
    'urn:example:api',
    API_KEY,
  ].map(named);
  const settings = {
    clients: [{ ...SHOP, resources: [API_KEY] }],
    clientLists: ['list.yaml'],
    gate: {
      audiences: ['https://api.test', 'second'],
      rules: [{ path: '/', allow: 'authenticated', audiences: ['https://rule.test/orders'] }],
      sites: [{ origin: 'https://wiki.test' }],
    },
  };

  test('is skipped, as the log and check say, while an app that gate.audiences names stays', async () => {
    gateway = await testGateway(settings, { 'list.yaml': listOf(...unsafe, named('https://wiki.test'), SECOND) });
    const skipped = [...unsafe, named('https://wiki.test')].map(({ clientId }) =>
      expect.stringMatching(`"${clientId}".* is skipped: .*would open`),
    );
    expect(gateway.logs.flatMap(({ fault }) => fault ?? [])).toEqual(skipped);
    const { stdout } = await cli(['check', '--config', gateway.file]);
    expect(stdout.split('\n').filter((line) => line.includes('is skipped'))).toEqual(skipped);
    for (const listed of unsafe) expect(await statusFor(gateway, listed)).toBe(400);
    expect(await statusFor(gateway, SECOND)).toBe(200);
  });

  test('is not every id that has a colon', async () => {
    const apps = ['did:web:app.test', 'did:elsi:VATES-B00000025', 'catalog:prod'].map(named);
    gateway = await testGateway(settings, { 'list.yaml': listOf(...apps) });
    for (const listed of apps) expect(await statusFor(gateway, listed)).toBe(200);
  });
});

test.each([
  ['a byte-order mark and CRLF', (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`],
  ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ['stray spaces', (text) => text.replace('clientId: first', 'clientId: " first "  ')],
])('a list saved with %s is the same list', async (_, save) => {
  expect(await statusFor(await fromFile(save(listOf(FIRST))), FIRST)).toBe(200);
});

test('a changed file is read again without disturbing logins, and a broken one changes nothing', async () => {
  await fromFile(listOf(FIRST));
  const logins = [
    await authorize(gateway, { client: clientOf(FIRST) }),
    await authorize(gateway, { client: clientOf(FIRST) }),
  ];
  const save = (content) => writeFileSync(join(gateway.folder, 'list.yaml'), content);
  save(listOf(SECOND, FIRST));
  await eventually(async () => expect(await statusFor(gateway, SECOND)).toBe(200));
  save('clients: [');
  await eventually(() => expect(gateway.logs.at(-1).msg).toContain('last good copy stays'));
  for (const login of logins) expect((await exchange(gateway, login)).status).toBe(200);
  save(listOf(SECOND));
  await eventually(async () => expect(await statusFor(gateway, FIRST)).toBe(400));
});

test('until a list at a URL has been read, the gateway is unready and calls no client unknown', async () => {
  let up = false;
  server = await startServer((_req, res) => (up ? res.end(listOf(FIRST)) : res.writeHead(502).end()));
  gateway = await testGateway({ clientLists: [`${server.url}/list?token=secret`], clientListSeconds: 1, outbound: {} });
  expect([(await gateway.send('/readyz')).status, await statusFor(gateway, FIRST)]).toEqual([503, 503]);
  up = true;
  await eventually(async () => expect(await statusFor(gateway, FIRST)).toBe(200));
  expect((await gateway.send('/readyz')).status).toBe(200);
  expect(JSON.stringify(gateway.logs)).not.toContain('secret');
});
