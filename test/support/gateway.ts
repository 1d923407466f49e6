import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { parseConfig } from '../../src/config/index.js';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { startGateway } from '../../src/start.js';
import { answerOf, formOf } from './agent.js';
import { BIN } from './cli.js';
import { pki } from './mandates.js';
import { freePort, temporaryFolder } from './servers.js';

/** The usual client. Nothing listens at its addresses: tests read the redirects and do not follow them. */
export const SHOP = {
  client_id: 'shop',
  client_secret: 'a-secret-that-only-tests-know',
  redirect_uris: ['https://shop.test/cb'],
  post_logout_redirect_uris: ['https://shop.test/bye'],
  grant_types: ['authorization_code', 'refresh_token'],
};

export const newKeyPem = (type = 'ec', options = { namedCurve: 'P-256' }) =>
  createKeyPair(type, options).privateKey.export({ type: 'pkcs8', format: 'pem' });

const SIGNING_KEY = newKeyPem();

/**
 * Writes a configuration: `settings` over the usual ones, with `trust` merged. `files` are written beside it, as are
 * root.pem and signing.pem, which are the same for every gateway of one test file.
 */
export async function configure(settings = {}, files = {}) {
  const folder = temporaryFolder();
  const port = await freePort();
  const { root } = await pki();
  const config = {
    issuer: `http://127.0.0.1:${port}`,
    listen: { port },
    clients: [SHOP],
    outbound: { allowPrivate: true },
    ...settings,
    trust: { anchors: ['root.pem'], ...settings.trust },
  };
  const all = { 'root.pem': root.pem, 'signing.pem': SIGNING_KEY, 'config.yaml': JSON.stringify(config), ...files };
  for (const [name, content] of Object.entries(all)) writeFileSync(join(folder.path, name), content);
  return { config, folder, file: join(folder.path, 'config.yaml') };
}

/**
 * `url` is where it listens, and `route` turns an address under the issuer's origin into one there. So replicas, and
 * gateways with an https issuer, are started by giving them an `issuer`.
 */
function handleOf({ config, folder, file }, logs, stop) {
  const { issuer } = config;
  const url = `http://127.0.0.1:${config.listen.port}`;
  const route = (address) => String(address).replace(new URL(issuer).origin, url);
  const send = async (path, init) =>
    answerOf(await fetch(route(issuer.replace(/\/$/, '') + path), { redirect: 'manual', ...init }));
  return {
    issuer,
    url,
    route,
    file,
    folder: folder.path,
    /** Every record so far. */
    logs,
    send,
    post: (path, form, headers) => send(path, { method: 'POST', body: formOf(form), headers }),
    close: () => stop().finally(folder.remove),
  };
}

/** A gateway in this process. `skip(seconds)` moves its clock forward. */
export async function testGateway(settings, files) {
  const written = await configure(settings, files);
  const logs = [];
  const record = (level) => (fields, msg) => logs.push(JSON.parse(JSON.stringify({ level, ...fields, msg })));
  const log = Object.fromEntries(['debug', 'info', 'warn', 'error'].map((level) => [level, record(level)]));
  let ahead = 0;
  const now = () => Date.now() + ahead;
  const running = await startGateway(parseConfig(written.config, { directory: written.folder.path }), { log, now });
  return { ...handleOf(written, logs, running.close), skip: (seconds) => void (ahead += seconds * 1000) };
}

/** A `lear-gateway serve` process, which is `child`. `node` holds flags for Node.js. */
export async function serve(settings, files, { node = [], env = {}, bin = BIN } = {}) {
  const written = await configure(settings, files);
  const child = spawn(process.execPath, [...node, bin, 'serve', '--config', written.file], {
    env: { ...process.env, ...env },
  });
  const exited = once(child, 'close');
  const logs = [];
  let errors = '';
  child.stderr.on('data', (chunk) => (errors += chunk));
  await new Promise((resolve, reject) => {
    exited.then(() => reject(new Error(`serve ended: ${errors}`)), reject);
    createInterface(child.stdout).on('line', (line) => {
      logs.push(JSON.parse(line));
      if (logs.at(-1).msg === 'listening') resolve();
    });
  });
  return { ...handleOf(written, logs, () => (child.kill('SIGKILL'), exited)), child, exited };
}

/** Starts a gateway before the suite's tests and closes it after them. The object is filled in by then. */
export function gatewayFor(start) {
  const gateway = {};
  beforeAll(async () => void Object.assign(gateway, await start()));
  afterAll(() => gateway.close?.());
  return gateway;
}
