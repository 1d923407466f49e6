import type { ServerResponse } from 'node:http';

/** Disables MIME sniffing, and disables the Referer header unless the response already has a Referrer-Policy. */
export function setNoSniffAndReferrerPolicy(res: ServerResponse): void {
  res.setHeader('X-Content-Type-Options', 'nosniff');
  if (!res.hasHeader('Referrer-Policy')) res.setHeader('Referrer-Policy', 'no-referrer');
}

/**
 * Sends a response. Cache-Control defaults to `no-store`, because most responses contain tokens or single-use values.
 */
export function sendResponse(
  res: ServerResponse,
  status: number,
  type: string,
  body: string,
  cacheControl = 'no-store',
): void {
  res.writeHead(status, {
    'Content-Type': type,
    'Content-Length': Buffer.byteLength(body),
    'Cache-Control': cacheControl,
  });
  res.end(body);
}

export function sendJson(res: ServerResponse, status: number, body: object, cacheControl?: string): void {
  sendResponse(res, status, 'application/json', JSON.stringify(body), cacheControl);
}

/** Redirects with status 303, so that a browser never repeats a POST at the new URL (RFC 9700 §4.12). */
export function redirect(res: ServerResponse, location: string): void {
  res.writeHead(303, { Location: location, 'Cache-Control': 'no-store', 'Content-Length': 0 });
  res.end();
}

/** Appends query parameters to a URL, leaving its existing query string unchanged (RFC 6749 §3.1.2). */
export function withQuery(url: string, parameters: Record<string, string | undefined>): string {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(parameters)) if (value !== undefined) query.set(name, value);
  if (query.size === 0) return url;
  return `${url}${url.includes('?') ? '&' : '?'}${query.toString()}`;
}
