import type { IncomingMessage } from 'node:http';
import { sha256Base64url } from '../common/secrets.js';
import type { Session } from '../session/record.js';
import type { PendingLogin } from './login-store.js';
import type { LoginDeps } from './deps.js';

interface NewSsoSession {
  id: string;
  secret: string;
  group: string;
}

/**
 * The browser's cookie holds the secret, and stored sessions hold only its hash. Each wallet login gets a new secret,
 * to prevent session fixation.
 */
export const newSsoSession = (secret: string, group: string): NewSsoSession => ({
  id: sha256Base64url(secret),
  secret,
  group,
});

/** Stores a new SSO session for a wallet login, replacing the browser's previous SSO session in the same group. */
export async function storeSsoSession(
  { ssoSessions, cookies, now, config }: LoginDeps,
  req: IncomingMessage,
  { id, group }: NewSsoSession,
  { record: { outcome } }: PendingLogin,
  session: Session,
): Promise<void> {
  const profile = outcome?.kind === 'accepted' ? outcome.profile : undefined;
  const previous = await ssoSessions.findBySecret(cookies.getAllSsoSecrets(req, group)[0]);
  // The SSO session may outlive the credential, because logout follows its links to the browser's earlier SSO sessions.
  const owner = { organization: session.organization, expiresAt: now() + config.session.lifetimeSeconds * 1000 };
  await ssoSessions.create(
    { id, group, profile, sessions: [{ sid: session.id, clientId: session.clientId }] },
    previous,
    owner,
  );
}
