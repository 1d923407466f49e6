import { text } from 'node:stream/consumers';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { eventually } from '../support/servers.js';
import { redirectTo, serversPerTest, wayOut } from './support.js';

const start = serversPerTest();
const get = wayOut();

describe('an answer', () => {
  test('comes with its type, and the request carries what was asked', async () => {
    const { url } = await start(async (req, res) => {
      res.setHeader('content-type', 'text/plain');
      res.end([req.method, req.url, req.headers.accept, req.headers['content-type'], await text(req)].join(' '));
    });
    const answer = await get(`${url}/a?b#c`, { accept: 'x/y', body: { type: 'a/b', bytes: Buffer.from('asked') } });
    expect([answer.contentType, `${answer.body}`]).toEqual(['text/plain', 'POST /a?b x/y a/b asked']);
  });

  test.each([
    [{}, undefined],
    [{ 'cache-control': 'public, max-age=300' }, 300],
    [{ 'cache-control': 'max-age=300', age: '100' }, 200],
    [{ 'cache-control': 'max-age=300', age: '400' }, 0],
    [{ 'cache-control': 'max-age=300, no-cache' }, 0],
    [{ 'cache-control': 'No-Store' }, 0],
    [{ 'cache-control': 's-maxage=300' }, undefined],
  ])('with %j may be kept for %s seconds', async (headers, seconds) => {
    const { url } = await start((_req, res) => res.writeHead(200, headers).end());
    expect((await get(url)).maxAgeSeconds).toBe(seconds);
  });

  test.each([204, 304, 404, 503])('of status %i is a failure that tells the status', async (status) => {
    const { url } = await start((_req, res) => res.writeHead(status).end());
    await expect(get(url)).rejects.toMatchObject({ name: 'OutboundError', responseStatus: status });
  });

  test.each([
    ['is not HTTP', (req) => req.socket.end('rubbish\r\n\r\n')],
    [
      'is cut short',
      (req, res) => res.writeHead(200, { 'content-length': 9 }).write('half', () => req.socket.destroy()),
    ],
    ['is not in its encoding', (_req, res) => res.writeHead(200, { 'content-encoding': 'gzip' }).end('plain')],
    ['has an unknown encoding', (_req, res) => res.writeHead(200, { 'content-encoding': 'gzip, gzip' }).end()],
  ])('that %s is a failure', async (_what, handler) => {
    await expect(get((await start(handler)).url)).rejects.toMatchObject({
      name: 'OutboundError',
      responseStatus: undefined,
    });
  });
});

describe('the time-out', () => {
  const trickle = (_req, res) => {
    const timer = setInterval(() => res.write('.'), 20);
    res.on('close', () => clearInterval(timer));
  };

  test.each([
    ['hangs', () => undefined],
    ['trickles', trickle],
  ])('ends the wait for a server that %s, and the connection', async (_what, handler) => {
    let open = 0;
    const { url } = await start((req, res) => {
      open++;
      req.socket.on('close', () => open--);
      handler(req, res);
    });
    await expect(get(url, { timeoutMs: 300 })).rejects.toThrow('no complete answer within 300 ms');
    await eventually(() => expect(open).toBe(0));
  });
});

describe('the size cap', () => {
  test('admits an answer of just that size', async () => {
    expect((await get((await start((_req, res) => res.end('x'.repeat(1000)))).url)).body).toHaveLength(1000);
  });

  test.each([
    ['announced', (_req, res) => res.writeHead(200, { 'content-length': 1001 }).flushHeaders()],
    ['unannounced and endless', (_req, res) => res.write('x'.repeat(1001))],
  ])('refuses a larger one, %s, without waiting for its end', async (_how, handler) => {
    await expect(get((await start(handler)).url)).rejects.toThrow('larger than 1000 bytes');
  });

  test.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['br', brotliCompressSync],
  ])('holds after %s is undone', async (encoding, pack) => {
    const { url } = await start((req, res) =>
      res.writeHead(200, { 'content-encoding': encoding }).end(pack(Buffer.alloc(Number(req.url.slice(1))))),
    );
    expect((await get(`${url}/1000`)).body).toHaveLength(1000);
    await expect(get(`${url}/1001`)).rejects.toThrow('larger than 1000 bytes');
    await expect(get(`${url}/500000`)).rejects.toThrow('larger than 1000 bytes');
  });
});

describe('redirects', () => {
  test('are followed three times and no more', async () => {
    const { url } = await start((req, res) => {
      const left = Number(req.url.slice(1));
      return left ? redirectTo(`/${left - 1}`)(req, res) : res.end('there');
    });
    expect(`${(await get(`${url}/3`)).body}`).toBe('there');
    await expect(get(`${url}/4`)).rejects.toThrow('redirects more than 3 times');
  });

  test('stay within the origin if the caller asks', async () => {
    const other = await start();
    const { url } = await start(redirectTo(other.url));
    await expect(get(url, { sameOrigin: true })).rejects.toThrow('redirects to another origin');
    expect(other.requests).toEqual([]);
    expect(`${(await get(url)).body}`).toBe('hello');
  });

  test.each([
    [307, 'POST'],
    [303, 'GET'],
  ])('of status %i turn a POST into a %s', async (status, method) => {
    const other = await start((req, res) => res.end(req.method));
    const { url } = await start(redirectTo(other.url, status));
    expect(`${(await get(url, { body: { type: 'a/b', bytes: Buffer.from('x') } })).body}`).toBe(method);
  });

  test('lead to nothing but http and https, and to no password', async () => {
    const other = await start();
    for (const [target, message] of [
      [other.url.replace('http', 'ftp'), 'only http and https'],
      ['data:,hello', 'only http and https'],
      [other.url.replace('//', '//user:secret@'), 'user name or password'],
    ]) {
      await expect(get(target)).rejects.toThrow(message);
      await expect(get((await start(redirectTo(target))).url)).rejects.toThrow(message);
    }
    expect(other.requests).toEqual([]);
  });
});

describe('callers that wait together', () => {
  test('share one request, and a later one makes its own', async () => {
    const { url, requests } = await start();
    const answers = await Promise.all(Array.from({ length: 50 }, () => get(url)));
    expect([new Set(answers.map(({ body }) => `${body}`)), requests.length]).toEqual([new Set(['hello']), 1]);
    await get(url);
    expect(requests).toHaveLength(2);
  });

  test('share nothing when their bodies or rights differ', async () => {
    const { url } = await start((req, res) => req.pipe(res));
    const post = async (bytes) => `${(await get(url, { body: { type: 'a/b', bytes: Buffer.from(bytes) } })).body}`;
    expect(await Promise.all([post('one'), post('two')])).toEqual(['one', 'two']);

    const guarded = wayOut({ allowPrivate: false });
    const results = await Promise.allSettled([guarded(url, { configured: true }), guarded(url)]);
    expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected']);
  });
});

test('a failure is counted, and logged with its host but not its path', async () => {
  const told = [];
  const tell = (...what) => told.push(what);
  const telemetry = {
    log: { ...NOOP_TELEMETRY.log, warn: tell },
    metrics: { ...NOOP_TELEMETRY.metrics, countFetch: tell },
  };
  const { url, port } = await start((_req, res) => res.writeHead(500).end());
  await expect(wayOut({ telemetry })(`${url}/credential/17`)).rejects.toThrow();
  expect(told).toEqual([
    ['test', 'failed'],
    [{ purpose: 'test', host: `127.0.0.1:${port}`, cause: 'the server answered 500' }, 'a fetch failed'],
  ]);
});
