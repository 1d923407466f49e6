// The steps of a reverse proxy.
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
import { SERVER_LIMITS } from '../../server/listen.js';

export interface Upstream {
  host: string;
  port: number;
}

// RFC 9110 §7.6.1.
const HOP_BY_HOP_HEADERS = /^(?:connection|keep-alive|upgrade)$/;

export const omitHeaders = (headers: IncomingHttpHeaders, names: RegExp): IncomingHttpHeaders =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !names.test(name)));

/** Sends a request, with the body of `from` if that is given. */
export async function sendUpstreamRequest(
  options: Upstream & Pick<RequestOptions, 'method' | 'path'> & { headers: IncomingHttpHeaders },
  from?: IncomingMessage,
): Promise<IncomingMessage> {
  const { maxHeaderSize } = SERVER_LIMITS;
  // A new connection each time, since a development server restarts often.
  const sent = request({
    ...options,
    headers: omitHeaders(options.headers, HOP_BY_HOP_HEADERS),
    maxHeaderSize,
    agent: false,
  });
  if (from) from.on('error', (error) => sent.destroy(error)).pipe(sent);
  else sent.end();
  const [answer] = (await once(sent, 'response')) as [IncomingMessage];
  // From here on, whoever reads the answer learns of a fault.
  sent.on('error', () => undefined);
  return answer;
}

export async function pipeResponse(answer: IncomingMessage, res: ServerResponse): Promise<void> {
  res.writeHead(answer.statusCode ?? 502, omitHeaders(answer.headers, HOP_BY_HOP_HEADERS)).flushHeaders();
  await pipeline(answer, res);
}

/** Repeats a WebSocket's handshake to the back end, and joins the two connections if it accepts. */
export async function tunnelWebSocket(
  to: Upstream,
  path: string,
  headers: IncomingHttpHeaders,
  socket: Socket,
  head: Buffer,
): Promise<void> {
  const sent = request({ ...to, path, headers, createConnection: () => connect(to) }).end();
  sent.on('response', ({ statusCode }) => (sent.destroy(), rejectUpgrade(socket, statusCode)));
  const [answer, backend, early] = (await once(sent, 'upgrade')) as [IncomingMessage, Socket, Buffer];
  const lines = answer.rawHeaders.map((part, at) => part + (at % 2 === 0 ? ': ' : '\r\n'));
  socket.write(`HTTP/1.1 101 Switching Protocols\r\n${lines.join('')}\r\n`, 'latin1');
  socket.write(early);
  backend.write(head);
  await Promise.all([pipeline(socket, backend), pipeline(backend, socket)]);
}

export function rejectUpgrade(socket: Socket, status = 502): void {
  socket.end(`HTTP/1.1 ${status} Refused\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`);
}
