import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { throttleSocketReads } from './throttle-socket.js';

export interface ListeningServer {
  port: number;
  /** Stops accepting connections. Resolves when the requests in flight have finished or `drainSeconds` has elapsed. */
  close(): Promise<void>;
}

export const HTTP_SERVER_LIMITS = {
  // An access token that embeds the credential can exceed Node.js's default header limit of 16 KB.
  maxHeaderSize: 64 * 1024,
  headersTimeout: 10_000,
  requestTimeout: 30_000,
  // Longer than the 60-second idle timeout of common load balancers, so that the load balancer closes idle connections
  // first.
  keepAliveTimeout: 75_000,
  connectionsCheckingInterval: 2000,
} as const;

export async function listen(
  handler: RequestListener,
  { host, port, drainSeconds = 20 }: { host: string; port: number; drainSeconds?: number },
): Promise<ListeningServer> {
  const sockets = new Set<Socket>();
  let closing: Promise<void> | undefined;

  const server = createServer(HTTP_SERVER_LIMITS, (req, res) => {
    if (closing) res.setHeader('Connection', 'close');
    if (req.headers['transfer-encoding'] === undefined) return handler(req, res);
    throttleSocketReads(req.socket);
    // Up to 64 KB of the body arrived with the headers and is parsed at once. Defer the handler by two `setImmediate`
    // calls, so that the event loop polls other sockets in between.
    setImmediate(() => setImmediate(handler, req, res));
  });
  server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  await once(server.listen({ host, port, backlog: 4096 }), 'listening');

  async function drain(): Promise<void> {
    const idleCloser = setInterval(() => {
      server.closeIdleConnections();
      // Close connections that have sent nothing. Browsers preconnect, and Node.js does not count such a connection as
      // idle.
      for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
    }, 100);
    const deadline = setTimeout(() => server.closeAllConnections(), drainSeconds * 1000);
    await new Promise((resolve) => server.close(resolve));
    clearInterval(idleCloser);
    clearTimeout(deadline);
  }

  return { port: (server.address() as AddressInfo).port, close: () => (closing ??= drain()) };
}

export const bracketIfIpv6 = (address: string): string => (address.includes(':') ? `[${address}]` : address);
