// `node bench/cookie.js [sessions]`: a site's cookie check, beside a token's at the same gateway and oauth2-proxy's own.
import { createKeyPair } from '../dist/jws/key-pair.js';
import { createCompany } from './lib/company.js';
import { inParallel, median, printTable, progress, repeated } from './lib/figures.js';
import { askGate, authorize, call, CONNECTIONS, logIn, readCookies } from './lib/load.js';
import { hasOauth2Proxy, OAUTH2_PROXY, startOauth2Proxy } from './lib/oauth2-proxy.js';
import { CLIENT, startGateway, startRedis } from './lib/servers.js';
import { inTurns } from './lib/turns.js';

const SESSIONS = Number(process.argv[2] ?? 1000);
const HOST = 'wiki.test';
const SITE = `https://${HOST}`;
// The back end's own, which the gate hands back.
const OTHER_COOKIE = 'theme=dark';

const pem = (...given) => createKeyPair(...given).privateKey.export({ type: 'pkcs8', format: 'pem' });
const company = await createCompany();
const redis = await startRedis(company.folder);
const gateway = await startGateway(company, {
  store: redis.url,
  more: {
    signingKeys: [pem(), pem('rsa', { modulusLength: 2048 })],
    clients: [{ ...CLIENT, resources: [SITE], defaultResource: SITE }, OAUTH2_PROXY],
    gate: {
      sites: [{ origin: SITE }],
      rules: [{ path: '/catalog/productOffering', power: { function: 'ProductOffering', action: 'Create' } }],
    },
  },
});

/** Logs in at a server that plays the client itself, and gives the cookies that it ends with. */
async function cookieFrom(server, path, status) {
  const headers = { 'x-forwarded-host': HOST };
  const begun = await call(server, path, status, headers);
  const { pathname, search } = new URL(await authorize(() => gateway, company.newEmployee(), begun.location));
  return readCookies(await call(server, pathname + search, status, { ...headers, cookie: readCookies(begun) }));
}

async function contestant(name, server, obtain, asking) {
  const lines = [];
  await inParallel(SESSIONS, CONNECTIONS, async () => lines.push(await obtain()));
  const file = company.save(name, lines.join('\n'));
  await askGate(server, file, 4, asking);
  return { name, bytes: lines[0].length, load: [server, () => askGate(server, file, 1, asking)] };
}

progress('Logging in');
const asCookie = { host: HOST, header: 'Cookie', prefix: `${OTHER_COOKIE}; ` };
const newToken = () => logIn(() => gateway, company.newEmployee());
const peer = hasOauth2Proxy ? await startOauth2Proxy(gateway) : undefined;
const contestants = [
  await contestant('Cookie check', gateway, () => cookieFrom(gateway, '/_lear/login', 303), asCookie),
  await contestant('Token check at the site', gateway, newToken, { host: HOST, cookie: OTHER_COOKIE }),
  await contestant('Token check at an API', gateway, newToken),
];
if (peer) {
  const obtain = () => cookieFrom(peer, '/oauth2/start', 302);
  contestants.push(
    await contestant("oauth2-proxy's cookie check", peer, obtain, { ...asCookie, path: '/oauth2/auth' }),
  );
} else {
  progress('oauth2-proxy is left out: it needs Linux and .ci/install-tools');
}

const runs = await repeated(() => (progress('Measuring'), inTurns(contestants.map(({ load }) => load))));
await Promise.all([peer?.stop(), gateway.stop()]);
await redis.stop();

printTable([
  ['Work', 'CPU µs', 'Bytes sent', 'Cookie check / this', 'Runs'],
  ...contestants.map(({ name, bytes }, index) => {
    const ratios = runs.map((run) => run[0].micros / run[index].micros);
    const micros = median(runs.map((run) => run[index].micros)).toFixed(1);
    return [name, micros, bytes, median(ratios).toFixed(2), ratios.map((ratio) => ratio.toFixed(2)).join(' ')];
  }),
]);
