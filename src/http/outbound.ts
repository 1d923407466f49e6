export interface OutboundRequest {
  url: string;
  /** A label for logs and metrics, such as `crl` or `status-list`. */
  purpose: string;
  /** Caps the body both as it arrives and after any content encoding is undone. */
  maxBytes: number;
  accept?: string;
  /** Makes the request a POST. */
  body?: { type: string; bytes: Uint8Array };
  /** The operator wrote this address in the configuration, so its origin may be private whatever `allowPrivate` says. */
  configured?: boolean;
  /** For a message whose answer says only whether it arrived: a 204 counts too, no body is read, no redirect followed. */
  statusOnly?: boolean;
  /** Redirects may not leave the address's origin. */
  sameOrigin?: boolean;
  /** For the whole exchange, where the usual time-out is too short. */
  timeoutMs?: number;
}

export interface OutboundResponse {
  body: Buffer;
  contentType: string | undefined;
  /** From `Cache-Control`; 0 for `no-store` and `no-cache`. */
  maxAgeSeconds: number | undefined;
}

/** Where the operator keeps a list that is read again while the gateway runs. */
export type FileOrUrl = { file: string } | { url: string };

/** The one way out to the network. It resolves for a 200 and rejects with an `OutboundError` for anything else. */
export type Outbound = (request: OutboundRequest) => Promise<OutboundResponse>;

export class OutboundError extends Error {
  override readonly name = 'OutboundError';
  /** The HTTP status, if the server answered. */
  readonly status: number | undefined;

  constructor(message: string, options: { status?: number; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.status = options.status;
  }

  /** Whether a later try may go better: no answer came, or the server was failing, slow or busy. */
  get transient(): boolean {
    const { status } = this;
    return status === undefined || status >= 500 || status === 408 || status === 429;
  }
}

export const OFFLINE: Outbound = () => Promise.reject(new OutboundError('nothing is fetched while offline'));
