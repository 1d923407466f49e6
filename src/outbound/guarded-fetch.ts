import { lookup } from 'node:dns/promises';
import { sha256Base64url } from '../common/secrets.js';
import { getErrorMessage, tryParseUrl, toPrintable } from '../common/text.js';
import { OutboundError, type OutboundFetch, type OutboundRequest, type OutboundResponse } from '../http/outbound.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { fetchDocument } from './fetch-document.js';
import type { NetworkEnvironment, DispatcherSelector } from './dispatchers.js';

export interface OutboundOptions {
  allowPrivate: boolean;
  timeoutMs: number;
  /** Additional CA certificates to trust for HTTPS, in PEM. */
  ca: string[];
}

const SYSTEM_NETWORK_ENVIRONMENT: NetworkEnvironment = {
  env: process.env,
  resolve: (hostname) => lookup(hostname, { all: true }),
};

/**
 * Returns a fetch error's message. If every IP address of a host fails, Node.js throws an AggregateError with an empty
 * message, so the first inner error is used.
 */
const describeFetchError = (error: unknown): string =>
  toPrintable(getErrorMessage(error) || getErrorMessage((error as AggregateError).errors?.[0])).slice(0, 200);

/**
 * Creates the HTTP client for all outbound requests, with the SSRF protections that docs/deploying.md describes.
 * `close` aborts all requests in progress.
 */
export function createSsrfGuardedFetch(
  options: OutboundOptions,
  { log, metrics }: Telemetry,
  network = SYSTEM_NETWORK_ENVIRONMENT,
): OutboundFetch & { close(): void } {
  const inFlight = new Map<string, Promise<OutboundResponse>>();
  const cancellers = new Set<(message: string) => void>();
  let dispatcherSelector: Promise<DispatcherSelector> | undefined;

  async function fetchWithTimeout(request: OutboundRequest): Promise<OutboundResponse> {
    // undici is imported lazily, because loading it takes longer than the `verify` command itself, and most runs fetch
    // nothing.
    dispatcherSelector ??= import('./dispatchers.js').then(({ createDispatcherSelector }) =>
      createDispatcherSelector(options.ca, network),
    );
    const selectDispatcher = await dispatcherSelector;
    const timeoutMs = request.timeoutMs ?? options.timeoutMs;
    const abort = new AbortController();
    // The timeout also rejects the promise directly, because the abort signal does not interrupt a DNS lookup or a
    // connection attempt.
    return new Promise((resolve, reject) => {
      const cancel = (message: string): void => {
        reject(new Error(message));
        abort.abort();
      };
      const timer = setTimeout(cancel, timeoutMs, `no complete answer within ${timeoutMs} ms`);
      cancellers.add(cancel);
      fetchDocument(request, { selectDispatcher, allowPrivate: options.allowPrivate, signal: abort.signal })
        .finally(() => {
          clearTimeout(timer);
          cancellers.delete(cancel);
        })
        .then(resolve, reject);
    });
  }

  async function send(request: OutboundRequest): Promise<OutboundResponse> {
    const { purpose } = request;
    try {
      const response = await fetchWithTimeout(request);
      metrics.countFetch(purpose, 'ok');
      return response;
    } catch (cause) {
      const error = cause instanceof OutboundError ? cause : new OutboundError(describeFetchError(cause), { cause });
      metrics.countFetch(purpose, 'failed');
      // Log only the host, because a URL's path could identify an individual credential.
      log.warn({ purpose, host: tryParseUrl(request.url)?.host, cause: error.message }, 'a fetch failed');
      throw error;
    }
  }

  const outbound: OutboundFetch = (request) => {
    const { body, ...rest } = request;
    const key = JSON.stringify([rest, body?.type, body && sha256Base64url(body.bytes)]);
    let response = inFlight.get(key);
    if (!response) {
      response = send(request).finally(() => inFlight.delete(key));
      inFlight.set(key, response);
    }
    return response;
  };
  return Object.assign(outbound, { close: () => cancellers.forEach((cancel) => cancel('the gateway is stopping')) });
}
