import { newVisitor, WIKI } from '../sites/support/visitor.js';
import { newAgent } from '../support/agent.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { attempt, bearer, begin, callbackOf, comeBack, exchange, logIn, requestOf } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { fieldsOn } from '../support/page.js';
import { decode, present } from '../support/wallet.js';

const clients = Array.from({ length: 35 }, (_, index) => ({ ...SHOP, client_id: `app-${index}` }));
const gateway = gatewayFor(() => testGateway({ clients: [SHOP, ...clients], rateLimit: false }));

/** A form from another site, with which the browser sends no Lax cookie. */
async function beginByPost(agent, query) {
  const page = await agent.open(`${gateway.issuer}/oidc/authorize`, { form: query, headers: { cookie: '' } });
  return { agent, page };
}
const finish = async (login, held) => comeBack(login, await present(await requestOf(gateway, login), held));
const named = ({ jar }, start) =>
  jar.serializeSync().cookies.filter(({ key, value }) => value && key.startsWith(start));

test('of 60 abandoned logins the browser keeps the last 24, and each of those can be finished', async () => {
  const [agent, { query }, logins] = [newAgent(gateway), await begin(gateway), []];
  while (logins.length < 60) logins.push(await beginByPost(agent, query));
  expect(named(agent, 'lear_login_')).toHaveLength(24);
  expect(await finish(logins.at(-24), await mandate())).toHaveProperty('code');
});

test('so it does where a script begins them and never loads their pages', async () => {
  const [agent, { query }] = [newAgent(gateway), await begin(gateway)];
  for (let count = 0; count < 60; count++) await agent.send(`${gateway.issuer}/oidc/authorize`, { form: query });
  expect(named(agent, 'lear_login_')).toHaveLength(24);
});

test('prompt=none in such a form is asked again by GET, which shows the session', async () => {
  const { agent, query } = await logIn(gateway);
  const headers = { cookie: '', 'sec-fetch-site': 'cross-site' };
  const page = await agent.open(`${gateway.issuer}/oidc/authorize`, { form: { ...query, prompt: 'none' }, headers });
  expect(callbackOf(page)).toHaveProperty('code');
});

test('it keeps five sessions with one app, and 30 in all', async () => {
  const [agent, { query }, held] = [newAgent(gateway), await begin(gateway), await mandate()];
  for (let count = 0; count < 8; count++) await finish(await beginByPost(agent, query), held);
  expect(named(agent, 'lear_session_')).toHaveLength(5);
  expect(callbackOf((await begin(gateway, { agent, parameters: { prompt: 'none' } })).page)).toHaveProperty('code');

  for (const { client_id: id } of clients) await finish(await beginByPost(agent, { ...query, client_id: id }), held);
  expect(named(agent, 'lear_session_')).toHaveLength(30);
  expect(agent.jar.getCookieStringSync(`${gateway.issuer}/oidc/authorize`).length).toBeLessThan(4096);
});

describe.each(['https://login.example.com', 'https://login.example.com/verifier'])('a sibling host of %s', (issuer) => {
  const GROUPED = { ...SHOP, client_id: 'grouped', signOnGroup: 'portals' };
  const secure = gatewayFor(() =>
    testGateway({ issuer, clients: [SHOP, GROUPED], gate: { sites: [{ origin: WIKI }] } }),
  );

  /** Sets each cookie as a sibling can: with the prefix `__Secure-`, for its own path and for the root. */
  function plant(from, to) {
    for (const { key, value, path } of named(from, '__')) {
      for (const scope of new Set(['/', path])) {
        const line = `${key.replace('__Host-', '__Secure-')}=${value}; Domain=example.com; Path=${scope}; Secure`;
        to.jar.setCookieSync(line, 'https://blog.example.com/');
      }
    }
    return to;
  }
  async function silently(agent, client) {
    const login = await begin(secure, { agent, client, parameters: { prompt: 'none' } });
    const { code, error } = callbackOf(login.page);
    return error ?? decode((await exchange(secure, { ...login, code })).json.id_token).claims.sid;
  }

  test.each([SHOP, GROUPED])('logs nobody in to $client_id with its own cookies', async (client) => {
    const [planter, user] = [await logIn(secure, { client }), await logIn(secure, { client })];
    expect(await silently(plant(planter.agent, newAgent(secure)), client)).toBe('login_required');
    expect(await silently(plant(planter.agent, user.agent), client)).toBe(user.claims.sid);
  });

  test("logs nobody in by a site's silent retry", async () => {
    const planter = newVisitor(secure);
    await planter.logIn(`${WIKI}/`);
    const victim = plant(planter, newVisitor(secure));
    await victim.request(`${WIKI}/_lear/login`);
    expect((await victim.open(`${WIKI}/_lear/callback?state=/`)).status).toBe(403);
  });

  test('has nobody else finish its login', async () => {
    const login = await attempt(secure, { client: GROUPED, way: 'qr' });
    const page = await plant(login.agent, newAgent(secure)).open(login.page.url);
    expect([page.status, page.text]).toEqual([403, expect.stringContaining('another browser')]);
    expect(await comeBack(login, login.answer)).toHaveProperty('code');
  });

  test('cannot keep a logout from ending the session', async () => {
    const [planter, user] = [await logIn(secure, { client: GROUPED }), await logIn(secure, { client: GROUPED })];
    const address = `${issuer}/oidc/logout?client_id=grouped`;
    await user.agent.open(address, { form: fieldsOn(await plant(planter.agent, user.agent).open(address)) });
    expect((await secure.send('/oidc/userinfo', { headers: bearer(user.tokens.access_token) })).status).toBe(401);
  });

  test("a session's cookie without the browser's key, as earlier releases set it, still logs out", async () => {
    const { agent, tokens } = await logIn(secure);
    agent.jar.setCookieSync('__Host-lear_session_key=; Path=/; Secure; Max-Age=0', issuer);
    expect(await silently(agent, SHOP)).toBe('login_required');
    await agent.open(`${issuer}/oidc/logout`, { form: fieldsOn(await agent.open(`${issuer}/oidc/logout`)) });
    expect((await secure.send('/oidc/userinfo', { headers: bearer(tokens.access_token) })).status).toBe(401);
  });
});
