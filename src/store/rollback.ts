// When a request fails with a retryable error, the single-use values that it consumed (code, refresh token, nonce,
// client assertion, DPoP proof) are restored, so that the client's retry can succeed.
import type { IncomingMessage } from 'node:http';
import { randomToken } from '../common/secrets.js';
import type { Store } from './store.js';

/** Undoes one store write. An undo function must never reject. */
type UndoStoreWrite = () => Promise<unknown>;

const undoFunctionsByRequest = new WeakMap<IncomingMessage, UndoStoreWrite[]>();

/** Registers an undo function that runs if the request is answered with 503 or 429. */
export function registerRequestUndo(req: IncomingMessage, undo: UndoStoreWrite): void {
  undoFunctionsByRequest.set(req, [...(undoFunctionsByRequest.get(req) ?? []), undo]);
}

/** Runs a request's undo functions. Returns undefined if the request has none. */
export function rollBackRequestWrites(req: IncomingMessage): Promise<unknown> | undefined {
  const registered = undoFunctionsByRequest.get(req);
  undoFunctionsByRequest.delete(req);
  return registered && Promise.all(registered.map((undo) => undo()));
}

/**
 * Generates an id that makes a stored value unique, so that `Store.revert` cannot undo a concurrent request's write.
 */
export const generateWriteId = (): string => randomToken(9);

/**
 * Runs `compareAndSwap`, and reverts it on error as the write may still have happened. `value` must be unique to this
 * call.
 */
export async function compareAndSwapRevertingOnError(
  store: Store,
  key: string,
  expected: string,
  value: string,
  revertTo = expected,
): Promise<boolean> {
  try {
    return await store.compareAndSwap(key, expected, value);
  } catch (error) {
    await store.revert(key, value, revertTo);
    throw error;
  }
}
