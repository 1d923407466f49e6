// The gate's decision to deny a request, and the HTTP error response for that decision.
import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { getErrorMessage } from '../common/text.js';
import { UNAVAILABLE_RETRY_AFTER_SECONDS } from '../http/oauth-error.js';
import { buildWwwAuthenticate, Unauthenticated } from '../tokens/bearer.js';
import { MandateStatusUnavailable, type SessionClaims } from '../session/caller.js';
import { QuotaExceeded } from '../quota/quota-exceeded.js';
import type { PowerName } from './rule.js';

export interface Denial {
  status: 401 | 403 | 503;
  /** The OAuth error code. */
  error: string;
  reason: string;
  message: string;
  challenge?: string;
  missingPower?: PowerName;
  /** The index in `gate.rules` of the rule that denied the request. */
  rule?: number;
  /** The internal error that prevented the access check. The text is logged, and never sent to the caller. */
  internalError?: string;
  /** The Retry-After header of a 503 response, in seconds. */
  retryAfter?: number;
}

const getAuthScheme = (claims: SessionClaims): 'DPoP' | 'Bearer' => (claims.cnf ? 'DPoP' : 'Bearer');

export function createForbiddenDenial(reason: string, message: string, claims: SessionClaims): Denial {
  const error = 'insufficient_scope';
  return {
    status: 403,
    error,
    reason,
    message,
    challenge: buildWwwAuthenticate(getAuthScheme(claims), error, message),
  };
}

/** RFC 9068 §4: an access token whose audience is another API is rejected as `invalid_token`. */
export function createWrongAudienceDenial(claims: SessionClaims): Denial {
  const [error, message] = ['invalid_token', 'The token was issued for another API.'];
  const challenge = buildWwwAuthenticate(getAuthScheme(claims), error, message);
  return { status: 401, error, reason: 'audience_mismatch', message, challenge };
}

/**
 * A 503 denial, used when a list that the decision depends on cannot be fetched, or when the storage quota for DPoP
 * replay records is exceeded.
 */
export function createUnavailableDenial({ reason, message }: { reason: string; message: string }): Denial {
  return {
    status: 503,
    error: 'temporarily_unavailable',
    reason,
    message,
    retryAfter: UNAVAILABLE_RETRY_AFTER_SECONDS,
  };
}

/** Converts an error thrown during authentication to a denial. An unexpected error becomes a 503. */
export function errorToDenial(error: unknown): Denial {
  if (error instanceof Unauthenticated) return error;
  if (error instanceof MandateStatusUnavailable || error instanceof QuotaExceeded) {
    return createUnavailableDenial(error);
  }
  return {
    status: 503,
    error: 'temporarily_unavailable',
    reason: 'session_unavailable',
    message: 'The session cannot be checked at the moment.',
    internalError: getErrorMessage(error),
  };
}

/** Writes a denial as a JSON error response. `loginUrl` tells a browser script where to send its user to log in. */
export function sendDenial(res: ServerResponse, denial: Denial, requestId?: string, loginUrl?: string): void {
  const { status, error, reason, message, challenge, missingPower } = denial;
  const body = JSON.stringify({
    error,
    error_description: message,
    reason,
    missing_power: missingPower,
    reference: requestId,
    login: loginUrl,
  });
  const headers: OutgoingHttpHeaders = {
    'Content-Type': 'application/json; charset=utf-8',
    'Content-Length': Buffer.byteLength(body),
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
    // nginx's auth_request drops the response body, so the reason for a denial is sent in a header too.
    'X-Lear-Reason': reason,
  };
  if (requestId !== undefined) headers['X-Request-Id'] = requestId;
  if (loginUrl !== undefined) headers['X-Lear-Login'] = loginUrl;
  if (challenge !== undefined) headers['WWW-Authenticate'] = challenge;
  if (status === 503) headers['Retry-After'] = String(denial.retryAfter ?? 1);
  res.writeHead(status, headers).end(body);
}
