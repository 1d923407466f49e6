import { jest } from '@jest/globals';
import { SessionStore } from '../../src/session/session-store.js';
import { QuotaExceeded } from '../../src/quota/quota-exceeded.js';
import { SsoSessionStore } from '../../src/session/sso-session-store.js';
import { StoreUnavailable } from '../../src/store/store.js';
import { formOf, newAgent } from '../support/agent.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { asClient, attempt, bearer, begin, callbackOf, exchange, logIn, refresh } from '../support/login.js';
import { ATTESTER, mandate, statusServer } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { unescape } from '../support/page.js';
import { startRedis } from '../support/redis.js';
import { withCertificate } from '../support/verifier-certificate.js';
import { decode } from '../support/wallet.js';

const portal = (id, settings) => ({ ...SHOP, client_id: id, signOnGroup: 'portals', ...settings });
const FIRST = portal('first');
const SECOND = portal('second', { subject: 'member' });
const THIRD = portal('third');
const NARROW = portal('narrow', { domains: ['Elsewhere'] });
const ELSEWHERE = portal('elsewhere', { signOnGroup: 'others' });
const STRICTER = [
  ['a power', portal('certifier', { requires: { powers: [{ function: 'Certification' }] } })],
  [
    'a power in its domains',
    portal('far', { domains: ['Elsewhere'], requires: { powers: [{ function: 'Onboarding' }] } }),
  ],
  ['another kind of credential', portal('machines', { requires: { credentialTypes: ['machine'] } })],
  ['another wallet profile', portal('haip', { wallet: { profiles: ['haip'] } })],
  ['another format', portal('sd-jwt', { wallet: { formats: ['dc+sd-jwt'] } })],
  ['the same device', portal('near', { wallet: { crossDevice: false } })],
];
const CLIENTS = [SHOP, FIRST, SECOND, THIRD, NARROW, ELSEWHERE, ...STRICTER.map(([, client]) => client)];

const start = async (settings) => testGateway(...(await withCertificate({}, { clients: CLIENTS, ...settings })));
const gateway = gatewayFor(() => start({ trust: { attesters: [ATTESTER], statusCacheSeconds: 1 } }));

/** Sends a browser to log in at a client. It gets tokens, an error or the wallet's page. */
async function visit({ agent }, client, parameters, at = gateway) {
  const login = await begin(at, { agent, client, parameters });
  if (!login.page.location) return { asksWallet: login.page.text.includes('openid4vp://') };
  const { code, error } = callbackOf(login.page);
  if (error) return { error };
  const { json: tokens } = await exchange(at, { ...login, code });
  return { agent, tokens, claims: decode(tokens.access_token).claims, identity: decode(tokens.id_token).claims };
}

const ASKED = { asksWallet: true };
const isLive = async ({ tokens }, at = gateway) =>
  (await at.send('/oidc/userinfo', { headers: bearer(tokens.access_token) })).status === 200;
const live = (...logins) => Promise.all(logins.map((login) => isLive(login)));
const logoutAt = (parameters) => `${gateway.issuer}/oidc/logout?${formOf(parameters)}`;
const otherCompany = (options) =>
  mandate({ attested: true, mandator: { organizationIdentifier: 'VATES-B00000025' }, ...options });

describe('a browser with a session in the group', () => {
  test("gets a session of its own at another client, in that client's terms", async () => {
    const first = await logIn(gateway, { client: FIRST });
    const second = await visit(first, SECOND, { scope: 'openid email', nonce: 'second' });
    expect(second.claims).toMatchObject({ client_id: 'second', holder: first.claims.sub, powers: first.claims.powers });
    expect(second.claims.sid).not.toBe(first.claims.sid);
    expect(second.identity).toMatchObject({ nonce: 'second', email: 'luis@goodair.example' });
    expect(second.claims.sub).toBe((await logIn(gateway, { client: SECOND, mandate: first.mandate })).claims.sub);
    expect(gateway.logs).toContainEqual(
      expect.objectContaining({ audit: 'login', sid: second.claims.sid, signedOnFrom: first.claims.sid }),
    );
  });

  test("shows each client the powers of its own domains, not the first client's", async () => {
    const narrow = await visit(await logIn(gateway, { client: FIRST }), NARROW);
    const wide = await visit(await logIn(gateway, { client: NARROW }), FIRST);
    expect([narrow.claims.powers.length, wide.claims.powers.length]).toEqual([0, 2]);
  });

  test('is answered under prompt=none, and keeps one session for each client', async () => {
    const first = await logIn(gateway, { client: FIRST });
    const second = await visit(first, SECOND, { prompt: 'none' });
    const again = await visit(first, SECOND, { id_token_hint: second.tokens.id_token, max_age: '600' });
    expect(again.claims.sid).toBe(second.claims.sid);
    expect((await visit(first, FIRST)).claims.sid).toBe(first.claims.sid);
  });

  test("keeps the first login's time and end of life", async () => {
    const own = await start({ session: { lifetimeSeconds: 1000, accessTokenSeconds: 2000 } });
    const first = await logIn(own, { client: FIRST });
    own.skip(900);
    const second = await visit(first, SECOND, {}, own);
    own.skip(101);
    const late = [await refresh(own, second.tokens.refresh_token, SECOND), await visit(first, THIRD, {}, own)];
    await own.close();
    expect(second.identity.auth_time).toBe(decode(first.tokens.id_token).claims.auth_time);
    expect(second.claims.exp).toBe(first.claims.exp);
    expect(late).toMatchObject([{ status: 400 }, ASKED]);
  });

  test('goes on from any session of the login, until none is left', async () => {
    const first = await logIn(gateway, { client: FIRST });
    const second = await visit(first, SECOND);
    await asClient(gateway, '/oidc/revoke', { token: first.tokens.access_token }, FIRST);
    const third = await visit(first, THIRD);
    expect(await live(first, second, third)).toEqual([false, true, true]);
    await asClient(gateway, '/oidc/revoke', { token: second.tokens.access_token }, SECOND);
    await asClient(gateway, '/oidc/revoke', { token: third.tokens.access_token }, THIRD);
    expect(await visit(first, FIRST)).toEqual(ASKED);
  });

  test('is recognised in a form that another site posts, which shows no cookie', async () => {
    const { agent, query } = await logIn(gateway, { client: FIRST });
    const form = { ...query, client_id: 'third' };
    const { location } = await gateway.post('/oidc/authorize', form, { 'sec-fetch-site': 'cross-site' });
    expect(callbackOf(await agent.open(location))).toMatchObject({ code: expect.any(String), state: 'the-state' });
  });

  test('changes company by presenting another mandate', async () => {
    const { agent, mandate: held } = await logIn(gateway, { client: FIRST });
    const before = await visit({ agent }, THIRD);
    const parameters = { prompt: 'select_account' };
    await logIn(gateway, { client: FIRST, agent, parameters, mandate: await otherCompany({ holder: held.holder }) });
    expect((await visit({ agent }, THIRD)).claims.organization.id).toBe('VATES-B00000025');
    // The key is the same, and so is this client's sub.
    const renewal = await visit({ agent }, THIRD, { prompt: 'none', id_token_hint: before.tokens.id_token });
    expect(renewal).toEqual({ error: 'login_required' });
  });
});

describe('the wallet is asked', () => {
  test.each(STRICTER)('by a client that needs %s', async (_, client) => {
    const first = await logIn(gateway, { client: FIRST, way: client.client_id === 'near' ? 'qr' : 'link' });
    expect(await visit(first, client)).toEqual(ASKED);
    expect(await visit(first, client, { prompt: 'none' })).toEqual({ error: 'login_required' });
    expect((await visit(first, THIRD)).claims.client_id).toBe('third');
  });

  test.each(['sd-jwt', 'near'])('but not by the client %s, where the login meets its terms', async (id) => {
    const first = await logIn(gateway, { client: FIRST, mandate: await mandate({ format: 'dc+sd-jwt' }) });
    expect((await visit(first, portal(id))).claims.client_id).toBe(id);
  });

  test.each([{ prompt: 'login' }, { prompt: 'select_account' }, { prompt: 'consent' }, { max_age: '0' }])(
    'for %j',
    async (parameters) => {
      const first = await logIn(gateway, { client: FIRST });
      expect([await visit(first, SECOND, parameters), await visit(first, FIRST, parameters)]).toEqual([ASKED, ASKED]);
    },
  );

  test('for a hint that names somebody else', async () => {
    const { id_token: hint } = (await logIn(gateway, { client: SECOND, mandate: await otherCompany() })).tokens;
    expect(await visit(await logIn(gateway, { client: FIRST }), SECOND, { id_token_hint: hint })).toEqual(ASKED);
  });

  test.each([
    ['into a client of no group', FIRST, SHOP],
    ['out of a client of no group', SHOP, FIRST],
    ['between groups', FIRST, ELSEWHERE],
  ])('on the way %s', async (_, from, to) => {
    expect(await visit(await logIn(gateway, { client: from }), to)).toEqual(ASKED);
  });

  test("in a browser that has another group's secret under this group's name", async () => {
    const cookieOf = ({ agent }) => agent.jar.getCookiesSync(logoutAt({})).find(({ key }) => key.includes('signon'));
    const [own, foreign] = [await logIn(gateway, { client: FIRST }), await logIn(gateway, { client: ELSEWHERE })];
    expect(cookieOf(own)).toMatchObject({ key: expect.stringMatching(/^__Host-/), httpOnly: true, sameSite: 'lax' });
    const agent = newAgent(gateway);
    agent.jar.setCookieSync(`${cookieOf(own).key}=${cookieOf(foreign).value}; Path=/; Secure`, gateway.issuer);
    expect(await visit({ agent }, SECOND)).toEqual(ASKED);
  });

  test('in a browser that kept the cookie of an earlier login', async () => {
    const first = await logIn(gateway, { client: FIRST });
    const copy = newAgent(gateway);
    for (const cookie of first.agent.jar.getCookiesSync(logoutAt({}))) {
      copy.jar.setCookieSync(String(cookie), logoutAt({}));
    }
    expect((await visit({ agent: copy }, THIRD)).claims.sub).toBe(first.claims.sub);
    await logIn(gateway, { client: FIRST, agent: first.agent, parameters: { prompt: 'login' } });
    expect(await visit({ agent: copy }, SECOND)).toEqual(ASKED);
  });

  test('once the mandate is revoked, or cannot be checked', async () => {
    const [status, own] = [await statusServer(), await start({ trust: { statusCacheSeconds: 1 } })];
    const [revoked, unchecked] = [await status.mandate(), await status.mandate()];
    const first = await logIn(own, { client: FIRST, mandate: revoked });
    const second = await logIn(own, { client: FIRST, mandate: unchecked });
    revoked.revoke();
    own.skip(2);
    const afterRevocation = await visit(first, SECOND, {}, own);
    status.answerWith((_req, res) => res.writeHead(500).end());
    own.skip(2);
    const inOutage = [await visit(second, SECOND, {}, own), await visit(second, SECOND, { prompt: 'none' }, own)];
    await Promise.all([own.close(), status.close()]);
    expect([afterRevocation, ...inOutage]).toEqual([ASKED, ASKED, { error: 'temporarily_unavailable' }]);
  });
});

describe('a logout', () => {
  async function everywhere() {
    const first = await logIn(gateway, { client: FIRST });
    const { agent, mandate: held } = first;
    const second = await visit(first, SECOND);
    const others = [
      await logIn(gateway, { client: ELSEWHERE, agent, mandate: held }),
      await logIn(gateway, { client: SHOP, agent, mandate: held }),
      await logIn(gateway, { client: FIRST, mandate: held }),
    ];
    return { agent, first, second, others };
  }

  async function confirm(agent, parameters) {
    const { text } = await agent.open(logoutAt(parameters));
    const fields = [...text.matchAll(/name="(\w+)"\s+value="([^"]*)"/g)].map(([, name, value]) => [
      name,
      unescape(value),
    ]);
    expect(fields.map(([name]) => name)).toContain('confirmation');
    return agent.open(logoutAt({}), { form: Object.fromEntries(fields) });
  }

  const hintOf = ({ tokens }) => logoutAt({ id_token_hint: tokens.id_token });

  test.each([
    ["by the first client's ID token", ({ agent, first }) => agent.open(hintOf(first))],
    ["by the second client's", ({ agent, second }) => agent.open(hintOf(second))],
    ['without cookies', ({ second }) => newAgent(gateway).open(hintOf(second))],
    ['confirmed at a client that has no session yet', ({ agent }) => confirm(agent, { client_id: 'third' })],
    [
      'after the app has revoked its own token',
      async ({ agent, second }) => {
        await asClient(gateway, '/oidc/revoke', { token: second.tokens.access_token }, SECOND);
        await agent.open(hintOf(second));
      },
    ],
  ])("%s ends the group's sessions in that browser, and no others", async (_, logOut) => {
    const held = await everywhere();
    await logOut(held);
    expect(await live(held.first, held.second, ...held.others)).toEqual([false, false, true, true, true]);
    expect(await visit(held, THIRD)).toEqual(ASKED);
  });

  test('at a client of no group leaves the group alone', async () => {
    const { agent, first, second, others } = await everywhere();
    await agent.open(hintOf(others[1]));
    expect(await live(first, second, others[1])).toEqual([true, true, false]);
  });

  test('that names no client ends every group', async () => {
    const { agent, first, second, others } = await everywhere();
    await asClient(gateway, '/oidc/revoke', { token: first.tokens.access_token }, FIRST);
    await confirm(agent, {});
    expect(await live(second, ...others)).toEqual([false, false, false, true]);
  });

  test.each([0, 1, 2])('from login %i of three in one browser ends them all', async (index) => {
    const agent = newAgent(gateway);
    const logins = [];
    for (let count = 0; count < 3; count++) {
      await logIn(gateway, { client: FIRST, agent, parameters: { prompt: 'login' } });
      logins.push(await visit({ agent }, SECOND));
    }
    await newAgent(gateway).open(hintOf(logins[index]));
    expect(await live(...logins)).toEqual([false, false, false]);
  });

  test("with a stranger's ID token asks first", async () => {
    const second = await visit(await logIn(gateway, { client: FIRST }), SECOND);
    const { text } = await second.agent.open(
      hintOf(await logIn(gateway, { client: SECOND, mandate: await otherCompany() })),
    );
    expect([text.includes('name="confirmation"'), await isLive(second)]).toEqual([true, true]);
  });
});

describeWith({ tools: ['redis-server'] }, 'on Redis', () => {
  let redis;
  beforeAll(async () => void (redis = await startRedis()));
  afterAll(() => redis.stop());

  test('twenty tabs sign on at once across replicas, and one logout ends them all', async () => {
    const replicas = [await start({ store: redis.store }), await start({ store: redis.store })];
    const { agent, tokens } = await logIn(replicas[0], { client: FIRST });
    const cookies = agent.jar.getCookiesSync(logoutAt({}));
    const tab = (at) => {
      const copy = newAgent(at);
      for (const cookie of cookies) copy.jar.setCookieSync(String(cookie), logoutAt({}));
      return visit({ agent: copy }, SECOND, {}, at);
    };
    const tabs = await Promise.all(Array.from({ length: 20 }, (_, index) => tab(replicas[index % 2])));
    const states = () => Promise.all(tabs.map((each) => isLive(each, replicas[1])));
    const before = await states();
    await replicas[1].send(`/oidc/logout?id_token_hint=${tokens.id_token}`);
    const after = await states();
    await Promise.all(replicas.map((replica) => replica.close()));
    expect([new Set(before), new Set(after)]).toEqual([new Set([true]), new Set([false])]);
  });

  test('a login at a client that has since left the group opens nothing', async () => {
    const before = await start({ store: redis.store });
    const after = await start({ store: redis.store, clients: [{ ...FIRST, signOnGroup: undefined }, SECOND] });
    const { agent } = await logIn(before, { client: FIRST });
    const moved = newAgent(after);
    for (const cookie of agent.jar.getCookiesSync(logoutAt({}))) moved.jar.setCookieSync(String(cookie), logoutAt({}));
    const answer = await visit({ agent: moved }, SECOND, {}, after);
    await Promise.all([before.close(), after.close()]);
    expect(answer).toEqual(ASKED);
  });
});

test('a signed-on browser that asks for a wider scope gets it', async () => {
  const { agent, claims } = await logIn(gateway, { client: FIRST });
  const login = await begin(gateway, { agent, client: FIRST, parameters: { scope: 'openid learcredential' } });
  const { json } = await exchange(gateway, { ...login, code: callbackOf(login.page).code });
  expect(claims).not.toHaveProperty('vc');
  expect(decode(json.access_token).claims.vc.type).toContain('LEARCredentialEmployee');
});

test('a browser whose sign-on takes no more sessions is sent to the wallet', async () => {
  const { agent } = await logIn(gateway, { client: FIRST });
  const join = jest.spyOn(SsoSessionStore.prototype, 'addClientSession').mockResolvedValue(false);
  const wider = { agent, client: FIRST, parameters: { scope: 'openid email' } };
  const { page } = await begin(gateway, wider).finally(() => join.mockRestore());
  expect([page.location, page.text]).toEqual([undefined, expect.stringContaining('openid4vp:')]);
});

test("a company's full quota sends a signed-on browser to the wallet, and is an error only under prompt=none", async () => {
  const { agent } = await logIn(gateway, { client: FIRST });
  const full = jest.spyOn(SessionStore.prototype, 'create').mockRejectedValue(new QuotaExceeded({ organization: {} }));
  const request = (prompt) => begin(gateway, { agent, client: FIRST, parameters: { scope: 'openid email', prompt } });
  const [usual, silent] = await Promise.all([request(), request('none')]).finally(() => full.mockRestore());
  expect([usual.page.location, callbackOf(silent.page).error]).toEqual([undefined, 'temporarily_unavailable']);
});

test('a reload finishes a login whose SSO session could not be stored', async () => {
  const earlier = await logIn(gateway, { client: THIRD });
  const login = await attempt(gateway, { agent: earlier.agent, client: FIRST, parameters: { prompt: 'login' } });
  const returnFromWallet = () => login.agent.open(login.answer.json.redirect_uri);
  const outage = jest.spyOn(SsoSessionStore.prototype, 'create').mockRejectedValue(new StoreUnavailable('down'));
  expect((await returnFromWallet().finally(() => outage.mockRestore())).status).toBe(503);

  const reloaded = await returnFromWallet();
  expect(reloaded.status).toBe(303);
  const { json: tokens } = await exchange(gateway, { ...login, code: callbackOf(reloaded).code });
  const second = await visit(login, SECOND);
  expect(second.claims.holder).toBe(decode(tokens.access_token).claims.sub);

  await login.agent.open(logoutAt({ id_token_hint: tokens.id_token }));
  expect(await live(earlier, { tokens }, second)).toEqual([false, false, false]);
});
