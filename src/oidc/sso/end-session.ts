import type { IncomingMessage } from 'node:http';
import { actorOf } from '../../session/audit.js';
import type { Session } from '../../session/record.js';
import type { Uses } from '../deps.js';

export type EndSessionParts = Uses<'sessions' | 'rechecks' | 'signOns' | 'telemetry' | 'requestIdOf'>;

type EndReason = 'reuse' | 'revoked' | 'logout' | 'replaced';

/** Of several callers, only the one that ended it writes the audit record. */
async function endOne(
  { sessions, telemetry, requestIdOf }: EndSessionParts,
  req: IncomingMessage,
  session: Session,
  reason: EndReason,
): Promise<void> {
  if (!(await sessions.end(session))) return;
  const facts = { reason, sid: session.id, clientId: session.clientId, requestId: requestIdOf(req) };
  telemetry.log.info({ audit: 'session', event: 'ended', ...facts, ...actorOf(session) }, 'session ended');
}

async function endLinkedSessions(parts: EndSessionParts, req: IncomingMessage, id: string): Promise<void> {
  for (const sid of await parts.signOns.closeLinked(id)) {
    const session = await parts.sessions.find(sid);
    await (session ? endOne(parts, req, session, 'logout') : parts.rechecks.announceLost(sid));
  }
}

/** Logs one browser out of a `signOnGroup`. */
export async function endSignOn(parts: EndSessionParts, req: IncomingMessage, id: string): Promise<void> {
  await endLinkedSessions(parts, req, id);
  await parts.sessions.confirmEnds();
}

/** A logout also ends the group's other sessions in that browser. */
export async function endSession(
  parts: EndSessionParts,
  req: IncomingMessage,
  session: Session,
  reason: EndReason,
): Promise<void> {
  if (reason === 'logout' && session.signOn !== undefined) await endLinkedSessions(parts, req, session.signOn);
  await endOne(parts, req, session, reason);
  await parts.sessions.confirmEnds();
}
