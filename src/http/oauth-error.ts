export interface OAuthErrorOptions {
  status?: number;
  /** A stable reason, where a credential or a presentation was refused. */
  reason?: string;
  /** Finds the audit record. */
  reference?: string;
  headers?: Record<string, string>;
}

const MAX_DESCRIPTION_LENGTH = 1000;

/** RFC 6749 §5.2 allows printable ASCII only, without the double quote and the backslash. */
function sanitizeErrorDescription(text: string): string {
  // Cut first: normalising sorts each run of combining marks, in time by the square of its length.
  const plain = text.slice(0, MAX_DESCRIPTION_LENGTH).normalize('NFKD').replace(/\p{M}/gu, '').replaceAll('"', "'");
  return plain.replace(/[^\x20-\x5B\x5D-\x7E]/g, '?').slice(0, MAX_DESCRIPTION_LENGTH);
}

/** A fault of a request, in OAuth's vocabulary. Its message goes to whoever sent the request. */
export class OAuthError extends Error {
  override readonly name = 'OAuthError';
  readonly code: string;
  readonly options: OAuthErrorOptions;

  constructor(code: string, description: string, options: OAuthErrorOptions = {}) {
    super(sanitizeErrorDescription(description));
    this.code = code;
    this.options = options;
  }

  get status(): number {
    return this.options.status ?? 400;
  }

  toJSON(): object {
    const { reason, reference } = this.options;
    return { error: this.code, error_description: this.message, reason, reference };
  }
}

/** How long to leave a source alone that gave no answer. */
export const RETRY_AFTER_SECONDS = 5;

/** A check could not be made. After a 400 or 401 a client would throw away what it holds, which is still good. */
export function createUnavailableError(
  { reason, message }: { reason?: string; message: string },
  reference?: string,
): OAuthError {
  const headers = { 'Retry-After': String(RETRY_AFTER_SECONDS) };
  return new OAuthError('temporarily_unavailable', message, { status: 503, reason, reference, headers });
}
