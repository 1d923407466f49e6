import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { listen } from '../../src/server/listen.js';

const get = (more = '') => `GET / HTTP/1.1\r\nHost: a\r\n${more}\r\n`;
const LAST = get('Connection: close\r\n');
const chunked = (path, bytes) =>
  `POST ${path} HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n${'1\r\na\r\n'.repeat(bytes)}0\r\n\r\n`;

/** Sends each part by itself on one connection, and counts the answers. That to `/slow` waits until all is sent. */
async function answersTo(parts, onRequest = (req) => req.resume()) {
  let release;
  const sent = new Promise((resolve) => (release = resolve));
  const server = await listen(
    async (req, res) => {
      onRequest(req);
      if (req.method === 'POST') await once(req, 'end');
      if (req.url === '/slow') await sent;
      res.end('a'.repeat(20_000));
    },
    { host: '127.0.0.1', port: 0 },
  );
  const socket = connect({ port: server.port, host: '127.0.0.1', noDelay: true });
  for (const part of parts) {
    await new Promise((resolve) => socket.write(part, resolve));
    for (let turn = 0; turn < 5; turn++) await nextTurn();
  }
  release();
  const text = String(Buffer.concat(await socket.toArray()));
  await server.close();
  return text.split('HTTP/1.1 200').length - 1;
}

test('answers that pile up behind a chunked request all arrive', async () => {
  expect(await answersTo([chunked('/slow', 1), ...Array(5).fill(get().repeat(10)), LAST])).toBe(52);
});

test('a chunked request behind answers that have piled up is read on', async () => {
  const slow = 'GET /slow HTTP/1.1\r\nHost: a\r\n\r\n';
  expect(await answersTo([slow + get().repeat(10) + chunked('/', 1), get(), LAST])).toBe(14);
});

test('few chunks of a body are parsed in one turn of the event loop', async () => {
  const [head, body] = chunked('/', 30_000).split(/(?<=chunked\r\n\r\n)/);
  const turns = [];
  let count = 0;
  const counting = (req) => req.on('data', () => count++ === 0 && setImmediate(() => (turns.push(count), (count = 0))));
  expect(await answersTo([head, body, LAST], counting)).toBe(2);
  expect(turns.reduce((sum, each) => sum + each)).toBe(30_000);
  expect(Math.max(...turns)).toBeLessThan(3000);
});
