import type { Refused } from '../credential/verdict.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { getSubject, type AuthenticationResult, type Session } from './record.js';

/** Who acted, for an audit record: identifiers only, never a name or an address. */
export interface AuditActor {
  subject?: string;
  /** The key, where the subject is not. */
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
  return { subject: getSubject({ member, mandatee }), holder, organization: organization.id, credentialId, signer };
}

/**
 * Whom a refused credential was about. Under `subject: member` there is a `subject` only once the signer's authority
 * has been verified, since anyone can write a company's name and a staff number into a credential.
 */
export function claimedActor(
  { member, subject, ...claimed }: NonNullable<Refused['claimed']>,
  subjectKind: 'key' | 'member' | undefined,
): AuditActor {
  return subjectKind === 'member' ? { ...claimed, subject: member, holder: subject } : { ...claimed, subject };
}

/** Tells an approval from a plain login. Its details are the app's text, and stay out of the log. */
export const markApproval = ({ approval }: { approval?: unknown }): { approval?: true } =>
  approval === undefined ? {} : { approval: true };

/**
 * Counts and audits the login that began a session, be it a person's or a machine's. Under single sign-on,
 * `signedOnFrom` is the session that it came from.
 */
export function auditLogin(
  { log, metrics }: Telemetry,
  session: Session,
  requestId: string,
  more: { signedOnFrom?: string; approval?: true } = {},
): void {
  const record = { clientId: session.clientId, way: session.method, sid: session.id, ...more, requestId };
  metrics.login(session.method, 'accepted');
  log.info({ audit: 'login', outcome: 'accepted', ...record, ...toAuditActor(session) }, 'login accepted');
}

/** Counts and audits a login that the gateway refused, or that its wallet declined. */
export function auditRefusedLogin(
  { log, metrics }: Telemetry,
  outcome: 'refused' | 'declined',
  record: { way: string; reason: string; reference: string; requestId: string; [more: string]: unknown },
): void {
  metrics.login(record.way, outcome, record.reason);
  log.info({ audit: 'login', outcome, ...record }, 'login refused');
}
