// What the tests of sources, outages and back-channel logout share.
import { randomUUID } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { Redis } from 'ioredis';
import { issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { SHOP } from '../support/gateway.js';
import { check } from '../support/login.js';
import { pki } from '../support/mandates.js';
import { eventually, startServer } from '../support/servers.js';
import { decode } from '../support/wallet.js';

export const OPEN_GATE = { rules: [{ path: '/', allow: 'authenticated' }] };

export const down = (_req, res) => res.writeHead(500).end();
export const silent = () => undefined;

/** What the gate says of a login: `200`, or the status and the reason. */
export async function gateSays(gateway, { tokens }) {
  const { status, json } = await check(gateway, tokens.access_token, 'GET', '/');
  return status === 200 ? '200' : `${status} ${json.reason}`;
}

export const untilGateSays = (gateway, login, expected) =>
  eventually(async () => expect(await gateSays(gateway, login)).toBe(expected));

/** Closes, after each test, whatever was passed through the function that this gives. */
export function closing() {
  let opened = [];
  afterEach(async () => {
    for (const each of opened.reverse()) await (each.close ?? each.stop)();
    opened = [];
  });
  return async (starting) => opened[opened.push(await starting) - 1];
}

/** An app that takes logout tokens. `client` is its registration, and `answerWith` sets what it answers. */
export async function receiver(client = SHOP) {
  let answer;
  const received = [];
  const server = await startServer(async (req, res) => {
    const token = new URLSearchParams(await text(req)).get('logout_token');
    const entry = { token, ...decode(token), req, at: Date.now() };
    received.push(entry);
    if (answer) answer(req, res);
    else res.end();
  });
  const of = ({ claims }) => received.filter((each) => each.claims.sid === claims.sid);
  return {
    ...server,
    client: { ...client, backchannel_logout_uri: `${server.url}/logout?tenant=1` },
    received,
    of,
    answerWith: (given) => void (answer = given),
    /** Waits until it has been sent this many tokens for a login, and gives them. */
    told: (login, times = 1) => eventually(() => (expect(of(login)).toHaveLength(times), of(login))),
  };
}

/** A server for the test root's CRL. `seal()` issues a certificate that names it, and has `revoke()`. */
export async function crlServer({ lastsMs = 3_600_000, now = Date.now } = {}) {
  const { root } = await pki();
  const revoked = [];
  let handler;
  const server = await startServer(async (req, res) => {
    if (handler) return handler(req, res);
    res.end((await issueCrl(root, { revoked, nextUpdate: now() + lastsMs })).der);
  });
  return {
    ...server,
    answerWith: (given) => void (handler = given),
    async seal(options = {}, issue = issueSealCertificate) {
      const issued = await issue(root, { crlUrls: [`${server.url}/root.crl`], ...options });
      return { ...issued, revoke: () => void revoked.push(issued) };
    },
  };
}

/** `about(text)` gives the commands so far that name it in a key, each as its name and that key. */
export async function watchCommands(redis) {
  const client = new Redis({ host: '127.0.0.1', port: redis.port, protocol: 2 });
  const monitor = await client.monitor();
  const seen = [];
  monitor.on('monitor', (_time, [name, ...rest], from) => {
    if (from !== 'lua') seen.push(`${name} ${name === 'eval' ? rest[2] : rest[0]}`);
  });
  return {
    async about(text) {
      const mark = randomUUID();
      await client.echo(mark);
      await eventually(() => expect(seen).toContain(`echo ${mark}`));
      return seen.filter((command) => command.includes(text));
    },
    close: () => [monitor, client].forEach((each) => each.disconnect()),
  };
}
