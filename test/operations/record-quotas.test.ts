// Quotas on replay records, pushed requests and other small records, which could otherwise fill the store.
import { createMachineClient } from '../../src/client/machine.js';
import { dpopKey } from '../gate/support/callers.js';
import { follow, push } from '../support/approval.js';
import { assertionOf, OTHER, SPA } from '../support/clients.js';
import { SHOP, testGateway } from '../support/gateway.js';
import { asClient, attempt, authorize, begin, check, exchange, logIn } from '../support/login.js';
import { mandate, statusServer } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { startRedis } from '../support/redis.js';
import { eventually } from '../support/servers.js';
import { newHolder } from '../support/wallet.js';
import { keeper } from './support.js';

const keep = keeper();
const FULL = 'organization_share_full';
const key = newHolder();
const SIGNED = { ...SHOP, client_id: 'signed', client_secret: undefined, jwks: { keys: [key.jwk] } };
const HEAVY = { parameters: { state: '\x01'.repeat(8192) } };

describeWith({ tools: ['redis-server'] }, 'in a small Redis', () => {
  let redis, gateway;
  beforeAll(async () => void (redis = await startRedis()));
  afterAll(() => redis.stop());
  beforeEach(async () => {
    await redis.call('flushall');
    gateway = await keep(
      testGateway({
        store: redis.url,
        clients: [SHOP, OTHER, SPA, SIGNED],
        machines: { open: true },
        storeBudget: { organizationMegabytes: 1, pendingMegabytes: 1 },
        gate: { rules: [{ path: '/', allow: 'authenticated' }] },
      }),
    );
  });

  const keysOf = (kind) => redis.call('keys', `lear:${kind}:*`);

  /** Has the one ledger of this kind hold so many shares, for a minute. */
  async function fillShare(kind, shares) {
    const [ledger, ...others] = await keysOf(kind);
    expect(others).toEqual([]);
    await redis.call('set', ledger, `${Math.ceil(Date.now() / 1000) + 60}:${Math.floor(shares * 2 ** 20)}`);
  }

  async function firstRefusal(ask) {
    for (let count = 0; count < 100; count++) {
      const answer = await ask();
      if (answer.status >= 400) return answer;
    }
  }

  test("proofs may pass their company's full quota by a little, and then leave no more replay records", async () => {
    const own = dpopKey();
    const proven = () => ({ dpop: own.proof('POST', `${gateway.issuer}/oidc/token`) });
    const { json: tokens } = await exchange(gateway, await authorize(gateway), {}, proven());
    const token = tokens.access_token;
    const host = { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'api.test' };
    const atGate = () =>
      check(gateway, token, 'GET', '/', { ...host, ...own.headers('GET', 'https://api.test/', token) });
    const form = { grant_type: 'refresh_token', refresh_token: tokens.refresh_token };
    const refresh = () => asClient(gateway, '/oidc/token', form, SHOP, proven());

    await fillShare('share', 1.099);
    expect((await atGate()).status).toBe(200);
    expect(await firstRefusal(atGate)).toMatchObject({ status: 503, json: { reason: FULL } });
    const marks = (await keysOf('once')).length;
    const headers = own.headers('GET', `${gateway.issuer}/oidc/userinfo`, token);
    for (const answer of [await refresh(), await gateway.send('/oidc/userinfo', { headers })]) {
      expect(answer).toMatchObject({ status: 429, json: { reason: FULL } });
    }
    expect(await keysOf('once')).toHaveLength(marks);
    await fillShare('share', 1);
    expect((await refresh()).status).toBe(200);
  });

  test("a thief without the token's key leaves no replay record in the company's quota", async () => {
    const [own, thief, url] = [dpopKey(), dpopKey(), `${gateway.issuer}/oidc/userinfo`];
    const dpop = own.proof('POST', `${gateway.issuer}/oidc/token`);
    const { json } = await exchange(gateway, await authorize(gateway), {}, { dpop });
    const answer = await gateway.send('/oidc/userinfo', { headers: thief.headers('GET', url, json.access_token) });
    expect([answer.json.reason, (await keysOf('once')).length]).toEqual(['dpop_key_mismatch', 1]);
  });

  test("a machine's assertions count against its company", async () => {
    const { credential, holder } = await mandate({ kind: 'machine' });
    const token = () =>
      createMachineClient({ issuer: gateway.issuer, credential, privateKey: holder.privateKey }).accessToken();
    await token();
    await fillShare('share', 1.1);
    await expect(token()).rejects.toMatchObject({ status: 429, reason: FULL });
    expect(await keysOf('once')).toHaveLength(1);
  });

  test("a client's assertions count against its own quota", async () => {
    const ask = () =>
      gateway.post('/oidc/revoke', { token: 'none', ...assertionOf(gateway, 'signed', key.privateKey) });
    expect((await ask()).status).toBe(200);
    await fillShare('share:client', 1.1);
    const description = expect.stringContaining("This client's");
    expect(await ask()).toMatchObject({ status: 429, json: { reason: FULL, error_description: description } });
    await logIn(gateway);
  });

  test("a client's pushed requests count against its own quota until they are used", async () => {
    const pushHeavy = (client) => push(gateway, { client, ...HEAVY });
    const first = await pushHeavy(SHOP);
    expect(await firstRefusal(() => pushHeavy(SHOP))).toMatchObject({ status: 429, json: { reason: FULL } });
    expect((await pushHeavy(OTHER)).status).toBe(201);
    await follow(gateway, first);
    expect((await pushHeavy(SHOP)).status).toBe(201);
  });

  test('an unauthenticated push over the quota leaves no replay record of its proof', async () => {
    await firstRefusal(() => push(gateway, { client: SPA, ...HEAVY }));
    const headers = { dpop: dpopKey().proof('POST', `${gateway.issuer}/oidc/par`) };
    expect((await push(gateway, { client: SPA, ...HEAVY, headers })).status).toBe(429);
    expect(await keysOf('once')).toEqual([]);
  });

  test('a cancelled login, which no budget counts, leaves the store within a second', async () => {
    const { agent, page } = await begin(gateway);
    const [login] = await keysOf('login');
    await agent.send(`${page.url}/cancel`, { form: {} });
    await eventually(async () => expect(await redis.call('pttl', login)).toBeLessThanOrEqual(1000));
  });

  test('sources that outlast their sessions stay at the charge of the company that named them', async () => {
    const server = await keep(statusServer());
    const { tokens } = await logIn(gateway, { mandate: await server.mandate() });
    await asClient(gateway, '/oidc/revoke', { token: tokens.refresh_token });
    const left = await redis.call('mget', ...(await keysOf('source')), ...(await keysOf('said')));
    const ledger = await redis.call('get', ...(await keysOf('share')));
    const held = ledger.split(' ').reduce((sum, entry) => sum + Number(entry.split(':')[1]), 0);
    expect(held).toBeGreaterThan(left.join('').length);
    expect((await attempt(gateway)).answer.status).toBe(200);
  });
});
