import type { AuthenticatedCaller, SessionClaims } from '../session/caller.js';
import type { Denial } from './denial.js';
import type { AllowDecision } from './policy.js';
import type { GateRequest } from './select.js';

const AUDIT_DECISION_BY_HTTP_STATUS = {
  200: 'allowed',
  401: 'unauthenticated',
  403: 'forbidden',
  503: 'unavailable',
} as const;
const MAX_AUDIT_FIELD_LENGTH = 256;

/**
 * The audit record of one access decision. The record holds no token, query string or personal detail.
 * docs/protecting-an-api.md describes each field.
 *
 * @example
 * ```ts
 * const audit = (record: AuditRecord) => console.log(record.decision, record.path, record.subject);
 * app.use(authenticate({ issuer: 'https://login.example.org', audience: 'https://api.example.org', audit }));
 * ```
 */
export interface AuditRecord {
  audit: 'gate';
  requestId: string | undefined;
  decision: (typeof AUDIT_DECISION_BY_HTTP_STATUS)[keyof typeof AUDIT_DECISION_BY_HTTP_STATUS];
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
  /** The internal error message, if the access decision is `unavailable`. */
  cause: string | undefined;
}

/** What is known about the caller, for the audit record. Fields are missing if authentication failed. */
export type AuditedCaller = Partial<Pick<AuthenticatedCaller, 'credentialId' | 'signer'>> & { claims?: SessionClaims };

/**
 * Truncates a path for logging. Path parameters (`;`) and fragments (`#`) are removed: they may hold session ids or
 * tokens.
 */
function toLoggablePath(path: string): string {
  const end = path.search(/[;#]/);
  return path.slice(0, end === -1 ? MAX_AUDIT_FIELD_LENGTH : Math.min(end, MAX_AUDIT_FIELD_LENGTH));
}

export function buildGateAuditRecord(
  request: GateRequest,
  outcome: AllowDecision | Denial,
  principal: AuditedCaller | undefined,
  requestId?: string,
): AuditRecord {
  const allowed = outcome.status === 200;
  const claims = principal?.claims;
  return {
    audit: 'gate',
    requestId,
    decision: AUDIT_DECISION_BY_HTTP_STATUS[outcome.status],
    reason: allowed ? undefined : outcome.reason,
    method: request.method.slice(0, MAX_AUDIT_FIELD_LENGTH),
    host: request.host?.slice(0, MAX_AUDIT_FIELD_LENGTH),
    path: toLoggablePath(request.path),
    rule: outcome.rule,
    subject: claims?.sub,
    organization: claims?.organization.id,
    clientId: claims?.client_id,
    sid: claims?.sid,
    credentialId: principal?.credentialId,
    signer: principal?.signer,
    powerId: allowed ? outcome.power?.id : undefined,
    cause: allowed ? undefined : outcome.internalError,
  };
}
