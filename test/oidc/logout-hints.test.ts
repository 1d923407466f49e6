import { signJws } from '../../src/jws/compact.js';
import { formOf, newAgent } from '../support/agent.js';
import { OTHER } from '../support/clients.js';
import { gatewayFor, newKeyPem, SHOP, testGateway } from '../support/gateway.js';
import { attempt, bearer, logIn } from '../support/login.js';
import { ATTESTER, mandate } from '../support/mandates.js';
import { fieldsOn } from '../support/page.js';
import { decode, newHolder, seconds } from '../support/wallet.js';

const [MEMBERS, COLLEAGUES] = ['members', 'colleagues'].map((id) => ({ ...SHOP, client_id: id, subject: 'member' }));
const PORTAL = { ...SHOP, client_id: 'portal', signOnGroup: 'portals' };
const clients = [SHOP, OTHER, MEMBERS, COLLEAGUES, PORTAL];
const gateway = gatewayFor(() => testGateway({ clients, trust: { attesters: [ATTESTER] } }));
const BYE = SHOP.post_logout_redirect_uris[0];
const address = (parameters = {}) => `${gateway.issuer}/oidc/logout?${formOf(parameters)}`;
const hintOf = ({ tokens }) => ({ id_token_hint: tokens.id_token, post_logout_redirect_uri: BYE });
const live = (...logins) =>
  Promise.all(
    logins.map(
      async ({ tokens }) =>
        (await gateway.send('/oidc/userinfo', { headers: bearer(tokens.access_token) })).status === 200,
    ),
  );

describe("another user's ID token", () => {
  test('ends nothing until the user confirms', async () => {
    const [login, other] = [await logIn(gateway), await logIn(gateway)];
    const question = await login.agent.open(address(hintOf(other)));
    expect([question.location, await live(login, other)]).toEqual([undefined, [true, true]]);
    expect((await login.agent.open(address(), { form: fieldsOn(question) })).location).toBe(BYE);
    expect(await live(login, other)).toEqual([false, false]);
  });

  test('leads to the question from a forged or cross-site form too', async () => {
    const [login, other] = [await logIn(gateway), await logIn(gateway)];
    const forged = await login.agent.open(address(), { form: { ...hintOf(other), confirmation: 'guess' } });
    const { location } = await gateway.post('/oidc/logout', hintOf(other), { 'sec-fetch-site': 'cross-site' });
    for (const page of [forged, await login.agent.open(location)]) {
      expect(fieldsOn(page)).toHaveProperty('confirmation');
    }
    expect(await live(login, other)).toEqual([true, true]);
  });

  test("is told from the user's own where the browser is logged in only to another app", async () => {
    const login = await logIn(gateway, { client: OTHER });
    const [stranger, own] = [await logIn(gateway), await logIn(gateway, { mandate: login.mandate })];
    expect(fieldsOn(await login.agent.open(address(hintOf(stranger))))).toHaveProperty('confirmation');
    expect((await login.agent.open(address(hintOf(own)))).location).toBe(BYE);
    expect(await live(login, stranger, own)).toEqual([true, true, false]);
  });
});

test.each(['a hint', 'a confirmation'])(
  'with %s and an unregistered address, the session ends and a page says so',
  async (way) => {
    const login = await logIn(gateway);
    const who = way === 'a hint' ? hintOf(login) : { client_id: 'shop' };
    let page = await login.agent.open(address({ ...who, post_logout_redirect_uri: `${BYE}/` }));
    if (way !== 'a hint') page = await login.agent.open(address(), { form: fieldsOn(page) });
    expect(page).toMatchObject({
      status: 200,
      location: undefined,
      text: expect.stringMatching(/logged out.*did not send you back/),
    });
    expect(gateway.logs.at(-1)).toMatchObject({
      sent: { post_logout_redirect_uri: `${BYE}/` },
      registered: { post_logout_redirect_uris: [BYE] },
    });
    expect(await live(login)).toEqual([false]);
  },
);

describe('the ID token of a retired key', () => {
  const before = gatewayFor(() => testGateway({ issuer: gateway.issuer }, { 'signing.pem': newKeyPem() }));

  test('leads to the question, and then back to the app', async () => {
    const login = await logIn(gateway);
    const question = await login.agent.open(address(hintOf(await logIn(before, { mandate: login.mandate }))));
    expect(await live(login)).toEqual([true]);
    expect((await login.agent.open(address(), { form: fieldsOn(question) })).location).toBe(BYE);
    expect(await live(login)).toEqual([false]);
  });

  test('ends no session by its sid, which anyone could have written', async () => {
    const [login, old] = [await logIn(gateway), await logIn(before)];
    const forged = [old.tokens.id_token.split('.')[0], ...login.tokens.id_token.split('.').slice(1)].join('.');
    expect((await newAgent(gateway).open(address({ id_token_hint: forged }))).status).toBe(200);
    expect(await live(login)).toEqual([true]);
  });

  test('still names the only user who may log in', async () => {
    const { tokens, mandate } = await logIn(before);
    const parameters = { id_token_hint: tokens.id_token };
    expect((await attempt(gateway, { parameters, mandate })).answer.status).toBe(200);
    expect((await attempt(gateway, { parameters })).answer.json.reason).toBe('holder_mismatch');
  });
});

describe('logout', () => {
  const open = (agent, parameters, at = gateway) => agent.open(`${at.issuer}/oidc/logout?${formOf(parameters)}`);
  const asks = async ({ agent }, { tokens }) =>
    (await open(agent, { id_token_hint: tokens.id_token })).text.includes('name="confirmation"');
  const employee = (employeeId, holder) => mandate({ holder, mandatee: { employeeId } });

  test('asks first where one client knows a shared key as two members', async () => {
    const holder = newHolder();
    const here = await logIn(gateway, { client: MEMBERS, mandate: await employee('1', holder) });
    expect(await asks(here, await logIn(gateway, { client: MEMBERS, mandate: await employee('2', holder) }))).toBe(
      true,
    );
  });

  test('does not ask where another app knows the same member by another key', async () => {
    const here = await logIn(gateway, { client: COLLEAGUES, mandate: await employee('1') });
    expect(await asks(here, await logIn(gateway, { client: MEMBERS, mandate: await employee('1') }))).toBe(false);
  });

  test('does not ask where another app knows the same key for another company', async () => {
    const here = await logIn(gateway, { client: MEMBERS });
    const mandator = { organizationIdentifier: 'VATES-B00000025' };
    const other = await mandate({ holder: here.mandate.holder, attested: true, mandator });
    expect(await asks(here, await logIn(gateway, { client: COLLEAGUES, mandate: other }))).toBe(false);
  });

  test.each([
    ['a current key and a wrong signature', (header) => header, {}],
    ['a retired key and a list for its sub', (header) => ({ ...header, kid: 'retired' }), { sub: ['ana'] }],
  ])('refuses a hint with %s', async (_, change, more) => {
    const { header, claims } = decode((await logIn(gateway)).tokens.id_token);
    const forged = signJws(change(header), { ...claims, iat: seconds(), ...more }, newHolder().privateKey);
    const { status, text } = await open(newAgent(gateway), { id_token_hint: forged });
    expect([status, text]).toEqual([400, expect.stringContaining('id_token_hint is not an ID token')]);
  });

  test('takes the hint of a client that is no longer registered', async () => {
    const { tokens } = await logIn(gateway, { client: OTHER });
    const later = await testGateway({ issuer: gateway.issuer });
    const { status, text } = await open(newAgent(later), { id_token_hint: tokens.id_token }).finally(later.close);
    expect([status, text]).toEqual([200, expect.stringContaining('logged out')]);
  });

  test('passes over the cookie of a sign-on that the store has forgotten', async () => {
    const own = await testGateway({ clients });
    const { agent } = await logIn(own, { client: PORTAL });
    own.skip(30 * 24 * 3600);
    const { status, text } = await open(agent, { client_id: 'portal' }, own).finally(own.close);
    expect([status, text]).toEqual([200, expect.stringMatching(/log(ged)? out/i)]);
  });
});
