// What only shows on a store that answers later, or that has lost a record.
import { newAgent } from '../support/agent.js';
import { approve, fetchReceipt, follow, MARKET, push } from '../support/approval.js';
import { gatewayFor, newKeyPem, SHOP, testGateway } from '../support/gateway.js';
import { attempt, begin, bearer, callbackOf, logIn, refresh } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { startRedis } from '../support/redis.js';

const MEMBERS = { ...SHOP, client_id: 'members', subject: 'member' };

describeWith({ tools: ['redis-server'] }, 'on Redis', () => {
  let redis;
  const gateway = gatewayFor(async () => {
    redis = await startRedis();
    return testGateway({ store: redis.store, clients: [SHOP, MARKET, MEMBERS], trust: { status: 'best-effort' } });
  });
  afterAll(() => redis.stop());

  test('of several browsers that bring one request_uri at once, one gets a login', async () => {
    const answer = await push(gateway, { client: SHOP });
    await redis.call('client', 'pause', 200);
    const logins = await Promise.all(Array.from({ length: 4 }, () => follow(gateway, answer)));
    expect(logins.map(({ page }) => page.status).sort()).toEqual([200, 400, 400, 400]);
  });

  const replica = (settings, files) =>
    testGateway({ issuer: gateway.issuer, store: redis.store, clients: [SHOP, MARKET], ...settings }, files);

  test("prompt=none reuses no session from before the operator changed the client's subject", async () => {
    const { jar } = (await logIn(gateway)).agent;
    async function loginSilently(subject) {
      const restarted = await replica({ clients: [{ ...SHOP, subject }] });
      const agent = newAgent(restarted);
      jar.cloneSync(agent.jar.store);
      const { page } = await begin(restarted, { agent, parameters: { prompt: 'none' } }).finally(restarted.close);
      return callbackOf(page);
    }
    expect(await loginSilently('member')).toMatchObject({ error: 'login_required' });
    expect(await loginSilently('key')).toHaveProperty('code');
  });

  test('of several tabs that come back from one answer at once, one gets a code', async () => {
    const { agent, answer } = await attempt(gateway);
    await redis.call('client', 'pause', 200);
    const pages = await Promise.all(Array.from({ length: 4 }, () => agent.open(answer.json.redirect_uri)));
    expect(pages.filter(({ location }) => location?.includes('code=')).length).toBe(1);
    expect(pages.filter(({ status }) => status >= 500)).toEqual([]);
  });

  test.each([
    ['a plain login', {}, 1],
    ['a login under subject: member', { client: MEMBERS }, 2],
    ['a login with a receipt', { client: MARKET, parameters: { scope: 'openid receipt' } }, 2],
  ])('%s is stored at the version that can finish it', async (_, options, version) => {
    const { page } = await begin(gateway, options);
    const [key] = await redis.call('keys', `*login:${new URL(page.url).pathname.split('/').at(-1)}`);
    expect(JSON.parse(await redis.call('get', key)).v).toBe(version);
  });

  test('a status entry that is not understood stops a session at a replica that requires one', async () => {
    const { tokens } = await logIn(gateway, {
      mandate: await mandate({ status: { credentialStatus: { type: 'New' } } }),
    });
    const strict = await replica();
    const answer = await strict.send('/oidc/userinfo', { headers: bearer(tokens.access_token) }).finally(strict.close);
    expect([answer.status, answer.json.reason]).toEqual([401, 'status_unavailable']);
  });

  test('a receipt is not sealed with another key than the one that its holder signed for', async () => {
    const login = await logIn(gateway, { client: MARKET, parameters: { scope: 'openid receipt' } });
    const rotated = await replica({}, { 'signing.pem': newKeyPem() });
    const { json: tokens } = await refresh(rotated, login.tokens.refresh_token, MARKET);
    const { json } = await fetchReceipt(rotated, { tokens }).finally(rotated.close);
    expect(json.error_description).toContain('no longer in signingKeys');
  });

  test('a receipt that the store has lost is said to be gone', async () => {
    const login = await approve(gateway);
    await redis.call('del', ...(await redis.call('keys', '*receipt:*')));
    expect((await fetchReceipt(gateway, login)).json.error_description).toContain('No receipt is kept');
  });
});
