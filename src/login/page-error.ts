import { randomInt } from 'node:crypto';
import { GatewayError } from '../common/errors.js';
import type { ErrorPageCode } from '../pages/view.js';

/** An error that is shown to the user as a page, because it cannot safely be sent to a client's redirect URI. */
export class PageError extends GatewayError<ErrorPageCode> {
  override readonly name = 'PageError';
  /** The client that the error page links back to, if the request itself names no client. */
  readonly clientId: string | undefined;

  constructor(reason: ErrorPageCode, status: number, detail = '', clientId?: string) {
    super(detail, { reason, status, transient: status === 503 });
    this.clientId = clientId;
  }
}

export const createNotFoundPageError = (): PageError =>
  new PageError('not_found', 404, 'There is nothing at this address.');

// Support references are read out over the phone, so their alphabet has no vowels and no look-alike characters.
const SUPPORT_REFERENCE_ALPHABET = '23456789BCDFGHJKMNPQRSTVWXZ';

/** Generates the reference code that a rejected user quotes to support, and that identifies the audit record. */
export function generateSupportReference(): string {
  const group = (): string =>
    Array.from({ length: 4 }, () => SUPPORT_REFERENCE_ALPHABET[randomInt(SUPPORT_REFERENCE_ALPHABET.length)]).join('');
  return `${group()}-${group()}-${group()}`;
}
