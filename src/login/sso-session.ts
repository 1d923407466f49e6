import type { ServerResponse } from 'node:http';
import { sha256Base64url } from '../common/secrets.js';
import type { Session } from '../session/record.js';
import type { PendingLogin } from './login-store.js';
import type { LoginDeps } from './deps.js';

interface NewSignOn {
  id: string;
  secret: string;
  group: string;
}

/** The browser holds the secret, and sessions only the id. Each wallet login gets a new pair, against fixation. */
export const newSignOn = (secret: string, group: string): NewSignOn => ({ id: sha256Base64url(secret), secret, group });

/** Makes a finished login the one that the other clients of its group go by, in this browser. */
export async function beginSsoSession(
  { ssoSessions, cookies, now, settings }: Pick<LoginDeps, 'ssoSessions' | 'cookies' | 'now' | 'settings'>,
  res: ServerResponse,
  { id, secret, group }: NewSignOn,
  { record: { outcome } }: PendingLogin,
  session: Session,
): Promise<void> {
  const profile = outcome?.kind === 'accepted' ? outcome.profile : undefined;
  const previous = await ssoSessions.findBySecret(cookies.getAllSsoSecrets(res.req, group)[0]);
  // It may outlive its own mandate, because a logout reaches the browser's earlier logins through it.
  const owner = { organization: session.organization, expiresAt: now() + settings.sessionSeconds * 1000 };
  await ssoSessions.create(
    { id, group, profile, sessions: [{ sid: session.id, clientId: session.clientId }] },
    previous,
    owner,
  );
  cookies.setSsoSecret(res, group, secret);
}
