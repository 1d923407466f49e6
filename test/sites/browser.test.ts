// Chromium, each shipped file, and a gateway on another host than the site.
import { request } from 'node:https';
import { once } from 'node:events';
import { startEcho } from '../gate/support/backend.js';
import { FORGED, identityOf } from '../gate/support/proxies.js';
import { button, describeInBrowser, flawsOf, heading, link, PHONE, shows } from '../pages/support/browser.js';
import { qrRequest } from '../pages/support/site.js';
import { mandate, statusServer } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { eventually, freePort } from '../support/servers.js';
import { tool } from '../support/tools.js';
import { present } from '../support/wallet.js';
import { SITE_PROXIES, startNeighbour } from './support/proxies.js';
import { startSites } from './support/visitor.js';

// Over plain http, and not on localhost, a browser sends no Sec-Fetch headers.
const ORIGINS = { caddy: 'http://wiki.test', nginx: 'https://wiki.test', traefik: 'http://localhost' };

const ADMIN = {
  powers: [{ id: 'p9', type: 'Domain', domain: 'DOME', function: 'ProductOffering', action: ['Delete'] }],
};

const socketMessage = (page, url) =>
  page.evaluate(
    (address) =>
      new Promise((resolve) => {
        const socket = new WebSocket(address);
        socket.onmessage = ({ data }) => resolve(data);
        socket.onerror = () => resolve('refused');
      }),
    url.replace(/^http/, 'ws'),
  );

describeInBrowser('a site in Chromium', (openTab) => {
  for (const [name, startProxy] of Object.entries(SITE_PROXIES)) {
    describeWith({ tools: [tool(name), 'openssl'] }, `behind ${name}`, () => {
      let site, gateway, backend, proxy;
      beforeAll(async () => {
        site = `${ORIGINS[name]}:${await freePort()}`;
        [gateway, backend] = await Promise.all([
          startSites([{ origin: site, name: 'Wiki', signOnGroup: 'portals' }]),
          startEcho(),
        ]);
        proxy = await startProxy(new URL(site), gateway.url, backend.url);
      });
      afterAll(() => Promise.all([proxy?.close(), backend?.close(), gateway?.close()]));

      const newTab = (options) => openTab({ ignoreHTTPSErrors: true, ...options });
      const echoOn = async (page) => JSON.parse(await page.locator('pre').innerText());

      async function scan(page, held, address) {
        await heading(page, /Wiki/);
        await present(await qrRequest(page), held);
        await page.waitForURL(address);
      }

      async function logIn(path, held, options) {
        const page = await newTab(options);
        await page.goto(site + path);
        await scan(page, held, site + path);
        return page;
      }

      test('a visitor logs in, works, and logs out', async () => {
        const held = await mandate();
        const path = `/offers/a%20b?x=1%262&long=${'y'.repeat(3000)}`;
        const page = await logIn(path, held);
        expect(await echoOn(page)).toMatchObject({ url: path, headers: { 'x-lear-subject': held.holder.did } });
        expect((await echoOn(page)).headers).not.toHaveProperty('cookie');
        const secure = site.startsWith('https');
        const cookies = await page.context().cookies(site);
        expect(cookies.map((cookie) => cookie.name.startsWith('__Host-'))).toEqual([secure, secure]);
        expect(cookies).toEqual(
          cookies.map(() => expect.objectContaining({ httpOnly: true, sameSite: 'Lax', secure })),
        );

        const { posted, me } = await page.evaluate(async (headers) => {
          document.cookie = 'theme=dark; path=/';
          document.cookie = 'lear_signon_a=secret; path=/';
          document.cookie = `draft=${'z'.repeat(4000)}; path=/`;
          const json = async (...given) => (await fetch(...given)).json();
          return {
            posted: await json('/save', { method: 'POST', body: 'text', headers }),
            me: await json('/_lear/me'),
          };
        }, FORGED);
        expect(posted).toMatchObject({ bytes: 4, headers: { cookie: `theme=dark; draft=${'z'.repeat(4000)}` } });
        expect(identityOf(posted)).toEqual({ 'x-lear-subject': me.sub, 'x-lear-organization': me.organization.id });
        expect(await socketMessage(page, `${site}/live`)).toBe(held.holder.did);

        const script = await page.context().newPage();
        await script.goto(`${site}/public`);
        await page.goto(`${site}/_lear/logout`);
        await button(page, 'Log out').click();
        await heading(page, 'You are logged out');
        const refused = await script.evaluate(async () => {
          const answer = await fetch('/a');
          return [answer.status, (await answer.json()).login];
        });
        expect(refused).toEqual([401, `${site}/_lear/login`]);
        await link(page, 'Log in to Wiki').click();
        await heading(page, 'Log in to Wiki');
      });

      test("a logout ends the group also where the site's own cookie is gone", async () => {
        const page = await logIn('/', await mandate());
        await page.goto(`${site}/_lear/logout`);
        await page.context().clearCookies({ name: /lear_site/ });
        await button(page, 'Log out').click();
        await heading(page, 'You are logged out');
        await page.goto(`${site}/`);
        await heading(page, 'Log in to Wiki');
      });

      test('a neighbour on the same domain can neither post nor open a WebSocket', async () => {
        const page = await logIn('/', await mandate());
        const form = `<form method="post" action="${site}/save"><button>Send</button></form>`;
        const neighbour = await startNeighbour(new URL(site), form);
        await page.goto(neighbour.url);
        neighbour.close();
        backend.requests.splice(0);
        expect(await socketMessage(page, `${site}/live`)).toBe('refused');
        expect(gateway.logs.findLast(({ path }) => path === '/live').reason).toBe('cross_origin');
        await button(page, 'Send').click();
        await heading(page, 'We stopped this request');
        expect(backend.requests.filter((url) => url !== '/favicon.ico')).toEqual([]);
      });

      test('a missing power is named, and another mandate opens the page', async () => {
        const page = await logIn('/', await mandate(), { ...PHONE, locale: 'fr-FR' });
        expect((await page.goto(`${site}/admin?x=1`)).status()).toBe(403);
        await heading(page, 'Vous ne pouvez pas ouvrir cette page de Wiki');
        await shows(page, 'Delete');
        expect(await page.evaluate(() => document.styleSheets[0].cssRules.length)).toBeGreaterThan(10);
        expect(await flawsOf(page)).toEqual([]);
        await link(page, 'Utiliser un autre mandat').click();
        await page.waitForURL(`${gateway.issuer}/login/*`);
        await scan(page, await mandate(ADMIN), `${site}/admin?x=1`);
        expect((await echoOn(page)).headers['x-lear-power-id']).toBe('p9');
      });

      test.each(name === 'caddy' ? [20] : [3])(
        '%d tabs follow one scan',
        async (count) => {
          const first = await newTab();
          const tabs = [first];
          while (tabs.length < count) tabs.push(await first.context().newPage());
          await Promise.all(tabs.map((tab, index) => tab.goto(`${site}/tab/${index}`)));
          await scan(first, await mandate(), `${site}/tab/0`);
          await Promise.all(tabs.map((tab, index) => tab.waitForURL(`${site}/tab/${index}`)));
          expect(await first.context().cookies(site)).toHaveLength(2);
        },
        120_000,
      );

      if (name === 'nginx') {
        test('another name on the same port does not reach the back end', async () => {
          const options = { host: '127.0.0.1', port: new URL(site).port, path: '/public', rejectUnauthorized: false };
          const [answer] = await once(request({ ...options, agent: false }).end(), 'response');
          expect(answer.resume().statusCode).toBe(421);
        });
      }

      test('an outage asks to wait, and a revoked mandate gets its reason', async () => {
        const status = await statusServer();
        const held = await status.mandate();
        const page = await logIn('/', held);
        status.answerWith((_req, res) => res.writeHead(500).end());
        gateway.skip(400);
        await eventually(async () => expect((await page.reload()).status()).toBe(503));
        await shows(page, 'Wait a moment');
        status.answerWith();
        held.revoke();
        gateway.skip(90);
        await eventually(async () => expect((await page.reload()).status()).toBe(401));
        await shows(page, 'Your credential has been revoked.');
        await status.close();
      });
    });
  }
});
