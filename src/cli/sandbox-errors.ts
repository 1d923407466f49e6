import { GatewayError } from '../common/errors.js';
import { throwIfListenError, UsageError } from './command.js';

const USER_ERROR_REASONS: unknown[] = ['invalid_credential_spec', 'corrupt_sandbox_state'];

/** Turns an error that the user of `dev` or `issue` can fix into a `UsageError`, which is printed without a stack trace. */
export function rethrowAsUsageError(error: unknown): never {
  if (error instanceof GatewayError && USER_ERROR_REASONS.includes(error.reason)) throw new UsageError(error.message);
  throwIfListenError(error, 'Choose another with --port or --host.');
  const { syscall, message } = error as NodeJS.ErrnoException;
  if (syscall === undefined) throw error;
  throw new UsageError(`Cannot use the sandbox's folder: ${message}. Choose another with --dir.`);
}
