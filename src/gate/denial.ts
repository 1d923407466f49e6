// The gate's "no", and its form in HTTP.
import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { getErrorMessage } from '../common/text.js';
import { RETRY_AFTER_SECONDS } from '../http/oauth-error.js';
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
  /** The position of the rule that refused. */
  rule?: number;
  /** What kept the check from being made. It is for the log, not for the caller. */
  internalError?: string;
  /** For a 503, in seconds. */
  retryAfter?: number;
}

const getAuthScheme = (claims: SessionClaims): 'DPoP' | 'Bearer' => (claims.cnf ? 'DPoP' : 'Bearer');

export function denyForbidden(reason: string, message: string, claims: SessionClaims): Denial {
  const error = 'insufficient_scope';
  return {
    status: 403,
    error,
    reason,
    message,
    challenge: buildWwwAuthenticate(getAuthScheme(claims), error, message),
  };
}

/** RFC 9068 §4: a token for another API is not a valid token here. */
export function denyWrongAudience(claims: SessionClaims): Denial {
  const [error, message] = ['invalid_token', 'The token was issued for another API.'];
  const challenge = buildWwwAuthenticate(getAuthScheme(claims), error, message);
  return { status: 401, error, reason: 'audience_mismatch', message, challenge };
}

/** A source that the decision rests on cannot be had, or there is no room to remember a proof. */
export function denyUnavailable({ reason, message }: { reason: string; message: string }): Denial {
  return { status: 503, error: 'temporarily_unavailable', reason, message, retryAfter: RETRY_AFTER_SECONDS };
}

/** The denial for whatever authentication threw. */
export function errorToDenial(error: unknown): Denial {
  if (error instanceof Unauthenticated) return error;
  if (error instanceof MandateStatusUnavailable || error instanceof QuotaExceeded) return denyUnavailable(error);
  return {
    status: 503,
    error: 'temporarily_unavailable',
    reason: 'session_unavailable',
    message: 'The session cannot be checked at the moment.',
    internalError: getErrorMessage(error),
  };
}

/** `login` is where the caller's user can log in. */
export function sendDenial(res: ServerResponse, denial: Denial, requestId?: string, login?: string): void {
  const { status, error, reason, message, challenge, missingPower } = denial;
  const body = JSON.stringify({
    error,
    error_description: message,
    reason,
    missing_power: missingPower,
    reference: requestId,
    login,
  });
  const headers: OutgoingHttpHeaders = {
    'Content-Type': 'application/json; charset=utf-8',
    'Content-Length': Buffer.byteLength(body),
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
    // nginx's auth_request drops the body, so what a caller needs is in the headers too.
    'X-Lear-Reason': reason,
  };
  if (requestId !== undefined) headers['X-Request-Id'] = requestId;
  if (login !== undefined) headers['X-Lear-Login'] = login;
  if (challenge !== undefined) headers['WWW-Authenticate'] = challenge;
  if (status === 503) headers['Retry-After'] = String(denial.retryAfter ?? 1);
  res.writeHead(status, headers).end(body);
}
