import { Refusal, type Reason } from '../common/refusal.js';

/** A refusal of some part, as one of the whole. Whether a later try may pass is kept. Other errors pass unchanged. */
export function wrapRefusal(error: unknown, context: string, reason?: Reason): unknown {
  if (!(error instanceof Refusal)) return error;
  const { fix, transient } = error;
  const message = `${context}${reason ? ` (${error.reason})` : ''}: ${error.message}`;
  return new Refusal(reason ?? error.reason, message, { fix, transient, cause: error });
}
