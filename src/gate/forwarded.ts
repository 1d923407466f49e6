// The request that a proxy is asking about.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { BearerRequest } from '../tokens/bearer.js';
import { MAX_HOST_LENGTH, readHost, readPort } from './host.js';
import { withoutQuery } from './path.js';
import type { GateRequest } from './select.js';

export interface ForwardedRequest extends GateRequest, BearerRequest {
  /** The path with its query. */
  target?: string;
  /** Why the proxy's account of the request cannot be used. */
  fault: string | undefined;
}

type Header = string | undefined;

/** What a proxy says of the request. */
interface Account {
  method: Header;
  scheme: Header;
  host: Header;
  target: string;
  fault: string | undefined;
}

/** ingress-nginx asks here, with the name of its server appended. */
export const INGRESS_PATH = '/gate/ingress-nginx/';

const ORIGINAL_URL = /^(https?):\/\/([^/ ]*)(\/[^ ]*)$/;

/** Whether X-Original-URL names another host than X-Forwarded-Host. Some proxies leave the port out of one of them. */
function hostsDisagree(original: Header, host: Header): boolean {
  const authority = /^[a-z]+:\/\/([^/?#]*)/i.exec(original ?? '')?.[1];
  if (authority === undefined || host === undefined) return false;
  const [port, otherPort] = [readPort(authority), readPort(host)];
  return readHost(authority) !== readHost(host) || (port ?? otherPort) !== (otherPort ?? port);
}

function faultInHeaders(headers: IncomingHttpHeaders, method: Header, uri: Header): string | undefined {
  const original = headers['x-original-url'] as Header;
  const originalMethod = headers['x-original-method'] as Header;
  // Then either pair could be the caller's own.
  if (
    original &&
    originalMethod &&
    (originalMethod !== method || (ORIGINAL_URL.exec(original)?.[3] ?? original) !== uri)
  ) {
    return `X-Original-URL is not read here. ingress-nginx has to ask at ${INGRESS_PATH}$host.`;
  }
  if (hostsDisagree(original, headers['x-forwarded-host'] as Header)) {
    return 'X-Original-URL names another host than X-Forwarded-Host.';
  }
  if (!method || !uri) return 'The proxy has to send X-Forwarded-Method and X-Forwarded-Uri.';
  // node:http joins repeated headers with commas, and the second could hide in the first one's query.
  return uri.includes(', /') ? 'The proxy sent more than one X-Forwarded-Uri.' : undefined;
}

function inForwardedHeaders({ headers }: IncomingMessage): Account {
  const method = headers['x-forwarded-method'] as Header;
  const uri = headers['x-forwarded-uri'] as Header;
  const scheme = headers['x-forwarded-proto'] as Header;
  const host = headers['x-forwarded-host'] as Header;
  return { method, scheme, host, target: uri ?? '', fault: faultInHeaders(headers, method, uri) };
}

/** Envoy repeats the request, with its path appended to the gate's. */
function inOwnRequest({ method, headers }: IncomingMessage, target: string): Account {
  const uri = headers['x-forwarded-uri'] as Header;
  // A stray slash in another proxy's configuration would otherwise give every request the rule for "/".
  const stray = withoutQuery(target) === '/' && uri !== undefined && withoutQuery(uri) !== '/';
  const fault = stray ? "X-Forwarded-Uri is read only at the gate's own address, which has no final slash." : undefined;
  return { method, scheme: headers['x-forwarded-proto'] as Header, host: headers.host, target, fault };
}

function inOriginalHeaders({ headers }: IncomingMessage, server: string): Account {
  const method = headers['x-original-method'] as Header;
  const [, scheme, host, target = ''] = ORIGINAL_URL.exec((headers['x-original-url'] as Header) ?? '') ?? [];
  const name = readHost(host);
  let fault: string | undefined;
  if (!method || !target) fault = 'The proxy has to send X-Original-Method and one X-Original-URL.';
  // The URL has the caller's Host header, but nginx picks its server by the request line where that names a host.
  else if (!name || name !== readHost(server)) {
    fault = "The host in X-Original-URL is not the one in the gate's address.";
  }
  return { method, scheme, host, target, fault };
}

/** Proxies pass on a caller's own headers, so only the address that was asked decides which are believed. */
function accountOf(req: IncomingMessage, prefix: string): Account {
  const { url = '' } = req;
  if (url.startsWith(INGRESS_PATH)) return inOriginalHeaders(req, url.slice(INGRESS_PATH.length));
  return url[prefix.length] === '/' ? inOwnRequest(req, url.slice(prefix.length)) : inForwardedHeaders(req);
}

export function forwardedRequest(req: IncomingMessage, prefix: string): ForwardedRequest {
  const { headers } = req;
  const { method = '', scheme = 'https', host, target, fault } = accountOf(req, prefix);
  const path = withoutQuery(target);
  const { authorization, dpop } = headers;
  const url = dpop === undefined ? '' : addressOf(scheme, host ?? headers.host, path);
  return { method, host, path, target, headers, authorization, dpop, url, fault };
}

/** The address that a DPoP proof has to name. Empty if a part could smuggle in another, such as a host with a path. */
export function addressOf(scheme: string, host: Header, path: string): string {
  const plain = host !== undefined && host.length <= MAX_HOST_LENGTH && /^[\w.:[\]-]+$/.test(host);
  // Traefik reports a WebSocket's handshake as ws or wss. It is an HTTP request all the same (RFC 6455 §4.1).
  const httpScheme = scheme.replace(/^ws/i, 'http');
  return plain && /^https?$/i.test(httpScheme) ? `${httpScheme}://${host}${path}` : '';
}
