import type { ServerResponse } from 'node:http';
import { digest } from '../common/secrets.js';
import type { Session } from '../session/record.js';
import type { Login } from './login-store.js';
import type { LoginParts } from './deps.js';

interface NewSignOn {
  id: string;
  secret: string;
  group: string;
}

/** The browser holds the secret, and sessions only the id. Each wallet login gets a new pair, against fixation. */
export const newSignOn = (secret: string, group: string): NewSignOn => ({ id: digest(secret), secret, group });

/** Makes a finished login the one that the other clients of its group go by, in this browser. */
export async function beginSignOn(
  { signOns, cookies, now, settings }: Pick<LoginParts, 'signOns' | 'cookies' | 'now' | 'settings'>,
  res: ServerResponse,
  { id, secret, group }: NewSignOn,
  { record: { outcome } }: Login,
  session: Session,
): Promise<void> {
  const profile = outcome?.kind === 'accepted' ? outcome.profile : undefined;
  const previous = await signOns.find(cookies.signOns(res.req, group)[0]);
  // It may outlive its own mandate, because a logout reaches the browser's earlier logins through it.
  const owner = { organization: session.organization, expiresAt: now() + settings.sessionSeconds * 1000 };
  await signOns.begin(
    { id, group, profile, sessions: [{ sid: session.id, clientId: session.clientId }] },
    previous,
    owner,
  );
  cookies.setSignOn(res, group, secret);
}
