import type { Caller, SessionClaims } from '../session/caller.js';
import type { Denial } from './denial.js';
import type { Allow } from './policy.js';
import type { GateRequest } from './select.js';

const DECISION_BY_STATUS = { 200: 'allowed', 401: 'unauthenticated', 403: 'forbidden', 503: 'unavailable' } as const;
const MAX_LOGGED_LENGTH = 256;

/** One decision. It holds no token, query or personal detail. docs/protecting-an-api.md describes each field. */
export interface AuditRecord {
  audit: 'gate';
  requestId: string | undefined;
  decision: (typeof DECISION_BY_STATUS)[keyof typeof DECISION_BY_STATUS];
  reason: string | undefined;
  method: string;
  host: string | undefined;
  path: string;
  rule: number | undefined;
  subject: string | undefined;
  organization: string | undefined;
  clientId: string | undefined;
  sid?: string | undefined;
  credentialId: string | undefined;
  signer: string | undefined;
  powerId: string | undefined;
  /** What failed, where the decision is `unavailable`. */
  cause: string | undefined;
}

/** As much as is known of who asked. */
export type Principal = Partial<Pick<Caller, 'credentialId' | 'signer'>> & { claims?: SessionClaims };

/** A path without its parameters and fragment, where session ids and tokens turn up. */
function toLoggablePath(path: string): string {
  const end = path.search(/[;#]/);
  return path.slice(0, end === -1 ? MAX_LOGGED_LENGTH : Math.min(end, MAX_LOGGED_LENGTH));
}

export function buildGateAuditRecord(
  request: GateRequest,
  outcome: Allow | Denial,
  asker: Principal | undefined,
  requestId?: string,
): AuditRecord {
  const granted = outcome.status === 200;
  const claims = asker?.claims;
  return {
    audit: 'gate',
    requestId,
    decision: DECISION_BY_STATUS[outcome.status],
    reason: granted ? undefined : outcome.reason,
    method: request.method.slice(0, MAX_LOGGED_LENGTH),
    host: request.host?.slice(0, MAX_LOGGED_LENGTH),
    path: toLoggablePath(request.path),
    rule: outcome.rule,
    subject: claims?.sub,
    organization: claims?.organization.id,
    clientId: claims?.client_id,
    sid: claims?.sid,
    credentialId: asker?.credentialId,
    signer: asker?.signer,
    powerId: granted ? outcome.power?.id : undefined,
    cause: granted ? undefined : outcome.internalError,
  };
}
