// The processes under measurement, all on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';
import { createRootCa } from '../../dist/issuing/certificates.js';
import { newKey } from './company.js';
import { microsOf, PROFILING } from './figures.js';
import { freePort } from './ports.js';

export const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
export const BIN = pathOf('../../dist/cli/main.js');
export const ISSUER = 'https://login.test';
export const CLIENT = {
  client_id: 'shop',
  client_secret: 'a-secret-for-the-benchmark',
  redirect_uris: ['https://shop.test/cb'],
};

export const SIGNING_KEY = newKey();
const PLENTY = 1_000_000_000;
// Replicas with different anchors would each verify the other's sessions from their credentials.
const roots = [];

async function startProcess(args, port, readyPath) {
  const flags = ['--expose-gc', '--import', new URL('probe.js', import.meta.url).href, ...PROFILING];
  const began = performance.now();
  const child = spawn(process.execPath, [...flags, ...args], { stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
  const url = `http://127.0.0.1:${port}`;
  while (!(await fetch(url + readyPath).catch(() => undefined))?.ok) {
    if (child.exitCode !== null) throw new Error(`${args[0]} ended`);
    await sleep(10);
  }
  const ask = async (question) => (child.send(question), (await once(child, 'message'))[0]);
  const cpu = async () => microsOf(await ask('cpu'));
  return {
    url,
    port,
    startMs: performance.now() - began,
    cpu,
    memory: () => ask('memory'),
    /** The microseconds that the process spends while `work` runs. */
    async cpuFor(work) {
      const before = await cpu();
      await work();
      return (await cpu()) - before;
    },
    /** The longest stall of the process's event loop while `work` runs, and what `work` gave. */
    async stallDuring(work) {
      await ask('watch');
      const result = await work();
      return { ...(await ask('stall')), result };
    },
    stop: () => (child.disconnect(), once(child, 'exit')),
  };
}

/** A server in this process, for what the gateway fetches or posts. Gives its address. */
export async function listen(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1').unref();
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

export async function startEmptyServer() {
  const port = await freePort();
  return startProcess([pathOf('empty-server.js'), String(port)], port, '/');
}

/**
 * `lear-gateway serve` with audit records, metrics and rate limits on. What a request needs comes last among `size`
 * clients and anchors and twice as many rules. `more` overlays the settings, and its `trust` the company's.
 */
export async function startGateway(company, { store, size = 10, recheckSeconds = 3600, more = {} }) {
  const port = await freePort();
  const others = (count, make) => Promise.all(Array.from({ length: count - 1 }, (_, index) => make(index)));
  const anchors = await others(
    size,
    async (index) => (await (roots[index] ??= createRootCa({ subject: { commonName: `Root ${index}` } }))).pem,
  );
  const rule = (path) => ({ path, methods: ['POST'], power: { function: 'ProductOffering', action: 'Create' } });
  const clients = [...(await others(size, (index) => ({ ...CLIENT, client_id: `app-${index}` }))), CLIENT];
  const settings = {
    issuer: ISSUER,
    listen: { port },
    store,
    signingKeys: [SIGNING_KEY.privateKey.export({ type: 'pkcs8', format: 'pem' })],
    clients: clients.map((client) => ({ ...client, grant_types: ['authorization_code', 'refresh_token'] })),
    session: { recheckSeconds, accessTokenSeconds: 3600 },
    gate: {
      rules: [...(await others(2 * size, (index) => rule(`/catalog/kind${index}`))), rule('/catalog/productOffering')],
    },
    rateLimit: { authorize: PLENTY, wallet: PLENTY, token: PLENTY, page: PLENTY },
    // One company holds every session, and one address begins every login.
    storeBudget: { organizationMegabytes: 65_536, pendingPercentPerAddress: 100 },
    ...more,
    trust: {
      ...company.trust,
      anchors: [company.save(`${port}.pem`, anchors.join('')), ...company.trust.anchors],
      ...more.trust,
    },
  };
  return startProcess(
    [BIN, 'serve', '--config', company.save(`${port}.json`, JSON.stringify(settings))],
    port,
    '/readyz',
  );
}

export async function startRedis(folder) {
  const port = await freePort();
  const child = spawn('redis-server', ['--port', port, '--bind', '127.0.0.1', '--save', '', '--dir', folder], {
    stdio: 'ignore',
  });
  process.on('exit', () => child.kill('SIGKILL'));
  await once(child, 'spawn');
  const client = new Redis({ host: '127.0.0.1', port, protocol: 2 }).on('error', () => undefined);
  await client.ping();
  return {
    url: `redis://127.0.0.1:${port}`,
    client,
    stop: () => (client.disconnect(), child.kill(), once(child, 'exit')),
  };
}
