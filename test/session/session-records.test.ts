import { StorageQuota } from '../../src/quota/quota.js';
import { SessionStore } from '../../src/session/session-store.js';
import { SsoSessionStore } from '../../src/session/sso-session-store.js';
import { MemoryStore } from '../../src/store/memory.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';

const store = new MemoryStore({ maxBytes: 1e6 }, Date.now, NOOP_TELEMETRY.log);
const quota = new StorageQuota(store, Date.now);
afterAll(() => store.close());

test('no session joins an SSO session that is closed', async () => {
  const owner = { organization: { id: 'VATES-B00000017' }, expiresAt: Date.now() + 60_000 };
  const ssoSessions = new SsoSessionStore(store, quota);
  await ssoSessions.create({ id: 'id', group: 'portals', sessions: [] }, undefined, owner);
  const join = (sid) => ssoSessions.addClientSession('id', { sid, clientId: 'shop' }, owner);
  const before = await join('first');
  await ssoSessions.close('id');
  expect([before, await join('second')]).toEqual([true, false]);
});

test('the list of sessions skips one that has ended, and one that cannot be read', async () => {
  await store.set('session:ended', JSON.stringify({ v: 1, ended: { reason: 'credential_revoked', message: '' } }), 60);
  await store.set('session:damaged', '{', 60);
  const sessions = new SessionStore(store, Date.now, quota, []);
  await expect(sessions.read('ended')).rejects.toMatchObject({ reason: 'credential_revoked' });
  expect(await sessions.scanAll().next()).toEqual({ done: true });
  await sessions.discardWithoutLogout('ended');
  await expect(sessions.read('ended')).rejects.toMatchObject({ reason: 'session_ended' });
});
