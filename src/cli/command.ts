import { once } from 'node:events';
import { GatewayError } from '../common/errors.js';

export const EXIT_CODES = { done: 0, refused: 1, usage: 2 } as const;

/**
 * The `run` function that each command's module exports. It takes the positional arguments, then the options object,
 * and returns the exit code.
 */
export type CliCommandHandler = (...args: unknown[]) => number | Promise<number>;

/** An error in the command's arguments or configuration. The command prints the message without a stack trace. */
export class UsageError extends GatewayError {
  override readonly name = 'UsageError';

  constructor(message: string, options?: ErrorOptions) {
    super(message, { ...options, reason: 'usage', status: 400 });
  }
}

/** Throws a `UsageError` that ends with `advice` if `error` is a failure to listen on an address. Ignores other errors. */
export function throwUsageErrorIfListenFailed(error: unknown, advice: string): void {
  const { syscall, message } = error as NodeJS.ErrnoException;
  if (syscall === 'listen' || syscall === 'getaddrinfo') throw new UsageError(`Cannot listen: ${message}. ${advice}`);
}

/** The command-line options shared by the `verify`, `cert`, `receipt` and `trust` commands. */
export interface SharedTrustCliOptions {
  config?: string;
  anchor?: string[];
  at?: Date;
  offline?: boolean;
  json?: boolean;
}

/**
 * Resolves on the first SIGTERM or SIGINT, and removes the signal listeners so that a second signal kills the process.
 */
export async function waitForStopSignal(): Promise<void> {
  const listeners = new AbortController();
  await Promise.race(['SIGTERM', 'SIGINT'].map((name) => once(process, name, { signal: listeners.signal })));
  listeners.abort();
}

export function parsePort(text: string, flag = '--port'): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new UsageError(`${flag} must be a number from 0 to 65535.`);
  return Number(text);
}
