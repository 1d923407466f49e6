import { createSsrfGuardedFetch } from '../../src/outbound/guarded-fetch.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { startServer } from '../support/servers.js';

/**
 * The guarded fetch on a made-up network: no proxy unless `env` names one, and no DNS. `names` resolve to loopback and
 * others to nothing, so even a broken guard could reach only the test's own servers.
 */
export function wayOut({ env = {}, names = [], telemetry = NOOP_TELEMETRY, ...options } = {}) {
  const lookups = [];
  async function resolve(name) {
    lookups.push(name);
    if (![...names, 'localhost'].includes(name)) throw new Error(`getaddrinfo ENOTFOUND ${name}`);
    return [{ address: '127.0.0.1', family: 4 }];
  }
  const settings = { allowPrivate: true, timeoutMs: 20_000, ca: [], ...options };
  const outbound = createSsrfGuardedFetch(settings, telemetry, { env, resolve });
  return Object.assign((url, more) => outbound({ url, purpose: 'test', maxBytes: 1000, ...more }), { lookups });
}

/** Gives a function that starts servers, which are closed after each test. */
export function serversPerTest() {
  const servers = [];
  afterEach(() => Promise.all(servers.splice(0).map((server) => server.close())));
  return async (handler = (_req, res) => res.end('hello')) => {
    servers.push(await startServer(handler));
    return servers.at(-1);
  };
}

export const redirectTo =
  (location, status = 302) =>
  (_req, res) =>
    res.writeHead(status, { location }).end();
