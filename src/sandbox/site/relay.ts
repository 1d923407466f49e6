// Helpers with which the `dev --site` reverse proxy forwards HTTP requests and WebSocket connections.
import { once } from 'node:events';
import {
  request,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type RequestOptions,
  type ServerResponse,
} from 'node:http';
import { connect, type Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { HTTP_SERVER_LIMITS } from '../../server/listen.js';

export interface Upstream {
  host: string;
  port: number;
}

// RFC 9110 §7.6.1: a proxy must not forward hop-by-hop headers.
const HOP_BY_HOP_HEADERS = /^(?:connection|keep-alive|upgrade)$/;

export const omitHeaders = (headers: IncomingHttpHeaders, names: RegExp): IncomingHttpHeaders =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !names.test(name)));

/** Sends a request to an upstream server. If `bodySource` is given, its body is streamed as the request body. */
export async function sendUpstreamRequest(
  options: Upstream & Pick<RequestOptions, 'method' | 'path'> & { headers: IncomingHttpHeaders },
  bodySource?: IncomingMessage,
): Promise<IncomingMessage> {
  const { maxHeaderSize } = HTTP_SERVER_LIMITS;
  // Open a new connection for each request, because a development server restarts often.
  const upstreamRequest = request({
    ...options,
    headers: omitHeaders(options.headers, HOP_BY_HOP_HEADERS),
    maxHeaderSize,
    agent: false,
  });
  if (bodySource) bodySource.on('error', (error) => upstreamRequest.destroy(error)).pipe(upstreamRequest);
  else upstreamRequest.end();
  const [response] = (await once(upstreamRequest, 'response')) as [IncomingMessage];
  // Later socket errors also surface on the response stream, where the caller handles them.
  upstreamRequest.on('error', () => undefined);
  return response;
}

export async function pipeResponse(response: IncomingMessage, res: ServerResponse): Promise<void> {
  res.writeHead(response.statusCode ?? 502, omitHeaders(response.headers, HOP_BY_HOP_HEADERS)).flushHeaders();
  await pipeline(response, res);
}

/** Forwards a WebSocket handshake to the back end, and pipes the two sockets together if the back end accepts. */
export async function tunnelWebSocket(
  upstream: Upstream,
  path: string,
  headers: IncomingHttpHeaders,
  socket: Socket,
  head: Buffer,
): Promise<void> {
  const upstreamRequest = request({ ...upstream, path, headers, createConnection: () => connect(upstream) }).end();
  upstreamRequest.on(
    'response',
    ({ statusCode }) => (upstreamRequest.destroy(), rejectWebSocketUpgrade(socket, statusCode)),
  );
  const [response, backend, backendHead] = (await once(upstreamRequest, 'upgrade')) as [
    IncomingMessage,
    Socket,
    Buffer,
  ];
  const lines = response.rawHeaders.map((part, index) => part + (index % 2 === 0 ? ': ' : '\r\n'));
  socket.write(`HTTP/1.1 101 Switching Protocols\r\n${lines.join('')}\r\n`, 'latin1');
  socket.write(backendHead);
  backend.write(head);
  await Promise.all([pipeline(socket, backend), pipeline(backend, socket)]);
}

export function rejectWebSocketUpgrade(socket: Socket, status = 502): void {
  socket.end(`HTTP/1.1 ${status} Refused\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`);
}
