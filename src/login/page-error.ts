import { randomInt } from 'node:crypto';
import type { Problem } from '../pages/view.js';

/** A fault that is shown to the user, because there is no app that it could safely be sent to. */
export class PageProblem extends Error {
  override readonly name = 'PageProblem';
  readonly problem: Problem;
  readonly status: number;
  /** The app that the page can lead back to, where the request itself does not name it. */
  readonly clientId: string | undefined;

  constructor(problem: Problem, status: number, detail = '', clientId?: string) {
    super(detail);
    this.problem = problem;
    this.status = status;
    this.clientId = clientId;
  }
}

// No vowels, and no characters that look alike: a reference is read out over the phone.
const ALPHABET = '23456789BCDFGHJKMNPQRSTVWXZ';

/** What a refused user quotes to the support desk, and what finds the audit record. */
export function newReference(): string {
  const group = (): string => Array.from({ length: 4 }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
  return `${group()}-${group()}-${group()}`;
}
