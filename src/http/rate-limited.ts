import { GatewayError } from '../common/errors.js';

/** Thrown when a request exceeds a rate limit, or a new login exceeds the limit on pending logins. */
export class RateLimited extends GatewayError<'rate_limited'> {
  override readonly name = 'RateLimited';
  readonly retryAfterSeconds: number;

  constructor(message: string, retryAfterSeconds: number) {
    super(message, { reason: 'rate_limited', status: 429, transient: true });
    this.retryAfterSeconds = retryAfterSeconds;
  }
}
