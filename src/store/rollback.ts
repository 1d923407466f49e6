// A request that is told to try again must find unused what it used up: its code, token, nonce, assertion and proof.
import type { IncomingMessage } from 'node:http';
import { randomToken } from '../common/secrets.js';
import type { Store } from './store.js';

/** Never rejects. */
type Undo = () => Promise<unknown>;

const undos = new WeakMap<IncomingMessage, Undo[]>();

/** Registers what to undo if the request is answered with 503 or 429. */
export function onRollback(req: IncomingMessage, undo: Undo): void {
  undos.set(req, [...(undos.get(req) ?? []), undo]);
}

/** Undefined if the request has nothing to undo. */
export function rollBack(req: IncomingMessage): Promise<unknown> | undefined {
  const registered = undos.get(req);
  undos.delete(req);
  return registered && Promise.all(registered.map((undo) => undo()));
}

/** Tells one request's write from that of a concurrent one, so that `revert` cannot undo the other's. */
export const newWriteId = (): string => randomToken(9);

/** `replace`, undone if it fails, since it may have happened all the same. `value` must be unique to this call. */
export async function replaceOrRevert(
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
