import { outcome } from '../gate/support/http.js';
import { newAgent } from '../support/agent.js';
import { approve, MARKET } from '../support/approval.js';
import { gatewayFor, SHOP } from '../support/gateway.js';
import { asClient, bearer, begin, callbackOf, exchange, logIn } from '../support/login.js';
import { mandate, statusServer } from '../support/mandates.js';
import { fieldsOn } from '../support/page.js';
import { eventually } from '../support/servers.js';
import { BOARD, newVisitor, SCRIPT, startSites, wayOn, WIKI } from './support/visitor.js';

const [ALONE, STRICT] = ['https://alone.test', 'https://strict.test'];
const signOnGroup = 'portals';
const sites = [
  { origin: WIKI, signOnGroup },
  { origin: BOARD, signOnGroup },
  { origin: STRICT, signOnGroup, requires: { powers: [{ function: 'Certification' }] } },
  { origin: ALONE },
];
const APPROVING = { ...MARKET, signOnGroup };
const gateway = gatewayFor(() => startSites(sites, { clients: [{ ...SHOP, signOnGroup }, APPROVING] }));

const isLoginPage = ({ url }) => url.startsWith(`${gateway.issuer}/login/`);

test('one scan opens the group’s sites and apps, and a logout at a site closes them all', async () => {
  const agent = newAgent(gateway);
  const visitor = newVisitor(gateway, agent.jar);
  const held = await mandate();
  await visitor.logIn(`${WIKI}/`, held);
  expect(await visitor.open(`${BOARD}/b?c`)).toMatchObject({
    url: `${BOARD}/b?c`,
    headers: { 'x-lear-subject': held.holder.did },
  });
  const app = await begin(gateway, { agent });
  const { json: tokens } = await exchange(gateway, { ...app, code: callbackOf(app.page).code });
  const userinfo = async () =>
    (await gateway.send('/oidc/userinfo', { headers: { authorization: `Bearer ${tokens.access_token}` } })).status;
  expect(await userinfo()).toBe(200);
  for (const site of [ALONE, STRICT]) expect(isLoginPage(await visitor.open(`${site}/`))).toBe(true);

  await visitor.request(`${BOARD}/_lear/logout`, { method: 'POST', headers: SCRIPT });
  expect([outcome(await visitor.request(`${WIKI}/`, { headers: SCRIPT })), await userinfo()]).toEqual([
    '401 session_ended',
    401,
  ]);
  expect(isLoginPage(await visitor.open(`${WIKI}/`))).toBe(true);
});

test('twenty tabs of a second site need no scan', async () => {
  const visitor = newVisitor(gateway);
  await visitor.logIn(`${WIKI}/`);
  const addresses = Array.from({ length: 20 }, (_, tab) => `${BOARD}/${tab}`);
  const answers = await Promise.all(addresses.map((url) => visitor.open(url)));
  expect(answers.map(({ status, url }) => [status, url])).toEqual(addresses.map((url) => [200, url]));
});

test('the offer of another mandate asks the wallet, and leaves the other sites logged in', async () => {
  const visitor = newVisitor(gateway);
  await visitor.logIn(`${WIKI}/`);
  await visitor.open(`${BOARD}/`);
  const page = await visitor.open(wayOn(await visitor.open(`${WIKI}/admin`)));
  const other = await mandate({
    powers: [{ type: 'Domain', domain: 'DOME', function: 'ProductOffering', action: ['Delete'] }],
  });
  expect(await visitor.scan(page, other)).toMatchObject({ status: 200, url: `${WIKI}/admin` });
  expect(outcome(await visitor.request(`${BOARD}/`, { headers: SCRIPT }))).toBe('200');
});

test('a revoked mandate opens no further site, and leads to no loop', async () => {
  const status = await statusServer();
  const [visitor, held] = [newVisitor(gateway), await status.mandate()];
  await visitor.logIn(`${WIKI}/`, held);
  held.revoke();
  gateway.skip(90);
  await eventually(async () => expect((await visitor.open(`${WIKI}/`)).status).toBe(401));
  expect(isLoginPage(await visitor.open(`${BOARD}/`))).toBe(true);
  await status.close();
});

test('an approval neither begins, replaces nor ends a sign-on', async () => {
  const agent = newAgent(gateway);
  await approve(gateway, { client: APPROVING, agent });
  const visitor = newVisitor(gateway, agent.jar);
  const page = await visitor.open(`${WIKI}/`);
  expect(isLoginPage(page)).toBe(true);
  const clerk = await mandate();
  await visitor.scan(page, clerk);

  const { tokens } = await approve(gateway, { client: APPROVING, agent });
  await asClient(gateway, '/oidc/revoke', { token: tokens.access_token }, APPROVING);
  expect((await visitor.open(`${BOARD}/`)).headers['x-lear-subject']).toBe(clerk.holder.did);
});

describe("once a site's own session has expired while its group lives", () => {
  let timed;
  beforeEach(async () => void (timed = await startSites(sites, { clients: [{ ...SHOP, signOnGroup }] })));
  afterEach(() => timed.close());
  const SESSION_SECONDS = 8 * 3600;
  const LOGOUT = `${WIKI}/_lear/logout`;
  const POST = { method: 'POST', headers: { origin: WIKI } };

  async function expired(begins = (visitor, held) => visitor.logIn(`${WIKI}/`, held)) {
    const [agent, held] = [newAgent(timed), await mandate()];
    const visitor = newVisitor(timed, agent.jar);
    const first = await begins(visitor, held, agent);
    timed.skip(SESSION_SECONDS - 100);
    const iat = Math.floor(Date.now() / 1000) + SESSION_SECONDS - 100;
    const { tokens } = await logIn(timed, {
      agent,
      mandate: held,
      parameters: { prompt: 'login' },
      claims: { iat, nbf: iat, exp: iat + 60 },
    });
    timed.skip(101);
    const isLive = async () =>
      (await timed.send('/oidc/userinfo', { headers: bearer(tokens.access_token) })).status === 200;
    expect(await isLive()).toBe(true);
    return { agent, visitor, isLive, first };
  }

  test('a logout there ends the group, with no second question', async () => {
    const { visitor, isLive } = await expired();
    expect((await visitor.open(LOGOUT, POST)).text).toContain('You are logged out');
    expect(await isLive()).toBe(false);
    expect((await visitor.open(`${WIKI}/`)).text).toContain('openid4vp://');
  });

  test('a GET asks, and says "logged out" only once that is true', async () => {
    const { agent, visitor, isLive } = await expired();
    const question = await visitor.open(LOGOUT);
    expect([question.text, await isLive()]).toEqual([expect.stringContaining('Log out of wiki.test?'), true]);
    await agent.open(`${timed.issuer}/oidc/logout`, { form: fieldsOn(question) });
    expect([(await visitor.open(LOGOUT)).text, await isLive()]).toEqual([
      expect.stringContaining('You are logged out'),
      false,
    ]);
  });

  test("no link ends the group, not even one from another browser's logout", async () => {
    const { visitor, isLive } = await expired();
    const { location } = (await newVisitor(timed).request(LOGOUT, POST)).headers;
    await visitor.request(LOGOUT, POST);
    for (const link of [location, `${timed.issuer}/oidc/logout?client_id=${WIKI}&confirmation=guess`]) {
      expect([(await visitor.open(link)).text, await isLive()]).toEqual([expect.stringContaining('Log out of'), true]);
    }
  });

  test("an app's logout with the ID token of its expired session ends the group too", async () => {
    const { agent, isLive, first } = await expired((_, held, agent) => logIn(timed, { agent, mandate: held }));
    const page = await agent.open(`${timed.issuer}/oidc/logout?id_token_hint=${first.tokens.id_token}`);
    expect([page.text, await isLive()]).toEqual([expect.stringContaining('You are logged out'), false]);
  });
});
