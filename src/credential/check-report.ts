import type { Refusal } from '../common/refusal.js';
import type { Check, Refused } from './verdict.js';

/** The record of one verification. A check says that it begins, so that a refusal can be put down to it. */
export class CheckReport {
  readonly checks: Check[] = [];
  readonly claimed: NonNullable<Refused['claimed']> = {};
  #currentCheck = '';

  begin(name: string): this {
    this.#currentCheck = name;
    return this;
  }

  end(result: Check['result'], detail: string): void {
    this.checks.push({ name: this.#currentCheck, result, detail });
  }

  /** Something odd that refuses nothing. It has a name of its own, so that its check still reads as passed. */
  warn(name: string, detail: string): void {
    this.checks.push({ name, result: 'warning', detail });
  }
}

export function toRefusedVerdict({ reason, message, fix, transient }: Refusal, checks: Check[]): Refused {
  return { valid: false, reason, message, fix, transient, checks };
}
