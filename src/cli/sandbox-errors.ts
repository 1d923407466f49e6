import { GatewayError } from '../common/errors.js';
import { throwUsageErrorIfListenFailed, UsageError } from './command.js';

const SANDBOX_USAGE_ERROR_REASONS: unknown[] = ['invalid_credential_spec', 'corrupt_sandbox_state'];

/** Turns an error that the user of `dev` or `issue` can fix into a `UsageError`, which is printed without a stack trace. */
export function rethrowAsUsageError(error: unknown): never {
  if (error instanceof GatewayError && SANDBOX_USAGE_ERROR_REASONS.includes(error.reason)) {
    throw new UsageError(error.message);
  }
  throwUsageErrorIfListenFailed(error, 'Choose another with --port or --host.');
  const { syscall, message } = error as NodeJS.ErrnoException;
  if (syscall === undefined) throw error;
  throw new UsageError(`Cannot use the sandbox's folder: ${message}. Choose another with --dir.`);
}
