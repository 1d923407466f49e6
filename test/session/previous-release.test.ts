// This version and the last release on one Redis: side by side.
import { setTimeout as sleep } from 'node:timers/promises';
import { createRootCa } from '../../src/issuing/certificates.js';
import { newAgent } from '../support/agent.js';
import { cli } from '../support/cli.js';
import { SHOP, testGateway } from '../support/gateway.js';
import { asClient, begin, comeBack, exchange, logIn, refresh, requestOf } from '../support/login.js';
import { statusServer } from '../support/mandates.js';
import { describeWithPrevious, previousCli, servePrevious } from '../support/previous-release.js';
import { startRedis } from '../support/redis.js';
import { eventually } from '../support/servers.js';
import { present } from '../support/wallet.js';
import { closing, gateSays, OPEN_GATE, receiver, untilGateSays, watchCommands } from './support.js';

const settingsFor = (redis, { trust, ...more } = {}) => ({
  issuer: 'https://login.test',
  store: redis.store,
  gate: OPEN_GATE,
  session: { recheckSeconds: 1 },
  trust: { statusCacheSeconds: 1, ...trust },
  ...more,
});
const untilWatched = (redis, { claims }) =>
  eventually(async () => expect(await redis.call('keys', `lear:watched:${claims.sid}.*`)).toHaveLength(1));

describeWithPrevious({ tools: ['redis-server'] }, 'beside the last release', () => {
  let redis, app, status, old, current;

  beforeAll(async () => {
    [redis, app, status] = await Promise.all([startRedis(), receiver(), statusServer()]);
    old = await servePrevious(settingsFor(redis));
    current = await testGateway(settingsFor(redis, { clients: [app.client] }));
  });
  afterAll(() => Promise.all([old, current, app, status].map((each) => each.close())).then(redis.stop));

  const ORDERS = Array.from({ length: 16 }, (_, bits) =>
    [3, 2, 1, 0].map((bit) => ((bits >> bit) & 1 ? 'new' : 'old')),
  );

  test.each(ORDERS)('a login begun on %s, answered on %s, finished on %s and exchanged on %s', async (...order) => {
    const [begins, answers, finishes, exchanges] = order.map((name) => (name === 'old' ? old : current));
    let serving = begins;
    const agent = newAgent({ issuer: begins.issuer, route: (url) => serving.route(url) });
    const login = await begin(begins, { agent });
    const answer = await present(await requestOf(begins, login), await status.mandate(), { route: answers.route });
    serving = finishes;
    let { json: tokens } = await exchange(exchanges, { ...login, ...(await comeBack(login, answer)) });
    for (const each of [current, old, current]) {
      expect(await gateSays(each, { tokens })).toBe('200');
      tokens = (await refresh(each, tokens.refresh_token)).json;
    }
  });

  describe.each(['old', 'new'])('a session that the %s one began', (which) => {
    async function watched() {
      const login = await logIn(which === 'old' ? old : current, { mandate: await status.mandate() });
      await untilWatched(redis, login);
      return login;
    }

    test.each([
      ['a revoked token', ({ tokens }) => asClient(old, '/oidc/revoke', { token: tokens.refresh_token })],
      ['its command', ({ claims }) => previousCli(['sessions', 'end', '--sid', claims.sid, '--config', old.file])],
    ])('is over, and its app is told, when the old one ends it for %s', async (_, end) => {
      const login = await watched();
      await end(login);
      expect(await gateSays(current, login)).toBe('401 session_ended');
      await app.told(login);
    });

    test('ends for both with its mandate, while nobody uses it', async () => {
      const login = await watched();
      expect(await gateSays(old, login)).toBe('200');
      login.mandate.revoke();
      await app.told(login);
      for (const each of [old, current]) await untilGateSays(each, login, '401 credential_revoked');
    });
  });
});

describeWithPrevious({ tools: ['redis-server'] }, 'between two reconciliations beside the last release', () => {
  const open = closing();
  const RECONCILE_SECONDS = 300;
  let redis, app, old;
  beforeEach(async () => {
    [redis, app] = [await open(startRedis()), await open(receiver())];
    old = await open(servePrevious(settingsFor(redis)));
  });
  const start = (more, files) =>
    open(testGateway(settingsFor(redis, { session: { recheckSeconds: 2 * RECONCILE_SECONDS }, ...more }), files));

  test('an app is told when this version ends a session that the old one has only just begun', async () => {
    const first = await logIn(old);
    const current = await start({ clients: [app.client] });
    await untilWatched(redis, first);
    // By then it has noticed the old replica, which sets off one more reconciliation.
    await sleep(1500);
    const [revoked, loggedOut, ended] = [await logIn(old), await logIn(old), await logIn(old)];
    await asClient(current, '/oidc/revoke', { token: revoked.tokens.refresh_token });
    await current.send(`/oidc/logout?id_token_hint=${loggedOut.tokens.id_token}`);
    await cli(['sessions', 'end', '--sid', ended.claims.sid, '--config', current.file]);
    await Promise.all([revoked, loggedOut, ended].map((login) => app.told(login)));
  });

  test.each([
    ['whose app has no address', () => start({ clients: [SHOP, { ...app.client, client_id: 'other' }] })],
    [
      'that these settings refuse',
      async () =>
        start(
          { clients: [app.client], trust: { anchors: ['other.pem'] } },
          { 'other.pem': (await createRootCa()).pem },
        ),
    ],
  ])('a session %s is not read again by each', async (_, startCurrent) => {
    const { sid } = (await logIn(old)).claims;
    const [commands, current] = [await open(watchCommands(redis)), await startCurrent()];
    async function afterReconciliations() {
      const scans = async () => (await commands.about('scan 0')).length;
      const before = await scans();
      await eventually(
        async () => (current.skip(RECONCILE_SECONDS / 10), expect(await scans()).toBeGreaterThan(before + 2)),
      );
      return (await commands.about(`session:${sid}`)).length;
    }
    const reads = await afterReconciliations();
    expect(reads).toBeGreaterThan(0);
    expect(await afterReconciliations()).toBe(reads);
  });
});

describeWithPrevious({ tools: ['redis-server'] }, 'with other anchors than the last release', () => {
  const open = closing();
  const otherAnchor = async (redis) => [
    settingsFor(redis, { trust: { anchors: ['other.pem'] } }),
    { 'other.pem': (await createRootCa()).pem },
  ];

  test('this version ends no session while that one lives', async () => {
    const redis = await open(startRedis());
    const old = await open(servePrevious(settingsFor(redis)));
    const current = await open(testGateway(...(await otherAnchor(redis))));
    const login = await logIn(old);
    await sleep(1100);
    current.skip(60);
    expect([await gateSays(current, login), await gateSays(old, login)]).toEqual(['401 certificate_untrusted', '200']);
    await old.close();
    await eventually(() => (current.skip(1), expect(current.logs.map(({ event }) => event)).toContain('ended')));
  });

  test('the reason for an end that it wrote counts, though the dependency record is still there', async () => {
    const [redis, app] = [await open(startRedis()), await open(receiver())];
    const current = await open(testGateway(settingsFor(redis, { clients: [app.client] })));
    const old = await open(servePrevious(...(await otherAnchor(redis))));
    const login = await logIn(current);
    const grounds = `lear:grounds:${login.claims.sid}`;
    const stored = await redis.call('get', grounds);
    await untilGateSays(old, login, '401 certificate_untrusted');
    await app.told(login);
    await redis.call('set', grounds, stored, 'ex', 60);
    expect(await gateSays(current, login)).toBe('401 certificate_untrusted');
  });
});
