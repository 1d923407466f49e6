import { randomInt } from 'node:crypto';
import type { ProblemCode } from '../pages/view.js';

/** A fault that is shown to the user, because there is no app that it could safely be sent to. */
export class PageError extends Error {
  override readonly name = 'PageProblem';
  readonly problem: ProblemCode;
  readonly status: number;
  /** The app that the page can lead back to, where the request itself does not name it. */
  readonly clientId: string | undefined;

  constructor(problem: ProblemCode, status: number, detail = '', clientId?: string) {
    super(detail);
    this.problem = problem;
    this.status = status;
    this.clientId = clientId;
  }
}

// No vowels, and no characters that look alike: a reference is read out over the phone.
const REFERENCE_ALPHABET = '23456789BCDFGHJKMNPQRSTVWXZ';

/** What a refused user quotes to the support desk, and what finds the audit record. */
export function generateSupportReference(): string {
  const group = (): string =>
    Array.from({ length: 4 }, () => REFERENCE_ALPHABET[randomInt(REFERENCE_ALPHABET.length)]).join('');
  return `${group()}-${group()}-${group()}`;
}
