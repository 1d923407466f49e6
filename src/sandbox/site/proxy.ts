// The reverse proxy behind `dev --site`. It performs forward authentication like the sample proxy configurations in
// config/gateways, and is not meant for production.
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { redirect, sendResponse } from '../../http/respond.js';
import { FORWARD_AUTH_PATH } from '../../server/handler.js';
import { HTTP_SERVER_LIMITS } from '../../server/listen.js';
import { hasSitePathPrefix } from '../../sites/site.js';
import {
  sendUpstreamRequest,
  rejectWebSocketUpgrade,
  pipeResponse,
  tunnelWebSocket,
  omitHeaders,
  type Upstream,
} from './relay.js';

export interface DevSiteProxy {
  /** The proxy's origin. The host is `localhost`, so that the site shares no cookies with a gateway on 127.0.0.1. */
  origin: string;
  /** Sets the local URL of the gateway. The proxy holds incoming requests until this method has been called. */
  useGateway(listener: string): void;
  close(): void;
}

const REQUEST_BODY_HEADER_PATTERN = /^(?:content-length|transfer-encoding|expect)$/;
const HEADERS_COPIED_FROM_GATE = /^(?:x-lear-.*|cookie)$/;
const SPOOFABLE_HEADERS = /^(?:x.lear.*|x.forwarded.*|x.original.url|x.rewrite.url|forwarded)$/;

export async function startSiteProxy(options: {
  host: string;
  port: number;
  backendPort: number;
}): Promise<DevSiteProxy> {
  const server = createServer(HTTP_SERVER_LIMITS);
  await once(server.listen(options.port, options.host), 'listening');
  const { origin, host } = new URL(`http://localhost:${(server.address() as AddressInfo).port}`);
  // Connect to `localhost` instead of 127.0.0.1, because some development servers listen only on ::1.
  const backend = { host: 'localhost', port: options.backendPort };
  let resolveGateway: (upstream: Upstream) => void = () => undefined;
  const gateway = new Promise<Upstream>((resolve) => (resolveGateway = resolve));

  const buildForwardedHeaders = (headers: IncomingHttpHeaders): IncomingHttpHeaders => ({
    ...omitHeaders(headers, SPOOFABLE_HEADERS),
    'x-forwarded-host': host,
    'x-forwarded-proto': 'http',
  });

  async function callGate({ method, url, headers }: IncomingMessage): Promise<IncomingMessage> {
    const length = headers['transfer-encoding'] ?? headers['content-length'] ?? '0';
    const originalRequestHeaders = {
      'x-forwarded-method': method,
      'x-forwarded-uri': url,
      'x-forwarded-content-length': length,
    };
    return sendUpstreamRequest({
      ...(await gateway),
      path: FORWARD_AUTH_PATH,
      headers: {
        ...omitHeaders(buildForwardedHeaders(headers), REQUEST_BODY_HEADER_PATTERN),
        ...originalRequestHeaders,
      },
    });
  }

  const buildBackendHeaders = ({ headers }: IncomingMessage, gateResponse: IncomingMessage): IncomingHttpHeaders => ({
    ...omitHeaders(buildForwardedHeaders(headers), HEADERS_COPIED_FROM_GATE),
    ...Object.fromEntries(
      Object.entries(gateResponse.resume().headers).filter(([name]) => HEADERS_COPIED_FROM_GATE.test(name)),
    ),
  });

  async function handleRequest(req: IncomingMessage, res: ServerResponse): Promise<void> {
    const { method, url: path = '' } = req;
    // Redirect other host names to the proxy's origin. Otherwise the login cookie would be set for a different host
    // than the host that the login returns to.
    if (req.headers.host !== host) return redirect(res, origin + (path.startsWith('/') ? path : '/'));
    if (hasSitePathPrefix(req)) {
      return pipeResponse(
        await sendUpstreamRequest(
          { ...(await gateway), method, path, headers: buildForwardedHeaders(req.headers) },
          req,
        ),
        res,
      );
    }
    const gateResponse = await callGate(req);
    if (gateResponse.statusCode !== 200) return pipeResponse(gateResponse, res);
    await pipeResponse(
      await sendUpstreamRequest({ ...backend, method, path, headers: buildBackendHeaders(req, gateResponse) }, req),
      res,
    );
  }

  async function handleUpgrade(req: IncomingMessage, socket: Socket, head: Buffer): Promise<void> {
    if (req.method !== 'GET' || req.headers.upgrade?.toLowerCase() !== 'websocket') {
      return rejectWebSocketUpgrade(socket, 400);
    }
    const gateResponse = await callGate(req);
    if (gateResponse.statusCode !== 200) return rejectWebSocketUpgrade(socket, gateResponse.resume().statusCode);
    await tunnelWebSocket(backend, req.url ?? '/', buildBackendHeaders(req, gateResponse), socket, head);
  }

  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  server.on('request', (req, res) => {
    handleRequest(req, res).catch(() => {
      if (res.headersSent) res.destroy();
      else {
        sendResponse(
          res,
          502,
          'text/plain',
          `Nothing answers on port ${backend.port}. Start your site there, then reload.\n`,
        );
      }
    });
  });
  server.on('upgrade', (req, socket: Socket, head) => {
    socket.on('error', () => socket.destroy());
    handleUpgrade(req, socket, head).catch(() => socket.destroy());
  });

  return {
    origin,
    useGateway(listener) {
      const { hostname, port } = new URL(listener);
      resolveGateway({ host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || 80) });
    },
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
