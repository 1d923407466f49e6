import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { throttleSocket } from './throttle-socket.js';

export interface ListeningServer {
  port: number;
  /** Takes no new connection, and resolves when the requests in flight are answered or their time is up. */
  close(): Promise<void>;
}

export const SERVER_LIMITS = {
  // An access token with the credential inside it is larger than Node.js's 16 KB may allow.
  maxHeaderSize: 64 * 1024,
  headersTimeout: 10_000,
  requestTimeout: 30_000,
  // Longer than the 60 seconds of common load balancers, which must be the side that closes.
  keepAliveTimeout: 75_000,
  connectionsCheckingInterval: 2000,
} as const;

export async function listen(
  handler: RequestListener,
  { host, port, drainSeconds = 20 }: { host: string; port: number; drainSeconds?: number },
): Promise<ListeningServer> {
  const sockets = new Set<Socket>();
  let closing: Promise<void> | undefined;

  const server = createServer(SERVER_LIMITS, (req, res) => {
    if (closing) res.setHeader('Connection', 'close');
    if (req.headers['transfer-encoding'] === undefined) return handler(req, res);
    throttleSocket(req.socket);
    // Up to 64 KB came with the headers and are parsed at once. Other sockets are polled between these two callbacks.
    setImmediate(() => setImmediate(handler, req, res));
  });
  server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  await once(server.listen({ host, port, backlog: 4096 }), 'listening');

  async function drain(): Promise<void> {
    const sweeper = setInterval(() => {
      server.closeIdleConnections();
      // Browsers connect ahead of need, and Node.js takes such a connection for a request under way.
      for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
    }, 100);
    const deadline = setTimeout(() => server.closeAllConnections(), drainSeconds * 1000);
    await new Promise((resolve) => server.close(resolve));
    clearInterval(sweeper);
    clearTimeout(deadline);
  }

  return { port: (server.address() as AddressInfo).port, close: () => (closing ??= drain()) };
}

export const formatUrlHost = (address: string): string => (address.includes(':') ? `[${address}]` : address);
