import type { Refusal } from '../common/refusal.js';
import type { Check, Refused } from './verdict.js';

/**
 * Collects the results of one verification's checks. Each check calls `begin` first, so that a thrown refusal is
 * attributed to that check.
 */
export class CheckReport {
  readonly checks: Check[] = [];
  readonly claimed: NonNullable<Refused['claimed']> = {};
  #currentCheckName = '';

  begin(name: string): this {
    this.#currentCheckName = name;
    return this;
  }

  end(result: Check['result'], detail: string): void {
    this.checks.push({ name: this.#currentCheckName, result, detail });
  }

  /**
   * Records a warning that does not reject the credential. The warning has its own name, so the current check still
   * shows as passed.
   */
  warn(name: string, detail: string): void {
    this.checks.push({ name, result: 'warning', detail });
  }
}

export function toRefusedVerdict({ reason, message, fix, transient }: Refusal, checks: Check[]): Refused {
  return { valid: false, reason, message, fix, transient, checks };
}
