export interface GatewayErrorOptions<Reason extends string = string> extends ErrorOptions {
  /** A stable code for programs and logs, such as `session_ended`. */
  reason: Reason;
  /** The HTTP status to answer with if a request ends in this error. The default is 503 if it is transient, else 500. */
  status?: number | undefined;
  /** True if the same request may succeed later, as after an outage. */
  transient?: boolean | undefined;
}

/** The base of every error that the gateway throws on purpose. Any other error is a bug. */
export class GatewayError<Reason extends string = string> extends Error {
  readonly reason: Reason;
  readonly status: number;
  readonly transient: boolean;

  constructor(message: string, options: GatewayErrorOptions<Reason>) {
    super(message, options);
    this.reason = options.reason;
    this.transient = options.transient ?? false;
    this.status = options.status ?? (this.transient ? 503 : 500);
  }
}

export const isTransient = (error: unknown): error is GatewayError => error instanceof GatewayError && error.transient;
