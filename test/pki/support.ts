import { buffer } from 'node:stream/consumers';
import { createSignerTrust } from '../../src/eidas/signer-trust.js';
import { OFFLINE_FETCH } from '../../src/http/outbound.js';
import { createSsrfGuardedFetch } from '../../src/outbound/guarded-fetch.js';
import { Certificate } from '../../src/pki/certificate.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { startServer } from '../support/servers.js';

/** A signer trust with these anchors. By default it checks no revocation and fetches nothing. */
export function trusting(anchors, { outbound = OFFLINE_FETCH, now = Date.now, ...options } = {}) {
  return createSignerTrust(
    {
      anchors: anchors.map(({ der }) => Certificate.fromDer(der)),
      euLists: false,
      crls: [],
      revocation: 'off',
      ...options,
    },
    { now, outbound, telemetry: NOOP_TELEMETRY },
  );
}

/** `valid`, or the reason and the message of the refusal. Any other error fails the test. */
export const outcomeOf = (validation) =>
  validation.then(
    () => 'valid',
    (error) => {
      if (error.name !== 'Refusal') throw error;
      return `${error.reason}: ${error.message}`;
    },
  );

export const x5cOf = (...certificates) => certificates.map(({ der }) => der.toString('base64'));

export const HOUR = 3_600_000;

/** The gateway's outbound client, allowed to reach the tests' loopback servers. */
export const loopback = (timeoutMs = 5000) =>
  createSsrfGuardedFetch({ allowPrivate: true, timeoutMs, ca: [] }, NOOP_TELEMETRY);

/** The real time, which `skip` moves forward. */
export function movableClock() {
  let ahead = 0;
  return Object.assign(() => Date.now() + ahead, { skip: (milliseconds) => void (ahead += milliseconds) });
}

/** Serves `routes[path]`: bytes, or a function of the request's body and the response that may return bytes. */
export async function documentServer() {
  const routes = {};
  const server = await startServer(async (req, res) => {
    const route = routes[req.url];
    if (route === undefined) return res.writeHead(404).end();
    const body = typeof route === 'function' ? await route(await buffer(req), res) : route;
    if (body !== undefined) res.end(body);
  });
  return { ...server, routes, count: (path) => server.requests.filter((each) => each === path).length };
}

export const hang = () => undefined;

export function trickle(_body, res) {
  const timer = setInterval(() => res.write('0'), 50);
  res.on('close', () => clearInterval(timer));
}
