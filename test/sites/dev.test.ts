// `lear-gateway dev --site`, with no proxy but its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openSocket, startEcho } from '../gate/support/backend.js';
import { send } from '../gate/support/http.js';
import { FORGED, identityOf } from '../gate/support/proxies.js';
import { describeInBrowser, heading, link } from '../pages/support/browser.js';
import { BIN, cli } from '../support/cli.js';
import { eventually, freePort, temporaryFolder } from '../support/servers.js';

async function startDev(backendPort, more = []) {
  const child = spawn(process.execPath, [
    BIN,
    'dev',
    '--port',
    '0',
    '--site',
    backendPort,
    '--site-port',
    '0',
    ...more,
  ]);
  const exited = once(child, 'exit');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  await eventually(() => expect(output).toContain('Ctrl+C'));
  const site = /http:\/\/localhost:\d+/.exec(output)[0];
  return { site, stop: async () => (child.kill(), (await exited)[0]) };
}

describeInBrowser('dev --site', (newTab) => {
  test('puts the login in front of a local port, WebSockets too', async () => {
    const backend = await startEcho();
    const { site, stop } = await startDev(backend.port);
    try {
      const page = await newTab();
      await page.goto(`${site.replace('localhost', '127.0.0.1')}/notes?a=1`);
      await heading(page, 'Log in to your site');
      expect([await openSocket(site, '/live'), backend.requests]).toEqual([401, []]);
      await link(page, /Sandbox Wallet/).click();
      await page
        .getByRole('button', { name: /Luis Prueba/ })
        .first()
        .click();
      await page.waitForURL(`${site}/notes?a=1`);

      const cookie = (await page.context().cookies(site)).map(({ name, value }) => `${name}=${value}`).join('; ');
      const headers = { ...FORGED, origin: site, cookie: `${cookie}; theme=dark` };
      const { json } = await send(site, '/save', { method: 'POST', headers, body: Buffer.alloc(200_000) });
      expect(json).toMatchObject({ method: 'POST', bytes: 200_000, headers: { cookie: 'theme=dark' } });
      const { sub, organization } = (await send(site, '/_lear/me', { headers })).json;
      expect(identityOf(json)).toEqual({ 'x-lear-subject': sub, 'x-lear-organization': organization.id });
      expect(await openSocket(site, '/live', headers)).toBe(sub);
      expect(await openSocket(site, '/live', { cookie, origin: 'http://localhost:1' })).toBe(403);
    } finally {
      expect(await stop()).toBe(0);
      await backend.close();
    }
  });
});

test('the first site of a configuration moves to the local port, with its rules', async () => {
  const folder = temporaryFolder();
  const file = join(folder.path, 'config.yaml');
  const rules = [
    { host: 'wiki.example.org', path: '/open', allow: 'anyone' },
    { path: '/in', allow: 'authenticated' },
  ];
  writeFileSync(file, JSON.stringify({ gate: { sites: [{ origin: 'https://wiki.example.org' }], rules } }));
  const port = await freePort();
  const { site, stop } = await startDev(port, ['--config', file]);
  const preflight = { method: 'OPTIONS', headers: { origin: site, 'access-control-request-method': 'GET' } };
  const answers = await Promise.all([send(site, '/open'), send(site, '/closed'), send(site, '/in', preflight)]).finally(
    stop,
  );
  folder.remove();
  expect(answers).toMatchObject([
    { status: 502, text: expect.stringContaining(`port ${port}`) },
    { status: 401 },
    { status: 401 },
  ]);
});

test.each([
  [['--site', 'wiki'], '--site must be a number'],
  [['--site', '0'], '--site must be the port'],
  [['--site', '8081'], '--site-port'],
  [['--site-port', '9000'], '--site-port needs --site'],
])('dev %j says what to type', async (args, advice) => {
  expect(await cli(['dev', ...args])).toMatchObject({ code: 2, stderr: expect.stringContaining(advice) });
});
