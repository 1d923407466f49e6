// Back-channel logout from replicas that share a Redis.
import { setTimeout as sleep } from 'node:timers/promises';
import { createRootCa } from '../../src/issuing/certificates.js';
import { cli } from '../support/cli.js';
import { serve, SHOP, testGateway } from '../support/gateway.js';
import { asClient, logIn } from '../support/login.js';
import { mandate, statusServer } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { ACL_RULES, startRedis } from '../support/redis.js';
import { eventually } from '../support/servers.js';
import { closing, down, gateSays, OPEN_GATE, receiver, silent, watchCommands } from '../session/support.js';

// Longer than a renewal of the lease and the round after it.
const ROUNDS_MS = 1500;

describeWith({ tools: ['redis-server'] }, 'on replicas', () => {
  const open = closing();
  let redis, app;
  beforeEach(async () => {
    redis = await open(startRedis({ lines: () => [`user gateway on >secret ${ACL_RULES}`] }));
    app = await open(receiver());
  });

  const settings = ({ trust, ...more } = {}) => ({
    issuer: 'https://login.test',
    store: redis.url.replace('//', '//gateway:secret@'),
    gate: OPEN_GATE,
    clients: [app.client],
    session: { recheckSeconds: 1 },
    trust: { statusCacheSeconds: 1, ...trust },
    ...more,
  });
  const replica = (more, files) => open(testGateway(settings(more), files));
  const revoke = (gateway, { tokens }) => asClient(gateway, '/oidc/revoke', { token: tokens.access_token });
  const untilWatched = (count) =>
    eventually(async () => expect(await redis.call('keys', 'lear:watched:*')).toHaveLength(count));
  const untilLogged = (gateway, record) =>
    eventually(() => expect(gateway.logs).toContainEqual(expect.objectContaining(record)));

  test('each end is told once, whoever wrote it', async () => {
    const status = await open(statusServer());
    const replicas = [await replica(), await replica(), await replica()];
    const logins = [];
    for (const each of [...replicas, ...replicas]) logins.push(await logIn(each, { mandate: await status.mandate() }));
    await Promise.all(replicas.map((each) => revoke(each, logins[0])));
    await revoke(replicas[2], logins[1]);
    await cli(['sessions', 'end', '--sid', logins[2].claims.sid, '--config', replicas[0].file]);
    for (const login of logins.slice(3, 5)) login.mandate.revoke();
    await Promise.all(logins.slice(0, 5).map((login) => app.told(login)));
    await replicas[0].close();
    await sleep(ROUNDS_MS);
    expect(logins.map((login) => app.of(login).length)).toEqual([1, 1, 1, 1, 1, 0]);
  });

  test('an end while no replica runs is told by the next that starts', async () => {
    const status = await open(statusServer());
    const first = await replica();
    const [ended, revoked] = [await logIn(first), await logIn(first, { mandate: await status.mandate() })];
    await untilWatched(2);
    await first.close();
    await redis.call('del', `lear:session:${ended.claims.sid}`);
    revoked.mandate.revoke();
    await replica();
    await Promise.all([app.told(ended), app.told(revoked)]);
  });

  test('a retry that a replica with a fast clock put off is made by the next', async () => {
    const first = await replica();
    const login = await logIn(first);
    await first.close();
    const key = `lear:notice:${login.claims.sid}`;
    const notice = { ...JSON.parse(await redis.call('get', key)), tries: 1, nextAt: Date.now() + 301_000 };
    await redis.call('set', key, JSON.stringify(notice), 'keepttl');
    await redis.call('del', `lear:session:${login.claims.sid}`);
    await replica();
    await app.told(login);
  });

  test.each([
    ['had failed', down, (first, login) => revoke(first, login)],
    ['was under way', silent, (_first, login) => login.mandate.revoke()],
  ])('a delivery that %s when its replica was killed is made by the next', async (_, fault, end) => {
    const [status, first] = [await open(statusServer()), await open(serve(settings()))];
    const login = await logIn(first, { mandate: await status.mandate() });
    app.answerWith(fault);
    await end(first, login);
    await eventually(() => expect(app.of(login)).not.toEqual([]));
    await first.close();
    app.answerWith();
    await redis.call('del', ...(await redis.call('keys', 'lear:lease:*')));
    const second = await replica();
    second.skip(10);
    await untilLogged(second, { audit: 'logout', outcome: 'told', sid: login.claims.sid });
  });

  test('removing an anchor tells the apps once the replicas that have it are gone', async () => {
    const first = await replica();
    const login = await logIn(first);
    const second = await replica({ trust: { anchors: ['other.pem'] } }, { 'other.pem': (await createRootCa()).pem });
    await sleep(ROUNDS_MS);
    second.skip(10);
    await sleep(ROUNDS_MS);
    expect([app.received, await gateSays(first, login)]).toEqual([[], '200']);
    await first.close();
    await eventually(() => (second.skip(1), expect(app.of(login)).toHaveLength(1)));
    expect(await gateSays(second, login)).toBe('401 certificate_untrusted');
  });

  test('sessions from before the address was registered are told too', async () => {
    const [status, before] = [await open(statusServer()), await replica({ clients: [SHOP] })];
    const login = await logIn(before, { mandate: await status.mandate() });
    await before.close();
    await replica();
    await untilWatched(1);
    login.mandate.revoke();
    await app.told(login);
  });

  test('so are those from a time without the address, when the same settings come back', async () => {
    const [status, first] = [await open(statusServer()), await replica()];
    await eventually(async () => (first.skip(1), expect(await redis.call('exists', 'lear:surveyed')).toBe(1)));
    await first.close();
    const between = await replica({ clients: [SHOP] });
    const login = await logIn(between, { mandate: await status.mandate() });
    await between.close();
    await replica();
    login.mandate.revoke();
    await app.told(login);
  });

  test('a revocation that one replica has fetched is told, though the leader holds an older list', async () => {
    const cached = { trust: { statusCacheSeconds: 3600 } };
    const [status, first] = [await open(statusServer()), await replica(cached)];
    const [idle, used] = [await status.mandate(), await status.mandate()];
    const login = await logIn(first, { mandate: idle });
    await untilWatched(1);
    idle.revoke();
    await logIn(await replica(cached), { mandate: used });
    await app.told(login);
  });

  test('the session monitor reads only the sessions whose source has changed, also after a restart', async () => {
    const [changing, steady] = [await open(statusServer()), await open(statusServer())];
    const first = await replica();
    const logins = [];
    for (const held of [changing.mandate(), steady.mandate(), mandate()]) {
      logins.push(await logIn(first, { mandate: await held }));
    }
    await untilWatched(3);
    await eventually(async () => (first.skip(1), expect(await redis.call('exists', 'lear:surveyed')).toBe(1)));
    const commands = await open(watchCommands(redis));
    const read = () => Promise.all(logins.map(async ({ claims }) => (await commands.about(claims.sid)).length > 0));

    await first.close();
    await replica();
    const asked = steady.requests.length;
    // The lists are signed anew for each of these fetches, and say the same.
    await eventually(() => expect(steady.requests.length).toBeGreaterThan(asked + 2));
    expect(await read()).toEqual([false, false, false]);
    logins[0].mandate.revoke();
    await app.told(logins[0]);
    expect(await read()).toEqual([true, false, false]);
  });
});
