import { InvalidCredentialSpec } from '../sandbox/credential-spec.js';
import { CorruptStateFolder } from '../sandbox/state-store.js';
import { UsageError } from './command.js';

/** What the user of `dev` or `issue` can mend is told without a stack trace. */
export function rethrowAsUsageError(error: unknown): never {
  if (error instanceof InvalidCredentialSpec || error instanceof CorruptStateFolder)
    throw new UsageError(error.message);
  const { syscall, message } = error as NodeJS.ErrnoException;
  if (syscall === undefined) throw error;
  if (syscall === 'listen' || syscall === 'getaddrinfo') {
    throw new UsageError(`Cannot listen: ${message}. Choose another with --port or --host.`);
  }
  throw new UsageError(`Cannot use the sandbox's folder: ${message}. Choose another with --dir.`);
}
