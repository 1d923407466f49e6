import { once } from 'node:events';
import { GatewayError } from '../common/errors.js';

export const EXIT_CODES = { done: 0, refused: 1, usage: 2 } as const;

/** What a command's module exports as `run`: it takes the arguments, then the options, and gives the exit code. */
export type CommandHandler = (...args: unknown[]) => number | Promise<number>;

/** Wrong usage or configuration. The message is printed as it is. */
export class UsageError extends GatewayError {
  override readonly name = 'UsageError';

  constructor(message: string, options?: ErrorOptions) {
    super(message, { ...options, reason: 'usage', status: 400 });
  }
}

/** Throws a `UsageError` that ends with `advice` if `error` is a failure to listen on an address. Ignores other errors. */
export function throwIfListenError(error: unknown, advice: string): void {
  const { syscall, message } = error as NodeJS.ErrnoException;
  if (syscall === 'listen' || syscall === 'getaddrinfo') throw new UsageError(`Cannot listen: ${message}. ${advice}`);
}

/** The options of `verify`, `cert`, `receipt` and `trust`. */
export interface TrustCommandOptions {
  config?: string;
  anchor?: string[];
  at?: Date;
  offline?: boolean;
  json?: boolean;
}

/** Resolves at the first signal. A second one finds no listener, and so ends the process at once. */
export async function waitForStopSignal(): Promise<void> {
  const listeners = new AbortController();
  await Promise.race(['SIGTERM', 'SIGINT'].map((name) => once(process, name, { signal: listeners.signal })));
  listeners.abort();
}

export function parsePort(text: string, flag = '--port'): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new UsageError(`${flag} must be a number from 0 to 65535.`);
  return Number(text);
}
