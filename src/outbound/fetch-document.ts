import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate } from 'node:zlib';
import type { Dispatcher } from 'undici';
import { INPUT_LIMITS } from '../common/limits.js';
import { tryParseUrl, quoteUntrustedValue } from '../common/text.js';
import { createPerTickLimiter } from '../common/per-tick-limiter.js';
import {
  OutboundError,
  type HttpCacheValidators,
  type OutboundRequest,
  type OutboundResponse,
} from '../http/outbound.js';
import type { DispatcherSelector } from './dispatchers.js';

type HttpResponse = Dispatcher.ResponseData;

const THROTTLE_DOWNLOAD_AFTER_BYTES = 64 * 1024;
const waitForDownloadTurn = createPerTickLimiter(4);

// RFC 9110 §8.8.3 defines the syntax of an entity tag. The length limit is ours.
const ETAG_PATTERN = /^(W\/)?"[!#-~]{0,200}"$/;
const MIN_LAST_MODIFIED_AGE_MS = 60_000;

const REDIRECT_STATUSES = new Set([301, 302, 303, 307, 308]);
const CONTENT_DECODERS = new Map<string, (bytes: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>>([
  ['gzip', promisify(gunzip)],
  ['x-gzip', promisify(gunzip)],
  ['deflate', promisify(inflate)],
  ['br', promisify(brotliDecompress)],
]);

const getHeader = ({ headers }: HttpResponse, name: string): string | undefined => headers[name]?.toString();

const discardBody = ({ body }: HttpResponse): void => void body.on('error', () => undefined).destroy();

function parseFetchableUrl(text: string, base?: URL): URL {
  const url = tryParseUrl(text, base?.href);
  if (!url && Buffer.byteLength(text) > INPUT_LIMITS.urlBytes) {
    throw new Error(`its URL is over ${INPUT_LIMITS.urlBytes} bytes`);
  }
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') throw new Error('only http and https URLs are fetched');
  if (url.username || url.password) throw new Error('a URL may not hold a user name or password');
  return url;
}

async function readResponseBody(response: HttpResponse, maxBytes: number): Promise<Buffer> {
  const tooLarge = (): Error => new Error(`the answer is larger than ${maxBytes} bytes`);
  if (Number(getHeader(response, 'content-length')) > maxBytes) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response.body as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge();
    chunks.push(chunk);
    // Throttle large downloads. Otherwise Node.js reads up to 2 MB from each socket per event loop iteration, which
    // delays other requests.
    if (size > THROTTLE_DOWNLOAD_AFTER_BYTES) await waitForDownloadTurn();
  }

  const encoding = getHeader(response, 'content-encoding')?.trim().toLowerCase() || 'identity';
  if (encoding === 'identity') return Buffer.concat(chunks);
  const decode = CONTENT_DECODERS.get(encoding);
  if (!decode) throw new Error(`the answer has the unknown content encoding ${quoteUntrustedValue(encoding)}`);
  return decode(Buffer.concat(chunks), { maxOutputLength: maxBytes }).catch((cause: NodeJS.ErrnoException) => {
    throw cause.code === 'ERR_BUFFER_TOO_LARGE' ? tooLarge() : new Error(`the answer is not ${encoding}`, { cause });
  });
}

/**
 * Returns a response's remaining freshness lifetime in seconds: `max-age` minus the time already spent in other caches
 * (RFC 9111 §4.2).
 */
function readRemainingMaxAgeSeconds(response: HttpResponse): number | undefined {
  const directives = getHeader(response, 'cache-control') ?? '';
  if (/(^|,)\s*no-(store|cache)\s*(,|$)/i.test(directives)) return 0;
  const maxAge = /(?:^|,)\s*max-age="?(\d+)/i.exec(directives)?.[1];
  const age = /^\d+/.exec(getHeader(response, 'age') ?? '')?.[0] ?? 0;
  return maxAge === undefined ? undefined : Math.max(0, Number(maxAge) - Number(age)) || 0;
}

/**
 * A recently modified document gets no validators. `Last-Modified`, and the ETags that servers derive from it, count
 * whole seconds, so a second change within the same second would be answered with 304 (RFC 9110 §8.8.2.2).
 */
function readCacheValidators(response: HttpResponse, { href: url }: URL): HttpCacheValidators | undefined {
  const etag = getHeader(response, 'etag') ?? '';
  const modifiedAt = Date.parse(getHeader(response, 'last-modified') ?? '');
  const age = Date.parse(getHeader(response, 'date') ?? '') - modifiedAt;
  const hasModificationDate = !Number.isNaN(modifiedAt);
  if (hasModificationDate && !(age >= MIN_LAST_MODIFIED_AGE_MS)) return undefined;
  if (ETAG_PATTERN.test(etag)) return { url, headers: { 'if-none-match': etag } };
  return hasModificationDate
    ? { url, headers: { 'if-modified-since': new Date(modifiedAt).toUTCString() } }
    : undefined;
}

/** Fetches one document, applying the same address checks to each redirect target as to the original URL. */
export async function fetchDocument(
  request: OutboundRequest,
  {
    selectDispatcher,
    allowPrivate,
    signal,
  }: { selectDispatcher: DispatcherSelector; allowPrivate: boolean; signal: AbortSignal },
): Promise<OutboundResponse> {
  let url = parseFetchableUrl(request.url);
  let { body } = request;
  const { origin } = url;

  for (let redirects = 0; ; redirects++) {
    const dispatcher = await selectDispatcher(
      url,
      allowPrivate || (request.configured === true && url.origin === origin),
    );
    signal.throwIfAborted();
    const conditions = request.validators?.url === url.href ? request.validators.headers : undefined;
    const response = await dispatcher.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: body ? 'POST' : 'GET',
      headers: {
        'user-agent': 'lear-gateway',
        accept: request.accept ?? '*/*',
        'accept-encoding': 'gzip',
        ...conditions,
        ...(body && { 'content-type': body.type }),
      },
      body: body?.bytes,
      signal,
    });

    const status = response.statusCode;
    if (request.statusOnly && (status === 200 || status === 204)) {
      discardBody(response);
      return { body: Buffer.alloc(0), contentType: undefined, maxAgeSeconds: undefined };
    }
    if (status === 304 && conditions) {
      await response.body.dump();
      return {
        body: Buffer.alloc(0),
        contentType: undefined,
        maxAgeSeconds: readRemainingMaxAgeSeconds(response),
        notModified: true,
      };
    }
    if (status === 200) {
      const bytes = await readResponseBody(response, request.maxBytes).finally(() => discardBody(response));
      return {
        body: bytes,
        contentType: getHeader(response, 'content-type'),
        maxAgeSeconds: readRemainingMaxAgeSeconds(response),
        validators: readCacheValidators(response, url),
      };
    }
    discardBody(response);
    const location = !request.statusOnly && REDIRECT_STATUSES.has(status) && getHeader(response, 'location');
    if (!location) throw new OutboundError(`the server answered ${status}`, { status });
    if (redirects === INPUT_LIMITS.redirects) throw new Error(`it redirects more than ${INPUT_LIMITS.redirects} times`);

    const next = parseFetchableUrl(location, url);
    if (request.sameOrigin && next.origin !== origin) throw new Error('it redirects to another origin');
    if (url.protocol === 'https:' && next.protocol === 'http:') throw new Error('it redirects from https to http');
    if (status === 303) body = undefined;
    url = next;
  }
}
