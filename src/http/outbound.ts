import { GatewayError } from '../common/errors.js';

/** The `ETag` or `Last-Modified` of an earlier response, for a conditional request (RFC 9110 §13.1). */
export interface HttpCacheValidators {
  /** The URL that gave the response, after redirects. The validators are sent to this URL only. */
  url: string;
  /** The request header to send: `If-None-Match` or `If-Modified-Since`. */
  headers: Record<string, string>;
}

export interface OutboundRequest {
  url: string;
  /** Names the kind of outbound request in logs and metrics, such as `crl` or `status-list`. */
  purpose: string;
  /** The maximum size of the response body, enforced both before and after decompression. */
  maxBytes: number;
  accept?: string;
  /** If a body is present, the request is a POST instead of a GET. */
  body?: { type: string; bytes: Uint8Array };
  /**
   * True if the URL comes from the operator's configuration. Its host may then have a private IP address regardless of
   * `allowPrivate`.
   */
  configured?: boolean;
  /**
   * True if only the response status matters: 204 also counts as success, the body is not read, and redirects are not
   * followed.
   */
  statusOnly?: boolean;
  /** If true, only redirects within the URL's origin are followed. */
  sameOrigin?: boolean;
  /** Overrides the default timeout for the whole request, including reading the response. */
  timeoutMs?: number;
  /** Makes the request conditional. A 304 response then resolves with `notModified` and an empty body. */
  validators?: HttpCacheValidators | undefined;
}

export interface OutboundResponse {
  body: Buffer;
  contentType: string | undefined;
  /** The response's cache lifetime from `Cache-Control`; 0 for `no-store` and `no-cache`. */
  maxAgeSeconds: number | undefined;
  validators?: HttpCacheValidators | undefined;
  notModified?: boolean;
}

/** The location of an operator-supplied list that the gateway reloads periodically. */
export type FileOrUrl = { file: string } | { url: string };

/**
 * Makes an outbound HTTP request; all of the gateway's fetches go through this function. Resolves for status 200, for
 * 204 with `statusOnly` and for 304 with `validators`. Otherwise rejects with an `OutboundError`.
 */
export type OutboundFetch = (request: OutboundRequest) => Promise<OutboundResponse>;

/** A failed outbound request. The error is transient if there was no response, or a 408, 429 or 5xx response. */
export class OutboundError extends GatewayError<'outbound_failed'> {
  override readonly name = 'OutboundError';
  /** The HTTP status that the remote server sent, or undefined if it did not respond. */
  readonly responseStatus: number | undefined;

  constructor(message: string, { status, cause }: { status?: number; cause?: unknown } = {}) {
    const transient = status === undefined || status >= 500 || status === 408 || status === 429;
    super(message, { reason: 'outbound_failed', transient, cause });
    this.responseStatus = status;
  }
}

export const OFFLINE_FETCH: OutboundFetch = () => Promise.reject(new OutboundError('nothing is fetched while offline'));
