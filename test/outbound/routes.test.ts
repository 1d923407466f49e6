import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { connect } from 'node:net';
import { describeWith } from '../support/needs.js';
import { makeTlsFiles, TLS_NAME } from '../support/redis.js';
import { temporaryFolder } from '../support/servers.js';
import { redirectTo, serversPerTest, wayOut } from './support.js';

const start = serversPerTest();
const NOT_PUBLIC = 'not public, and outbound.allowPrivate is off';

describe('a private address', () => {
  const guarded = () => wayOut({ allowPrivate: false, names: ['lists.example.test'] });

  test.each(['127.0.0.1', 'localhost', '2130706433', '0x7f.1', '[::ffff:127.0.0.1]', 'lists.example.test'])(
    'written as %s is not asked',
    async (host) => {
      const { port, requests } = await start();
      await expect(guarded()(`http://${host}:${port}`)).rejects.toThrow(NOT_PUBLIC);
      expect(requests).toEqual([]);
    },
  );

  test('is checked by the same DNS lookup that the connection uses', async () => {
    const { port } = await start();
    const [open, closed] = [wayOut({ names: ['lists.example.test'] }), guarded()];
    await open(`http://lists.example.test:${port}`);
    await expect(closed(`http://lists.example.test:${port}`)).rejects.toThrow(NOT_PUBLIC);
    expect([open.lookups, closed.lookups]).toEqual([['lists.example.test'], ['lists.example.test']]);
  });

  test('is asked if the operator configured it, over a connection that nobody else may borrow', async () => {
    const { port, requests } = await start();
    const get = guarded();
    await get(`http://lists.example.test:${port}/configured`, { configured: true });
    await expect(get(`http://lists.example.test:${port}/stranger`)).rejects.toThrow(NOT_PUBLIC);
    expect(requests).toEqual(['/configured']);
  });

  test('is not reached by a redirect from a configured one', async () => {
    const other = await start();
    const { url } = await start(redirectTo(other.url));
    await expect(guarded()(url, { configured: true })).rejects.toThrow(NOT_PUBLIC);
    expect(other.requests).toEqual([]);
  });
});

describe('a proxy', () => {
  const answerAsProxy = (req, res) => res.end(req.headers['proxy-authorization'] ?? 'proxied');

  test.each(['http_proxy', 'HTTP_PROXY'])('named by %s is asked, though its own address is private', async (name) => {
    const proxy = await start(answerAsProxy);
    const get = wayOut({ allowPrivate: false, env: { [name]: `127.0.0.1:${proxy.port}` } });
    expect(`${(await get('http://lists.example.test/a.crl')).body}`).toBe('proxied');
    expect(proxy.requests).toEqual(['http://lists.example.test/a.crl']);
  });

  test('gets the password in its URL', async () => {
    const proxy = await start(answerAsProxy);
    const get = wayOut({ env: { http_proxy: proxy.url.replace('//', '//user:p%40ss@') } });
    expect(`${(await get('http://lists.example.test/')).body}`).toBe(`Basic ${btoa('user:p@ss')}`);
  });

  test('is passed by for loopback and for what no_proxy names', async () => {
    const [proxy, { port, requests }] = [await start(answerAsProxy), await start()];
    const get = wayOut({ names: ['lists.example.test'], env: { http_proxy: proxy.url, NO_PROXY: '.example.test' } });
    for (const host of ['127.0.0.1', 'localhost', 'lists.example.test']) await get(`http://${host}:${port}`);
    expect([proxy.requests.length, requests.length]).toEqual([0, 3]);
  });

  test('is not asked for a name that is local, or that resolves here to a private address', async () => {
    const proxy = await start(answerAsProxy);
    const get = wayOut({ allowPrivate: false, names: ['lists.example.test'], env: { http_proxy: proxy.url } });
    for (const host of ['intranet', 'lists.example.test']) {
      await expect(get(`http://${host}:${proxy.port}/`)).rejects.toThrow(NOT_PUBLIC);
    }
    expect(proxy.requests).toEqual([]);
  });
});

describeWith({ tools: ['openssl'] }, 'https', () => {
  const tunnels = [];
  let folder, ca, server, proxy, url;

  beforeAll(async () => {
    folder = temporaryFolder();
    const files = await makeTlsFiles(folder.path);
    ca = [readFileSync(files.cert, 'utf8')];
    server = createHttpsServer({ cert: ca[0], key: readFileSync(files.key) }, (req, res) => {
      res.setHeader('connection', 'close');
      return req.url === '/down' ? redirectTo(url.replace('https', 'http'))(req, res) : res.end('secure');
    });
    proxy = createHttpServer().on('connect', (req, socket) => {
      tunnels.push(req.url);
      const onward = connect(server.address().port, '127.0.0.1').on('error', () => socket.destroy());
      socket.on('error', () => onward.destroy()).write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(onward).pipe(socket);
    });
    for (const each of [server, proxy]) await once(each.listen(0, '127.0.0.1'), 'listening');
    url = `https://${TLS_NAME}:${server.address().port}`;
  });
  afterAll(() => {
    for (const each of [server, proxy]) each.close().closeAllConnections();
    folder.remove();
  });

  test('needs a certificate from a known authority, for the name that was asked', async () => {
    const names = [TLS_NAME, 'other.example.test'];
    await expect(wayOut({ names })(url)).rejects.toThrow('self-signed certificate');
    await expect(wayOut({ names, ca })(url.replace(...names))).rejects.toThrow('does not match');
    expect(`${(await wayOut({ names, ca })(url)).body}`).toBe('secure');
  });

  test('is not left by a redirect', async () => {
    await expect(wayOut({ names: [TLS_NAME], ca })(`${url}/down`)).rejects.toThrow('from https to http');
  });

  test('goes through a tunnel at https_proxy, with the same authorities', async () => {
    const env = { https_proxy: `http://127.0.0.1:${proxy.address().port}` };
    expect(`${(await wayOut({ allowPrivate: false, ca, env })(url)).body}`).toBe('secure');
    expect(tunnels).toEqual([new URL(url).host]);
    await expect(wayOut({ env })(url)).rejects.toThrow('self-signed certificate');
  });
});
