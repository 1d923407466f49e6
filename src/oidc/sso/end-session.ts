import type { IncomingMessage } from 'node:http';
import { toAuditActor } from '../../session/audit.js';
import type { Session } from '../../session/record.js';
import type { ProviderDeps } from '../deps.js';

export type EndSessionDeps = Pick<
  ProviderDeps,
  'sessions' | 'sessionStatusCache' | 'ssoSessions' | 'telemetry' | 'getRequestId'
>;

type SessionEndReason = 'reuse' | 'revoked' | 'logout' | 'replaced';

/**
 * Ends a session. Of several concurrent callers, only the one that actually ended the session writes the audit record.
 */
async function endAndAuditSession(
  { sessions, telemetry, getRequestId }: EndSessionDeps,
  req: IncomingMessage,
  session: Session,
  reason: SessionEndReason,
): Promise<void> {
  if (!(await sessions.end(session))) return;
  const facts = { reason, sid: session.id, clientId: session.clientId, requestId: getRequestId(req) };
  telemetry.log.info({ audit: 'session', event: 'ended', ...facts, ...toAuditActor(session) }, 'session ended');
}

async function endSsoLinkedSessions(deps: EndSessionDeps, req: IncomingMessage, id: string): Promise<void> {
  for (const sid of await deps.ssoSessions.closeWithLinkedSsoSessions(id)) {
    const session = await deps.sessions.find(sid);
    await (session ? endAndAuditSession(deps, req, session, 'logout') : deps.sessionStatusCache.announceLost(sid));
  }
}

/** Ends an SSO session and all its client sessions, which logs one browser out of a `signOnGroup`. */
export async function endSsoSession(deps: EndSessionDeps, req: IncomingMessage, id: string): Promise<void> {
  await endSsoLinkedSessions(deps, req, id);
  await deps.sessions.waitForEndsToReplicate();
}

/** Ends a session. If the reason is logout, the browser's other sessions in the same SSO group end too. */
export async function endSession(
  deps: EndSessionDeps,
  req: IncomingMessage,
  session: Session,
  reason: SessionEndReason,
): Promise<void> {
  if (reason === 'logout' && session.signOn !== undefined) await endSsoLinkedSessions(deps, req, session.signOn);
  await endAndAuditSession(deps, req, session, reason);
  await deps.sessions.waitForEndsToReplicate();
}
