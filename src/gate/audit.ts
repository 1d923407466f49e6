import type { Caller, SessionClaims } from '../session/caller.js';
import type { Denial } from './denial.js';
import type { Grant } from './policy.js';
import type { GateRequest } from './select.js';

const DECISIONS = { 200: 'allowed', 401: 'unauthenticated', 403: 'forbidden', 503: 'unavailable' } as const;
const LOGGED_LENGTH = 256;

/** One decision. It holds no token, query or personal detail. docs/protecting-an-api.md describes each field. */
export interface AuditRecord {
  audit: 'gate';
  requestId: string | undefined;
  decision: (typeof DECISIONS)[keyof typeof DECISIONS];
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
export type Asker = Partial<Pick<Caller, 'credentialId' | 'signer'>> & { claims?: SessionClaims };

/** A path without its parameters and fragment, where session ids and tokens turn up. */
function loggedPath(path: string): string {
  const end = path.search(/[;#]/);
  return path.slice(0, end === -1 ? LOGGED_LENGTH : Math.min(end, LOGGED_LENGTH));
}

export function auditRecord(
  request: GateRequest,
  outcome: Grant | Denial,
  asker: Asker | undefined,
  requestId?: string,
): AuditRecord {
  const granted = outcome.status === 200;
  const claims = asker?.claims;
  return {
    audit: 'gate',
    requestId,
    decision: DECISIONS[outcome.status],
    reason: granted ? undefined : outcome.reason,
    method: request.method.slice(0, LOGGED_LENGTH),
    host: request.host?.slice(0, LOGGED_LENGTH),
    path: loggedPath(request.path),
    rule: outcome.rule,
    subject: claims?.sub,
    organization: claims?.organization.id,
    clientId: claims?.client_id,
    sid: claims?.sid,
    credentialId: asker?.credentialId,
    signer: asker?.signer,
    powerId: granted ? outcome.power?.id : undefined,
    cause: granted ? undefined : outcome.failure,
  };
}
