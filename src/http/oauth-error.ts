import { GatewayError } from '../common/errors.js';

export interface OAuthErrorOptions {
  status?: number;
  /** A stable reason code for programs, such as why a credential or presentation was rejected. */
  reason?: string;
  /** The support reference that identifies the audit record of this error. */
  reference?: string;
  headers?: Record<string, string>;
}

const MAX_ERROR_DESCRIPTION_LENGTH = 1000;

/** RFC 6749 §5.2 limits `error_description` to printable ASCII without the double quote and the backslash. */
function sanitizeErrorDescription(text: string): string {
  // Truncate before Unicode normalization, which takes quadratic time on a long run of combining marks.
  const plain = text
    .slice(0, MAX_ERROR_DESCRIPTION_LENGTH)
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replaceAll('"', "'");
  return plain.replace(/[^\x20-\x5B\x5D-\x7E]/g, '?').slice(0, MAX_ERROR_DESCRIPTION_LENGTH);
}

/** An OAuth error response (RFC 6749 §5.2). The message is sent to the caller as `error_description`. */
export class OAuthError extends GatewayError {
  override readonly name = 'OAuthError';
  readonly code: string;
  readonly options: OAuthErrorOptions;

  constructor(code: string, description: string, options: OAuthErrorOptions = {}) {
    const { reason = code, status = 400 } = options;
    super(sanitizeErrorDescription(description), { reason, status, transient: status === 429 || status === 503 });
    this.code = code;
    this.options = options;
  }

  toJSON(): object {
    const { reason, reference } = this.options;
    return { error: this.code, error_description: this.message, reason, reference };
  }
}

/** The Retry-After value of a 503 that was caused by an unreachable upstream server. */
export const UNAVAILABLE_RETRY_AFTER_SECONDS = 5;

/**
 * Creates a 503 for a check that could not be completed. A 400 or 401 would make the client discard tokens that are
 * still valid.
 */
export function createUnavailableError(
  { reason, message }: { reason?: string; message: string },
  reference?: string,
): OAuthError {
  const headers = { 'Retry-After': String(UNAVAILABLE_RETRY_AFTER_SECONDS) };
  return new OAuthError('temporarily_unavailable', message, { status: 503, reason, reference, headers });
}
