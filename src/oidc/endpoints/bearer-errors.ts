// Error responses of the endpoints that take an access token (RFC 6750 §3).
import { OAuthError } from '../../http/oauth-error.js';
import { buildWwwAuthenticate, Unauthenticated } from '../../tokens/bearer.js';
import { TokenRejected } from '../../session/caller.js';

export function createBearerError(
  status: number,
  code: string,
  description: string,
  reason?: string,
  header?: string,
): OAuthError {
  const headers = { 'WWW-Authenticate': header ?? buildWwwAuthenticate('Bearer', code, description) };
  return new OAuthError(code, description, { status, reason, headers });
}

/** Converts an access token failure to a 401 with a WWW-Authenticate header. Any other error is returned unchanged. */
export function toBearerError(error: unknown): unknown {
  if (error instanceof Unauthenticated) {
    return createBearerError(401, error.error, error.message, error.reason, error.challenge);
  }
  return error instanceof TokenRejected ? createBearerError(401, 'invalid_token', error.message, error.reason) : error;
}
