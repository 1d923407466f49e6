import type { IncomingMessage } from 'node:http';
import { digest } from '../../common/secrets.js';
import type { SessionCookie } from '../../login/cookies.js';
import type { Session } from '../../session/record.js';
import type { SignOn } from '../../session/sso-session-store.js';
import type { Uses } from '../deps.js';

export type HeldParts = Uses<'cookies' | 'sessions' | 'signOns' | 'registry'>;

const MAX_SESSIONS = 50;

/** A session that a browser lays claim to, by the session's own cookie or by a sign-on's. */
export interface Held {
  sid: string;
  secret: string;
  /** Only if it is live, and this browser's. */
  session: Session | undefined;
  cookie?: SessionCookie;
  signOn?: SignOn;
}

async function byCookie({ sessions }: HeldParts, cookie: SessionCookie): Promise<Held> {
  const { sid, secret } = cookie;
  const session = await sessions.find(sid);
  return { sid, secret, cookie, session: session?.browser === digest(secret) ? session : undefined };
}

async function bySignOn({ sessions, signOns }: HeldParts, secret: string): Promise<Held[]> {
  const signOn = await signOns.find(secret);
  if (!signOn) return [];
  const members = signOn.sessions.slice(-MAX_SESSIONS);
  return Promise.all(members.map(async ({ sid }) => ({ sid, secret, signOn, session: await sessions.find(sid) })));
}

/** The browser's sessions with one client and its `signOnGroup`, or else all. */
export async function heldBy(parts: HeldParts, req: IncomingMessage, clientId?: string): Promise<Held[]> {
  const { cookies, registry } = parts;
  const group = clientId === undefined ? undefined : registry.find(clientId)?.signOnGroup;
  const secrets = clientId !== undefined && group === undefined ? [] : cookies.signOns(req, group);
  const all = cookies.sessions(req, clientId);
  // The bound ones come first, so that cookies from another host cannot crowd them out.
  const own = [...new Set([...all.filter(({ secret }) => cookies.isBound(req, secret)), ...all])].slice(
    0,
    MAX_SESSIONS,
  );
  const found = await Promise.all([
    ...own.map((cookie) => byCookie(parts, cookie)),
    ...secrets.map((secret) => bySignOn(parts, secret)),
  ]);
  return found.flat();
}
