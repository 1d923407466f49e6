// The request that a proxy is asking about.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { BearerRequest } from '../tokens/bearer.js';
import { MAX_HOST_LENGTH, parseHost, readPort } from './host.js';
import { stripQuery } from './path.js';
import type { GateRequest } from './select.js';

export interface ForwardedRequest extends GateRequest, BearerRequest {
  /** The path with its query. */
  target?: string;
  /** Why the proxy's account of the request cannot be used. */
  issue: string | undefined;
}

type HeaderValue = string | undefined;

/** What a proxy says of the request. */
interface OriginalRequest {
  method: HeaderValue;
  scheme: HeaderValue;
  host: HeaderValue;
  target: string;
  issue: string | undefined;
}

/** ingress-nginx asks here, with the name of its server appended. */
export const INGRESS_PATH = '/gate/ingress-nginx/';

const ORIGINAL_URL_PATTERN = /^(https?):\/\/([^/ ]*)(\/[^ ]*)$/;

/** Whether X-Original-URL names another host than X-Forwarded-Host. Some proxies leave the port out of one of them. */
function hostsDisagree(original: HeaderValue, host: HeaderValue): boolean {
  const authority = /^[a-z]+:\/\/([^/?#]*)/i.exec(original ?? '')?.[1];
  if (authority === undefined || host === undefined) return false;
  const [port, otherPort] = [readPort(authority), readPort(host)];
  return parseHost(authority) !== parseHost(host) || (port ?? otherPort) !== (otherPort ?? port);
}

function findForwardedHeaderIssue(
  headers: IncomingHttpHeaders,
  method: HeaderValue,
  uri: HeaderValue,
): string | undefined {
  const original = headers['x-original-url'] as HeaderValue;
  const originalMethod = headers['x-original-method'] as HeaderValue;
  // Then either pair could be the caller's own.
  if (
    original &&
    originalMethod &&
    (originalMethod !== method || (ORIGINAL_URL_PATTERN.exec(original)?.[3] ?? original) !== uri)
  ) {
    return `X-Original-URL is not read here. ingress-nginx has to ask at ${INGRESS_PATH}$host.`;
  }
  if (hostsDisagree(original, headers['x-forwarded-host'] as HeaderValue)) {
    return 'X-Original-URL names another host than X-Forwarded-Host.';
  }
  if (!method || !uri) return 'The proxy has to send X-Forwarded-Method and X-Forwarded-Uri.';
  // node:http joins repeated headers with commas, and the second could hide in the first one's query.
  return uri.includes(', /') ? 'The proxy sent more than one X-Forwarded-Uri.' : undefined;
}

function readXForwardedHeaders({ headers }: IncomingMessage): OriginalRequest {
  const method = headers['x-forwarded-method'] as HeaderValue;
  const uri = headers['x-forwarded-uri'] as HeaderValue;
  const scheme = headers['x-forwarded-proto'] as HeaderValue;
  const host = headers['x-forwarded-host'] as HeaderValue;
  return { method, scheme, host, target: uri ?? '', issue: findForwardedHeaderIssue(headers, method, uri) };
}

/** Envoy repeats the request, with its path appended to the gate's. */
function readEnvoyRequest({ method, headers }: IncomingMessage, target: string): OriginalRequest {
  const uri = headers['x-forwarded-uri'] as HeaderValue;
  // A stray slash in another proxy's configuration would otherwise give every request the rule for "/".
  const stray = stripQuery(target) === '/' && uri !== undefined && stripQuery(uri) !== '/';
  const issue = stray ? "X-Forwarded-Uri is read only at the gate's own address, which has no final slash." : undefined;
  return { method, scheme: headers['x-forwarded-proto'] as HeaderValue, host: headers.host, target, issue };
}

function readXOriginalHeaders({ headers }: IncomingMessage, server: string): OriginalRequest {
  const method = headers['x-original-method'] as HeaderValue;
  const [, scheme, host, target = ''] =
    ORIGINAL_URL_PATTERN.exec((headers['x-original-url'] as HeaderValue) ?? '') ?? [];
  const name = parseHost(host);
  let issue: string | undefined;
  if (!method || !target) issue = 'The proxy has to send X-Original-Method and one X-Original-URL.';
  // The URL has the caller's Host header, but nginx picks its server by the request line where that names a host.
  else if (!name || name !== parseHost(server)) {
    issue = "The host in X-Original-URL is not the one in the gate's address.";
  }
  return { method, scheme, host, target, issue };
}

/** Proxies pass on a caller's own headers, so only the address that was asked decides which are believed. */
function readOriginalRequest(req: IncomingMessage, prefix: string): OriginalRequest {
  const { url = '' } = req;
  if (url.startsWith(INGRESS_PATH)) return readXOriginalHeaders(req, url.slice(INGRESS_PATH.length));
  return url[prefix.length] === '/' ? readEnvoyRequest(req, url.slice(prefix.length)) : readXForwardedHeaders(req);
}

export function parseForwardedRequest(req: IncomingMessage, prefix: string): ForwardedRequest {
  const { headers } = req;
  const { method = '', scheme = 'https', host, target, issue } = readOriginalRequest(req, prefix);
  const path = stripQuery(target);
  const { authorization, dpop } = headers;
  const url = dpop === undefined ? '' : buildRequestUrl(scheme, host ?? headers.host, path);
  return { method, host, path, target, headers, authorization, dpop, url, issue };
}

/** The address that a DPoP proof has to name. Empty if a part could smuggle in another, such as a host with a path. */
export function buildRequestUrl(scheme: string, host: HeaderValue, path: string): string {
  const plain = host !== undefined && host.length <= MAX_HOST_LENGTH && /^[\w.:[\]-]+$/.test(host);
  // Traefik reports a WebSocket's handshake as ws or wss. It is an HTTP request all the same (RFC 6455 §4.1).
  const httpScheme = scheme.replace(/^ws/i, 'http');
  return plain && /^https?$/i.test(httpScheme) ? `${httpScheme}://${host}${path}` : '';
}
