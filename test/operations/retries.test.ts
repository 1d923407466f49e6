// A request that got 503 because its write was not confirmed costs nothing when it is repeated.
import { createPublicKey } from 'node:crypto';
import { jest } from '@jest/globals';
import { RedisStore } from '../../src/store/redis.js';
import { dpopKey } from '../gate/support/callers.js';
import { gateSays } from '../session/support.js';
import { follow, push } from '../support/approval.js';
import { assertionOf, expectError, SPA } from '../support/clients.js';
import { SHOP, testGateway } from '../support/gateway.js';
import {
  asClient,
  attempt,
  authorize,
  begin,
  callbackOf,
  codeForm,
  comeBack,
  exchange,
  logIn,
  refresh,
  requestOf,
} from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { startSentinel } from '../support/redis.js';
import { eventually } from '../support/servers.js';
import { newHolder, present } from '../support/wallet.js';
import { GATE, keeper, times } from './support.js';

const { privateKey } = newHolder();
const jwks = { keys: [createPublicKey(privateKey).export({ format: 'jwk' })] };
const SIGNING = { ...SHOP, client_id: 'signing', client_secret: undefined, jwks };

describeWith({ tools: ['redis-server'] }, 'with waitForReplicas', () => {
  const keep = keeper(afterAll);
  let master, replica, one, other;
  beforeAll(async () => {
    const redis = await keep(startSentinel());
    [master, replica] = redis.servers;
    // A frozen master must not be replaced.
    await redis.sentinel.call('sentinel', 'set', 'main', 'down-after-milliseconds', 600_000);
    const store = { sentinel: { ...redis.store.sentinel, waitForReplicas: 1 } };
    const settings = { issuer: 'https://login.test', store, gate: GATE, clients: [SHOP, SPA, SIGNING] };
    [one, other] = await times(2, () => keep(testGateway(settings)));
    await eventually(() => logIn(one));
  });

  async function withoutReplica(run) {
    replica.freeze();
    return run().finally(replica.thaw);
  }

  /** Redis gets the next `replace`, and runs it only after the gateway has given up. */
  async function withLateWrite(run) {
    const { compareAndSwap: replace } = RedisStore.prototype;
    const spy = jest.spyOn(RedisStore.prototype, 'compareAndSwap').mockImplementation(function (...given) {
      master.freeze();
      return replace.apply(this, given);
    });
    const answer = await run().finally(() => (spy.mockRestore(), master.thaw()));
    for (const each of [one, other]) await eventually(() => logIn(each));
    return answer;
  }

  test('reads go on while writes wait', async () => {
    const logins = await times(6, () => logIn(one, { client: SPA }));
    await withoutReplica(async () => {
      const writes = times(6, (at) => refresh(one, logins[at].tokens.refresh_token, SPA));
      await eventually(async () => expect(await master.call('info', 'clients')).not.toContain('blocked_clients:0'));
      expect(await times(6, (at) => gateSays(one, logins[at]))).toEqual(Array(6).fill('200'));
      expect((await writes).map(({ status }) => status)).toEqual(Array(6).fill(503));
    });
  });

  test.each([
    ['no replica confirmed', withoutReplica],
    ['timed out', withLateWrite],
  ])('a refresh that %s works once, much later and on another replica', async (_, fail) => {
    const { tokens } = await logIn(one, { client: SPA });
    expect((await fail(() => refresh(one, tokens.refresh_token, SPA))).status).toBe(503);
    other.skip(600);
    const answers = [await refresh(other, tokens.refresh_token, SPA), await refresh(other, tokens.refresh_token, SPA)];
    other.skip(-600);
    expect(answers[0].status).toBe(200);
    expectError(answers[1], 400, 'invalid_grant', 'used before');
  });

  test('a tab that got the successor of a rotation that was then undone can use it', async () => {
    const { tokens } = await logIn(one);
    const [failed, tab] = await withoutReplica(async () => {
      const first = refresh(one, tokens.refresh_token);
      await eventually(async () => expect(await master.call('info', 'clients')).not.toContain('blocked_clients:0'));
      return Promise.all([first, refresh(other, tokens.refresh_token)]);
    });
    expect(failed.status).toBe(503);
    expect((await refresh(other, tab.json.refresh_token ?? tokens.refresh_token)).status).toBe(200);
  });

  test.each([
    ['no replica confirmed', withoutReplica],
    ['timed out', withLateWrite],
  ])('a code exchange that %s works once, with the same assertion and proof', async (_, fail) => {
    const form = { ...codeForm(await authorize(one, { client: SIGNING })), ...assertionOf(one, 'signing', privateKey) };
    const headers = { dpop: dpopKey().proof('POST', `${one.issuer}/oidc/token`) };
    expect((await fail(() => one.post('/oidc/token', form, headers))).status).toBe(503);
    expect((await other.post('/oidc/token', form, headers)).status).toBe(200);
    expectError(await other.post('/oidc/token', form, headers), 401, 'invalid_client', 'used before');
  });

  test("a code, a pushed request, a wallet's answer and a browser's return each work once when repeated", async () => {
    const [coded, pushed, waiting, answered] = await Promise.all([
      authorize(one),
      push(one, { client: SHOP }),
      begin(one),
      attempt(one),
    ]);
    const [request, held] = [await requestOf(one, waiting), await mandate()];
    const all = (at) =>
      Promise.all([
        exchange(at, coded),
        follow(at, pushed).then(({ page }) => page),
        present(request, held, { route: at.route }),
        answered.agent.open(answered.answer.json.redirect_uri),
      ]);
    const statuses = (answers) => answers.map(({ status }) => status);
    expect(statuses(await withoutReplica(() => all(one)))).toEqual([503, 503, 503, 503]);
    const repeated = await all(other);
    expect(statuses(repeated).slice(0, 3)).toEqual([200, 200, 200]);
    expect(callbackOf(repeated[3]).code).toBeDefined();
    expect((await comeBack(waiting, repeated[2])).code).toBeDefined();
    expect(statuses(await all(other)).slice(0, 3)).toEqual([400, 400, 400]);
  });

  test('a revocation takes effect and is logged at once, and succeeds only when a replica holds it', async () => {
    const login = await logIn(one);
    const revoke = async () => (await asClient(one, '/oidc/revoke', { token: login.tokens.refresh_token })).status;
    await withoutReplica(async () => {
      expect([await revoke(), await revoke()]).toEqual([503, 503]);
      expect(await gateSays(other, login)).toBe('401 session_ended');
    });
    expect(await revoke()).toBe(200);
    expect(one.logs.filter(({ event, sid }) => event === 'ended' && sid === login.claims.sid)).toHaveLength(1);
  });
});
