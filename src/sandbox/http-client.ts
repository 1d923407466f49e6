// The HTTP client with which the sandbox's wallet and simulated app call a gateway. The client avoids the global
// `fetch`, because users' tests often mock that function.
import { Agent, request, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { parseObjectOrEmpty, type JsonObject } from '../common/json.js';
import { quoteUntrustedValue } from '../common/text.js';
import { isLoopbackUrl } from '../config/fields.js';
import { HTTP_SERVER_LIMITS } from '../server/listen.js';

export interface HttpReply {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  /** The parsed response body, or an empty object if the body is not a JSON object. */
  body: JsonObject;
}

export interface HttpRequestOptions {
  /** Form fields to send in a POST request. Without a form, the request is a GET. */
  form?: Record<string, string | readonly string[] | undefined>;
  headers?: Record<string, string>;
}

export type SendHttpRequest = (address: string, options?: HttpRequestOptions) => Promise<HttpReply>;

const HTTP_REQUEST_TIMEOUT_MS = 30_000;

export function encodeForm(form: NonNullable<HttpRequestOptions['form']>): string {
  const pairs = Object.entries(form).flatMap(([name, values = []]) =>
    [values].flat().map((value): [string, string] => [name, value]),
  );
  return new URLSearchParams(pairs).toString();
}

/**
 * Creates an HTTP client that sends requests for the sandbox's public `origin` directly to its local `listener` URL,
 * bypassing any proxy. Every other URL must be plain http on loopback.
 */
export function createLoopbackHttpClient(origin: string, listener: string): { send: SendHttpRequest; close(): void } {
  const agent = new Agent({ keepAlive: true });

  const send: SendHttpRequest = async (address, { form, headers } = {}) => {
    const url = new URL(address);
    if (url.origin !== origin && (url.protocol !== 'http:' || !isLoopbackUrl(url))) {
      throw new Error(
        `A sandbox calls only itself and plain http on loopback, not ${quoteUntrustedValue(url.origin)}.`,
      );
    }
    const options = {
      agent,
      path: url.pathname + url.search,
      method: form ? 'POST' : 'GET',
      headers: { ...headers, ...(form && { 'content-type': 'application/x-www-form-urlencoded' }) },
      maxHeaderSize: HTTP_SERVER_LIMITS.maxHeaderSize,
      signal: AbortSignal.timeout(HTTP_REQUEST_TIMEOUT_MS),
    };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request(url.origin === origin ? listener : url.origin, options, resolve)
        .on('error', reject)
        .end(form && encodeForm(form));
    });
    const content = await text(response);
    return {
      status: response.statusCode ?? 0,
      headers: response.headers,
      text: content,
      body: parseObjectOrEmpty(content),
    };
  };
  return { send, close: () => agent.destroy() };
}
