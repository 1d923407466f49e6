// The request's line, its headers and its framing.
import { once } from 'node:events';
import { connect } from 'node:net';
import { INPUT_LIMITS } from '../../../dist/common/limits.js';
import { HTTP_SERVER_LIMITS } from '../../../dist/server/listen.js';
import { CLIENT } from '../../lib/servers.js';
import { fill, numbered } from '../caller.js';

const HEAD = HTTP_SERVER_LIMITS.maxHeaderSize - 1000;
const AUTHORIZE = `/oidc/authorize?client_id=shop&response_type=code&scope=openid&redirect_uri=${CLIENT.redirect_uris[0]}`;

export const settings = () => ({ trustedProxies: ['loopback', 'uniquelocal'] });

const header = (name, path, make) => ({
  name,
  prepare({ share, caller }) {
    const headers = make(share * HEAD);
    return () => caller.send(path, { headers });
  },
});

const pageCookies = (name, make) => ({
  name,
  async prepare({ share, caller }) {
    const { page, cookie } = await caller.begin();
    const headers = { cookie: `${make(share * HEAD)}; ${cookie}` };
    return () => caller.send(page, { headers });
  },
});

/** Bytes that no HTTP client would write, and then a plain request, whose answer shows that all were read. */
const raw = (name, make) => ({
  name,
  async prepare({ share, caller }) {
    const socket = connect(caller.gateway.port, '127.0.0.1');
    const bytes = `${make(share)}GET /healthz HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n`;
    await once(socket, 'connect');
    return async () => {
      socket.write(bytes);
      return { status: Buffer.concat(await socket.toArray()).toString('latin1', 9, 12) };
    };
  },
});

const inChunks = (path) => (share) =>
  `POST ${path} HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n${'1\r\na\r\n'.repeat(share * INPUT_LIMITS.presentationBodyBytes)}0\r\n\r\n`;

let network = 0;
const session = (index) => `__Secure-lear_session_${index}=${index.padStart(22, 'a')}.${'b'.repeat(43)};`;

export const cases = [
  pageCookies('cookies without a value', (length) => fill('a;', length)),
  pageCookies('cookies with bad escapes', (length) => numbered((index) => `${index}=%;`, length)),
  header('session cookies at authorize', AUTHORIZE, (length) => ({ cookie: numbered(session, length) })),
  header('session cookies at logout', '/oidc/logout', (length) => ({ cookie: numbered(session, length) })),
  header('Accept-Language', '/login/none', (length) => ({ 'accept-language': fill(';q=', length) })),
  header('X-Forwarded-For of trusted hops', AUTHORIZE, (length) => {
    const prefix = `fd${(network++ % 256).toString(16).padStart(2, '0')}`;
    const hop = (index) => `${prefix}::${parseInt(index, 36).toString(16)},`;
    return { 'x-forwarded-for': numbered(hop, length).slice(0, -1) };
  }),
  header('X-Forwarded-For of one hop', AUTHORIZE, (length) => ({ 'x-forwarded-for': `[${fill(']:1', length)}x` })),
  header('a bearer token of empty objects', '/oidc/userinfo', (length) => ({
    authorization: `Bearer ${Buffer.from(`{"a":[${fill('{},', length * 0.74)}0]}`).toString('base64url')}.e30.a`,
  })),
  {
    name: 'a path of escapes',
    prepare:
      ({ share, caller }) =>
      () =>
        caller.send(`/login/${fill('%41', share * HEAD)}/status`),
  },
  raw('empty headers', (share) => `GET /healthz HTTP/1.1\r\nHost: a\r\n${fill('a:\r\n', share * HEAD)}\r\n`),
  raw('a body in chunks of one byte', inChunks('/oidc/token')),
  raw('such a body that nothing reads', inChunks('/healthz')),
];
