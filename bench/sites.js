// `node bench/sites.js [sites]`: memory, start-up and the CPU of a check with many sites, beside the same with ten.
import { createCompany } from './lib/company.js';
import { inParallel, printMachine, printRatios, printTable, progress, repeated } from './lib/figures.js';
import { askGate, authorize, call, CONNECTIONS, readCookies } from './lib/load.js';
import { startGateway } from './lib/servers.js';
import { inTurns } from './lib/turns.js';

const [FEW, MANY] = [10, Number(process.argv[2] ?? 200)];
const SESSIONS = 200;
const CREATE = { function: 'ProductOffering', action: 'Create' };

const company = await createCompany();

const listRules = (host) => [
  { host, path: '/public', allow: 'anyone' },
  { host, path: '/internal', allow: 'nobody' },
  { host, path: '/catalog/productOffering', methods: ['POST'], power: CREATE },
  { host, path: '/', allow: 'authenticated' },
];

/** Logs a new employee in at a site, and returns the session cookie. */
async function logInAtSite(gateway, host) {
  const headers = { 'x-forwarded-host': host };
  const begun = await call(gateway, '/_lear/login', 303, headers);
  const { pathname, search } = new URL(await authorize(() => gateway, company.newEmployee(), begun.location));
  return readCookies(await call(gateway, pathname + search, 303, { ...headers, cookie: readCookies(begun) }));
}

/** Starts a gateway with four rules for each site. The checks go to the site whose rules come last. */
async function startWithSites(count) {
  progress(`Starting with ${count} sites`);
  const hosts = Array.from({ length: count }, (_, index) => `site-${index}.test`);
  const gate = { sites: hosts.map((host) => ({ origin: `https://${host}` })), rules: hosts.flatMap(listRules) };
  const gateway = await startGateway(company, { store: 'memory', more: { gate } });
  const [startMicros, idle] = [await gateway.cpu(), await gateway.memory()];

  const host = hosts.at(-1);
  const cookies = [];
  await inParallel(SESSIONS, CONNECTIONS, async () => cookies.push(await logInAtSite(gateway, host)));
  const file = company.save(`cookies-${count}`, cookies.join('\n'));
  const check = (seconds) => askGate(gateway, file, seconds, { host, header: 'Cookie', prefix: 'theme=dark; ' });
  await check(3);
  return { count, gateway, startMicros, idle, load: [gateway, () => check(1)] };
}

const setups = [await startWithSites(FEW), await startWithSites(MANY)];
const runs = await repeated(() => (progress('Measuring'), inTurns(setups.map(({ load }) => load))));
for (const setup of setups) setup.loaded = await setup.gateway.memory();
await Promise.all(setups.map(({ gateway }) => gateway.stop()));

const MEGABYTE = 1024 * 1024;
const FIGURES = {
  'Resident memory when ready, MB': ({ idle }) => idle.rss / MEGABYTE,
  'Heap in use when ready, MB': ({ idle }) => idle.heapUsed / MEGABYTE,
  'Resident memory after the checks, MB': ({ loaded }) => loaded.rss / MEGABYTE,
  'CPU until ready, ms': ({ startMicros }) => startMicros / 1000,
};
printTable([
  ['Figure', ...setups.map(({ count }) => `${count} sites`), 'Ratio'],
  ...Object.entries(FIGURES).map(([name, read]) => {
    const [few, many] = setups.map(read);
    return [name, few.toFixed(0), many.toFixed(0), (many / few).toFixed(2)];
  }),
]);
printRatios(
  'CPU for a cookie check',
  [[`${MANY} sites / ${FEW} sites`, 'many', 'few']],
  runs.map(([few, many]) => ({ few: few.micros, many: many.micros })),
);
printMachine();
