// What must not open a group's apps again, and which logouts reach the group.
import { formOf, newAgent } from '../support/agent.js';
import { approve, MARKET } from '../support/approval.js';
import { cli } from '../support/cli.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { asClient, bearer, begin, callbackOf, exchange, logIn, refresh } from '../support/login.js';
import { ATTESTER, mandate } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { fieldsOn, linkOn } from '../support/page.js';
import { startRedis } from '../support/redis.js';
import { decode } from '../support/wallet.js';

const KEYS = { ...SHOP, client_id: 'keys', signOnGroup: 'portals' };
const MEMBERS = { ...KEYS, client_id: 'members', subject: 'member' };
const settings = { issuer: 'https://login.test', clients: [KEYS, MEMBERS], trust: { attesters: [ATTESTER] } };

async function signOn(at, agent, client) {
  const login = await begin(at, { agent, client });
  return (await exchange(at, { ...login, ...callbackOf(login.page) })).json;
}
const asksWallet = async (at, agent, client, parameters) =>
  linkOn((await begin(at, { agent, client, parameters })).page.text) !== undefined;
const isLive = async (at, tokens) =>
  (await at.send('/oidc/userinfo', { headers: bearer(tokens.access_token) })).status === 200;
const logout = (parameters = {}) => `${settings.issuer}/oidc/logout?${formOf(parameters)}`;

describe('a logout with the ID token of a session that has ended', () => {
  const gateway = gatewayFor(() => testGateway(settings));

  /** The app has revoked its token, and the user has logged in anew at a client that knows them by another `sub`. */
  async function outdated(presenting) {
    const { agent, mandate: held } = await logIn(gateway, { client: KEYS });
    const { id_token: hint, access_token: token } = await signOn(gateway, agent, MEMBERS);
    await asClient(gateway, '/oidc/revoke', { token }, MEMBERS);
    const parameters = { prompt: 'login' };
    const { tokens } = await logIn(gateway, { client: KEYS, agent, parameters, mandate: await presenting(held) });
    return { agent, tokens, page: await agent.open(logout({ id_token_hint: hint })) };
  }

  test("ends the same user's later login in the group", async () => {
    const { agent, tokens } = await outdated((held) => held);
    expect([await isLive(gateway, tokens), await asksWallet(gateway, agent, MEMBERS)]).toEqual([false, true]);
  });

  test('asks first where the same key now acts for another company', async () => {
    const mandator = { organizationIdentifier: 'VATES-B00000025' };
    const { agent, tokens, page } = await outdated(({ holder }) => mandate({ holder, attested: true, mandator }));
    expect(await isLive(gateway, tokens)).toBe(true);
    await agent.open(logout(), { form: fieldsOn(page) });
    expect(await isLive(gateway, tokens)).toBe(false);
  });

  test("asks first where another site's form is too long for an address, and so shows no cookie", async () => {
    const { agent, tokens } = await logIn(gateway, { client: KEYS });
    const { id_token: hint, access_token: token } = await signOn(gateway, agent, MEMBERS);
    await asClient(gateway, '/oidc/revoke', { token }, MEMBERS);
    const form = { id_token_hint: hint, state: 's'.repeat(7000) };
    const question = await gateway.post('/oidc/logout', form, { 'sec-fetch-site': 'cross-site' });
    await agent.open(logout(), { form: fieldsOn(question) });
    expect(await isLive(gateway, tokens)).toBe(false);
  });
});

describe.each([
  ['in a group', { ...MARKET, signOnGroup: 'portals' }],
  ['in no group', MARKET],
])('an approval at a client %s', (_, client) => {
  const gateway = gatewayFor(() => testGateway({ ...settings, clients: [client] }));
  const silently = async (agent) => {
    const login = await begin(gateway, { agent, client, parameters: { prompt: 'none' } });
    const { code, error } = callbackOf(login.page);
    return error ?? decode((await exchange(gateway, { ...login, code })).json.id_token).claims.sid;
  };

  test('does not count for prompt=none', async () => {
    const { agent } = await approve(gateway, { client });
    expect(await silently(agent)).toBe('login_required');
    const clerk = await logIn(gateway, { client, agent });
    await approve(gateway, { client, agent });
    expect(await silently(agent)).toBe(clerk.claims.sid);
  });

  test.each([
    ['its ID token', (tokens) => tokens],
    ['a refreshed one', async (tokens) => (await refresh(gateway, tokens.refresh_token, client)).json],
  ])('is all that a logout with %s ends', async (_, latest) => {
    const clerk = await logIn(gateway, { client });
    const tokens = await latest((await approve(gateway, { client, agent: clerk.agent })).tokens);
    const page = await clerk.agent.open(logout({ id_token_hint: tokens.id_token }));
    expect([page.text, await isLive(gateway, tokens)]).toEqual([expect.stringContaining('You are logged out'), false]);
    expect(await silently(clerk.agent)).toBe(clerk.claims.sid);
  });

  test('leaves its signatory logged in, who is asked and not told otherwise', async () => {
    const { agent, mandate: held, tokens: own } = await logIn(gateway, { client });
    const { tokens } = await approve(gateway, { client, agent, mandate: held });
    const question = await agent.open(logout({ id_token_hint: tokens.id_token }));
    expect([await isLive(gateway, tokens), await isLive(gateway, own)]).toEqual([false, true]);
    await agent.open(logout(), { form: fieldsOn(question) });
    expect(await isLive(gateway, own)).toBe(false);
  });
});

describeWith({ tools: ['redis-server'] }, 'on Redis', () => {
  let redis;
  beforeAll(async () => void (redis = await startRedis()));
  afterAll(() => redis.stop());
  const gateway = gatewayFor(() => testGateway({ ...settings, store: redis.store }));

  async function withReplica(changes, { jar }, use) {
    const replica = await testGateway({ ...settings, store: redis.store, ...changes });
    const agent = newAgent(replica);
    for (const cookie of jar.getCookiesSync(logout())) agent.jar.setCookieSync(String(cookie), logout());
    await use(replica, agent).finally(replica.close);
  }

  test('a session that the operator ended is not begun again from another, which a logout still ends', async () => {
    const { agent, claims } = await logIn(gateway, { client: MEMBERS });
    const other = await signOn(gateway, agent, KEYS);
    await cli(['sessions', 'end', '--config', gateway.file, '--subject', claims.sub]);
    expect([await asksWallet(gateway, agent, MEMBERS), await isLive(gateway, other)]).toEqual([true, true]);
    await agent.open(logout(), { form: fieldsOn(await agent.open(logout())) });
    expect(await isLive(gateway, other)).toBe(false);
  });

  test('a client whose subject was changed gets no sub of the other kind', async () => {
    const { agent, claims } = await logIn(gateway, { client: KEYS });
    expect(decode((await signOn(gateway, agent, KEYS)).id_token).claims.sub).toBe(claims.sub);
    await withReplica({ clients: [{ ...KEYS, subject: 'member' }] }, agent, async (replica, moved) => {
      expect(await asksWallet(replica, moved, KEYS)).toBe(true);
    });
  });

  test("max_age=0 asks the wallet even where the login's replica is ahead", async () => {
    const { agent } = await logIn(gateway, { client: KEYS });
    await withReplica({}, agent, async (replica, moved) => {
      replica.skip(-20);
      expect(await asksWallet(replica, moved, KEYS, { max_age: '0' })).toBe(true);
    });
  });
});
