// Ending sessions on two `serve` processes that share a Redis.
import { setTimeout as sleep } from 'node:timers/promises';
import { cli } from '../support/cli.js';
import { configure, serve } from '../support/gateway.js';
import { asClient, check, logIn } from '../support/login.js';
import { COMPANY, mandate, statusServer } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { startRedis } from '../support/redis.js';
import { eventually } from '../support/servers.js';

describeWith({ tools: ['redis-server'] }, 'on two replicas', () => {
  let redis, first, second;

  beforeAll(async () => {
    redis = await startRedis();
    const settings = {
      issuer: 'https://login.test',
      store: redis.store,
      trust: { statusCacheSeconds: 1, attesters: ['VATES-Q0000031J'] },
      gate: { rules: [{ path: '/', allow: 'authenticated' }] },
    };
    // Only the first re-checks often, so on the second nothing but an announcement can empty the cache.
    [first, second] = await Promise.all([serve({ ...settings, session: { recheckSeconds: 1 } }), serve(settings)]);
  });
  afterAll(() => Promise.all([first.close(), second.close()]).then(redis.stop));

  const gateOf = async (gateway, { tokens }) =>
    (await check(gateway, tokens.access_token, 'GET', '/')).json?.reason ?? 'ok';
  const sessions = (...args) => cli(['sessions', ...args, '--config', first.file]);
  const listed = async (...args) =>
    JSON.parse((await sessions('list', '--json', ...args)).stdout)
      .sessions.map(({ sid }) => sid)
      .sort();

  test.each([
    ['revoking a token', ({ tokens }) => asClient(first, '/oidc/revoke', { token: tokens.refresh_token })],
    ['a logout', ({ tokens }) => first.send(`/oidc/logout?id_token_hint=${tokens.id_token}`)],
    ['the sessions command', ({ claims }) => sessions('end', '--sid', claims.sid)],
  ])("%s reaches the other's cache within a second", async (_, end) => {
    const login = await logIn(first);
    expect(await gateOf(second, login)).toBe('ok');
    await end(login);
    await sleep(1000);
    expect(await gateOf(second, login)).toBe('session_ended');
  });

  test('a revocation that one finds ends the session on the other, with its reason', async () => {
    const status = await statusServer();
    const login = await logIn(first, { mandate: await status.mandate() });
    expect(await gateOf(second, login)).toBe('ok');
    login.mandate.revoke();
    await eventually(async () => expect(await gateOf(first, login)).toBe('credential_revoked'));
    await eventually(async () => expect(await gateOf(second, login)).toBe('credential_revoked'));
    await status.close();
  });

  test('the sessions command leaves an audit record of itself and of each end, on standard error', async () => {
    const { claims } = await logIn(first);
    const records = async () => {
      const { stdout, stderr } = await sessions('end', '--json', '--subject', claims.sub);
      return [
        JSON.parse(stdout).ended.length,
        ...stderr
          .trim()
          .split('\n')
          .map((line) => JSON.parse(line)),
      ];
    };
    const act = { audit: 'operator', event: 'sessions_end', outcome: 'done', filters: { subject: claims.sub } };
    expect(await records()).toMatchObject([
      1,
      { audit: 'session', event: 'ended', reason: 'operator', sid: claims.sid, clientId: 'shop', subject: claims.sub },
      { ...act, ended: 1 },
    ]);
    expect(await records()).toMatchObject([0, { ...act, ended: 0 }]);
  });

  test('an operator lists and ends sessions by subject, credential or organisation', async () => {
    const parent = await mandate({ id: 'urn:uuid:parent' });
    const foreign = await mandate({ attested: true, mandator: { organizationIdentifier: 'VATFR-1' } });
    const logins = [];
    for (const held of [parent, await mandate({ parent }), foreign]) logins.push(await logIn(first, { mandate: held }));
    const [boss, delegate, stranger] = logins.map(({ claims }) => claims.sid);

    expect(await listed('--subject', parent.holder.did)).toEqual([boss]);
    expect(await listed('--credential', 'urn:uuid:parent')).toEqual([boss, delegate].sort());
    expect(await listed('--credential', 'PARENT')).toEqual([boss, delegate].sort());
    expect(await listed('--organization', 'did:elsi:vatfr-1')).toEqual([stranger]);
    expect(await sessions('end')).toMatchObject({ code: 2, stderr: expect.stringContaining('Say which') });
    expect(await sessions('end', '--organization', COMPANY)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^Session +Client .*Expires\n.*\n.*\n2 sessions ended/),
    });
    expect(await Promise.all(logins.map((login) => gateOf(second, login)))).toEqual([
      'session_ended',
      'session_ended',
      'ok',
    ]);
  });
});

test('on the memory store, the sessions command says why it cannot work', async () => {
  const { file, folder } = await configure();
  const result = await cli(['sessions', 'list', '--config', file]);
  folder.remove();
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('Use Redis') });
});
