import { lookup } from 'node:dns/promises';
import { sha256Base64url } from '../common/secrets.js';
import { getErrorMessage, parseUrl, toPrintable } from '../common/text.js';
import { OutboundError, type Outbound, type OutboundRequest, type OutboundResponse } from '../http/outbound.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { fetchDocument } from './fetch-document.js';
import type { NetworkEnvironment, DispatcherSelector } from './dispatchers.js';

export interface OutboundOptions {
  allowPrivate: boolean;
  timeoutMs: number;
  /** Further authorities for HTTPS, as PEM. */
  ca: string[];
}

const SYSTEM_NETWORK: NetworkEnvironment = { env: process.env, resolve: (hostname) => lookup(hostname, { all: true }) };

/** Node.js reports a failure at each of a name's addresses as one error with no message of its own. */
const describeFetchError = (error: unknown): string =>
  toPrintable(getErrorMessage(error) || getErrorMessage((error as AggregateError).errors?.[0])).slice(0, 200);

/** The one way out. docs/operating.md says what it guards against. `close` gives up whatever is being fetched. */
export function createOutbound(
  options: OutboundOptions,
  { log, metrics }: Telemetry,
  network = SYSTEM_NETWORK,
): Outbound & { close(): void } {
  const underWay = new Map<string, Promise<OutboundResponse>>();
  const waiting = new Set<(why: string) => void>();
  let router: Promise<DispatcherSelector> | undefined;

  async function inTime(request: OutboundRequest): Promise<OutboundResponse> {
    // undici takes longer to load than `verify` takes to run, and most runs fetch nothing.
    router ??= import('./dispatchers.js').then(({ createDispatcherSelector: createRouter }) =>
      createRouter(options.ca, network),
    );
    const route = await router;
    const timeoutMs = request.timeoutMs ?? options.timeoutMs;
    const abort = new AbortController();
    // The signal alone would not end a wait for DNS or for a connection.
    return new Promise((resolve, reject) => {
      const giveUp = (why: string): void => {
        reject(new Error(why));
        abort.abort();
      };
      const timer = setTimeout(giveUp, timeoutMs, `no complete answer within ${timeoutMs} ms`);
      waiting.add(giveUp);
      fetchDocument(request, { route, allowPrivate: options.allowPrivate, signal: abort.signal })
        .finally(() => {
          clearTimeout(timer);
          waiting.delete(giveUp);
        })
        .then(resolve, reject);
    });
  }

  async function send(request: OutboundRequest): Promise<OutboundResponse> {
    const { purpose } = request;
    try {
      const response = await inTime(request);
      metrics.countFetch(purpose, 'ok');
      return response;
    } catch (cause) {
      const error = cause instanceof OutboundError ? cause : new OutboundError(describeFetchError(cause), { cause });
      metrics.countFetch(purpose, 'failed');
      // Only the host: a path may single out one credential.
      log.warn({ purpose, host: parseUrl(request.url)?.host, cause: error.message }, 'a fetch failed');
      throw error;
    }
  }

  const outbound: Outbound = (request) => {
    const { body, ...rest } = request;
    const key = JSON.stringify([rest, body?.type, body && sha256Base64url(body.bytes)]);
    let response = underWay.get(key);
    if (!response) {
      response = send(request).finally(() => underWay.delete(key));
      underWay.set(key, response);
    }
    return response;
  };
  return Object.assign(outbound, { close: () => waiting.forEach((giveUp) => giveUp('the gateway is stopping')) });
}
