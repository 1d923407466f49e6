import type { Refused } from '../credential/verdict.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { getSubClaim, type AuthenticationResult, type Session } from './record.js';

/** Identifies the acting user in an audit record. The fields are identifiers only, never names or e-mail addresses. */
export interface AuditActor {
  subject?: string;
  /** The holder's did:key, if `subject` is a different identifier. */
  holder?: string;
  organization?: string;
  credentialId?: string;
  signer?: string;
}

export function toAuditActor({
  member,
  mandatee,
  organization,
  credentialId,
  signer,
}: AuthenticationResult): AuditActor {
  const holder = member === undefined ? undefined : mandatee.id;
  return { subject: getSubClaim({ member, mandatee }), holder, organization: organization.id, credentialId, signer };
}

/**
 * Identifies the user whom a refused credential names. With `subject: member`, `subject` is set only if the signer's
 * authority was verified, because anyone can write a company name and a staff number into a credential.
 */
export function toUnverifiedAuditActor(
  { member, subject, ...claimed }: NonNullable<Refused['claimed']>,
  subjectKind: 'key' | 'member' | undefined,
): AuditActor {
  return subjectKind === 'member' ? { ...claimed, subject: member, holder: subject } : { ...claimed, subject };
}

/** Flags an audit record as an approval. The approval's details are text from the app, and are not logged. */
export const toTransactionApprovalAuditFlag = ({ approval }: { approval?: unknown }): { approval?: true } =>
  approval === undefined ? {} : { approval: true };

/**
 * Writes the metric and audit record for a successful login of a person or machine. For a single sign-on login,
 * `signedOnFrom` is the id of the session that was reused.
 */
export function auditLogin(
  { log, metrics }: Telemetry,
  session: Session,
  requestId: string,
  extraFields: { signedOnFrom?: string; approval?: true } = {},
): void {
  const record = { clientId: session.clientId, way: session.method, sid: session.id, ...extraFields, requestId };
  metrics.login(session.method, 'accepted');
  log.info({ audit: 'login', outcome: 'accepted', ...record, ...toAuditActor(session) }, 'login accepted');
}

/** Writes the metric and audit record for a login that the gateway refused or the wallet declined. */
export function auditRefusedLogin(
  { log, metrics }: Telemetry,
  outcome: 'refused' | 'declined',
  record: { way: string; reason: string; reference: string; requestId: string; [field: string]: unknown },
): void {
  metrics.login(record.way, outcome, record.reason);
  log.info({ audit: 'login', outcome, ...record }, 'login refused');
}
