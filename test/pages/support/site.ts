// The pages served without a login behind them, and a login in a browser against a real gateway.
import { createPageRenderer } from '../../../src/pages/index.js';
import { formOf } from '../../support/agent.js';
import { SHOP, testGateway } from '../../support/gateway.js';
import { mandate } from '../../support/mandates.js';
import { qrCodeOn } from '../../support/page.js';
import { startServer } from '../../support/servers.js';
import { fetchRequest, present } from '../../support/wallet.js';

const BRANDING = {
  name: 'Example Exchange',
  color: '#1d4ed8',
  defaultLanguage: 'en',
  support: { href: 'mailto:help@example.org', label: 'help@example.org' },
};

/** Serves each of `views` at /its-name. */
export function serveViews(views, branding = {}) {
  const pages = createPageRenderer({ basePath: '', branding: { ...BRANDING, ...branding } });
  return startServer((req, res) => {
    const view = views[req.url.slice(1)];
    if (view) pages.send(req, res, 200, view);
    else pages.assets(req, res, () => res.writeHead(404).end());
  });
}

/** A gateway, and an app on another site whose callback shows "App". `settings` may be a function of the app's URL. */
export async function startSite(settings = {}, client = {}, files = {}) {
  const server = await startServer((_req, res) => res.setHeader('content-type', 'text/html').end('<h1>App</h1>'));
  const app = `http://localhost:${server.port}`;
  const shop = { ...SHOP, client_name: 'Shop', redirect_uris: [`${app}/cb`], ...client };
  const given = typeof settings === 'function' ? settings(app) : settings;
  const gateway = await testGateway({ clients: [shop], ...given }, files);
  const usual = { client_id: 'shop', redirect_uri: `${app}/cb`, response_type: 'code', scope: 'openid' };
  return {
    app,
    gateway,
    client: shop,
    async begin(page, parameters = {}) {
      await page.goto(`${gateway.issuer}/oidc/authorize?${formOf({ ...usual, ...parameters })}`);
      return page;
    },
    /** Waits until the browser is back at the app, and gives the parameters that it brought. */
    async callback(page) {
      await page.waitForURL(`${app}/cb?*`);
      return Object.fromEntries(new URL(page.url()).searchParams);
    },
    close: () => Promise.all([server.close(), gateway.close()]),
  };
}

export const qrRequest = async (page) => fetchRequest(qrCodeOn(await page.content()));
export const linkRequest = async (page) => fetchRequest(await page.getAttribute('#open', 'href'));

/** A phone scans the page's code, and presents a mandate made with `options`. */
export const answerQr = async (page, options) => present(await qrRequest(page), await mandate(options));
