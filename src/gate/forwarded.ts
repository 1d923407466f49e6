// Reconstructs the caller's original request from a reverse proxy's forward-auth request.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { BearerOrDpopRequest } from '../tokens/bearer.js';
import { MAX_HOST_LENGTH, normalizeHostname, readExplicitPort } from './host.js';
import { stripQuery } from './path.js';
import type { GateRequest } from './select.js';

export interface ForwardedRequest extends GateRequest, BearerOrDpopRequest {
  /** The original request's path, including the query string. */
  target?: string;
  /**
   * Set if the proxy's forwarded headers are missing or inconsistent, and explains the problem. The request is then
   * denied.
   */
  issue: string | undefined;
}

type HeaderValue = string | undefined;

/** The caller's original request, as a reverse proxy describes it in a forward-auth request. */
interface ProxyReportedRequest {
  method: HeaderValue;
  scheme: HeaderValue;
  host: HeaderValue;
  target: string;
  issue: string | undefined;
}

/** The forward-auth path for ingress-nginx, which appends its server name (`$host`) to the path. */
export const INGRESS_NGINX_AUTH_PATH = '/gate/ingress-nginx/';

const X_ORIGINAL_URL_PATTERN = /^(https?):\/\/([^/ ]*)(\/[^ ]*)$/;

/**
 * True if X-Original-URL and X-Forwarded-Host name different hosts or ports. A port that only one of the headers states
 * is ignored, because some proxies omit it.
 */
function forwardedHostsDisagree(originalUrl: HeaderValue, host: HeaderValue): boolean {
  const authority = /^[a-z]+:\/\/([^/?#]*)/i.exec(originalUrl ?? '')?.[1];
  if (authority === undefined || host === undefined) return false;
  const [port, otherPort] = [readExplicitPort(authority), readExplicitPort(host)];
  return normalizeHostname(authority) !== normalizeHostname(host) || (port ?? otherPort) !== (otherPort ?? port);
}

function findForwardedHeaderIssue(
  headers: IncomingHttpHeaders,
  method: HeaderValue,
  uri: HeaderValue,
): string | undefined {
  const originalUrl = headers['x-original-url'] as HeaderValue;
  const originalMethod = headers['x-original-method'] as HeaderValue;
  // If the X-Original-* and X-Forwarded-* headers disagree, the caller could have forged either set, so neither is
  // trusted.
  if (
    originalUrl &&
    originalMethod &&
    (originalMethod !== method || (X_ORIGINAL_URL_PATTERN.exec(originalUrl)?.[3] ?? originalUrl) !== uri)
  ) {
    return `X-Original-URL is not read here. ingress-nginx has to ask at ${INGRESS_NGINX_AUTH_PATH}$host.`;
  }
  if (forwardedHostsDisagree(originalUrl, headers['x-forwarded-host'] as HeaderValue)) {
    return 'X-Original-URL names another host than X-Forwarded-Host.';
  }
  if (!method || !uri) return 'The proxy has to send X-Forwarded-Method and X-Forwarded-Uri.';
  // node:http joins repeated headers with commas, so a second X-Forwarded-Uri could hide in the first URI's query
  // string.
  return uri.includes(', /') ? 'The proxy sent more than one X-Forwarded-Uri.' : undefined;
}

function readXForwardedHeaders({ headers }: IncomingMessage): ProxyReportedRequest {
  const method = headers['x-forwarded-method'] as HeaderValue;
  const uri = headers['x-forwarded-uri'] as HeaderValue;
  const scheme = headers['x-forwarded-proto'] as HeaderValue;
  const host = headers['x-forwarded-host'] as HeaderValue;
  return { method, scheme, host, target: uri ?? '', issue: findForwardedHeaderIssue(headers, method, uri) };
}

/**
 * Envoy's ext_authz sends the original method and Host header, and appends the original path to the forward-auth path.
 */
function readEnvoyRequest({ method, headers }: IncomingMessage, target: string): ProxyReportedRequest {
  const uri = headers['x-forwarded-uri'] as HeaderValue;
  // A trailing slash on another proxy's forward-auth URL looks like an Envoy request for "/". Without this check, every
  // request through that proxy would be decided by the rule for "/".
  const hasStraySlash = stripQuery(target) === '/' && uri !== undefined && stripQuery(uri) !== '/';
  const issue = hasStraySlash
    ? "X-Forwarded-Uri is read only at the gate's own address, which has no final slash."
    : undefined;
  return { method, scheme: headers['x-forwarded-proto'] as HeaderValue, host: headers.host, target, issue };
}

function readXOriginalHeaders({ headers }: IncomingMessage, server: string): ProxyReportedRequest {
  const method = headers['x-original-method'] as HeaderValue;
  const [, scheme, host, target = ''] =
    X_ORIGINAL_URL_PATTERN.exec((headers['x-original-url'] as HeaderValue) ?? '') ?? [];
  const name = normalizeHostname(host);
  let issue: string | undefined;
  if (!method || !target) issue = 'The proxy has to send X-Original-Method and one X-Original-URL.';
  // X-Original-URL contains the caller's Host header, but nginx selects its server block by the host in the request
  // line if there is one. The two hosts must therefore be equal.
  else if (!name || name !== normalizeHostname(server)) {
    issue = "The host in X-Original-URL is not the one in the gate's address.";
  }
  return { method, scheme, host, target, issue };
}

/**
 * Proxies pass on headers that the caller sent. So the URL that the proxy called, which the caller cannot choose,
 * decides which set of forwarded headers is trusted.
 */
function readOriginalRequest(req: IncomingMessage, prefix: string): ProxyReportedRequest {
  const { url = '' } = req;
  if (url.startsWith(INGRESS_NGINX_AUTH_PATH)) {
    return readXOriginalHeaders(req, url.slice(INGRESS_NGINX_AUTH_PATH.length));
  }
  return url[prefix.length] === '/' ? readEnvoyRequest(req, url.slice(prefix.length)) : readXForwardedHeaders(req);
}

export function parseForwardedRequest(req: IncomingMessage, prefix: string): ForwardedRequest {
  const { headers } = req;
  const { method = '', scheme = 'https', host, target, issue } = readOriginalRequest(req, prefix);
  const path = stripQuery(target);
  const { authorization, dpop } = headers;
  const url = dpop === undefined ? '' : buildExpectedDpopHtu(scheme, host ?? headers.host, path);
  return { method, host, path, target, headers, authorization, dpop, url, issue };
}

/**
 * Builds the URL that a DPoP proof's `htu` must match. Returns an empty string if the scheme or host is malformed, for
 * example a host that contains a path.
 */
export function buildExpectedDpopHtu(scheme: string, host: HeaderValue, path: string): string {
  const isValidHost = host !== undefined && host.length <= MAX_HOST_LENGTH && /^[\w.:[\]-]+$/.test(host);
  // Traefik reports the scheme of a WebSocket handshake as ws or wss, but the handshake is an HTTP request (RFC 6455
  // §4.1).
  const httpScheme = scheme.replace(/^ws/i, 'http');
  return isValidHost && /^https?$/i.test(httpScheme) ? `${httpScheme}://${host}${path}` : '';
}
