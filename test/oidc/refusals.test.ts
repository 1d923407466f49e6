// What a user and an app's developer learn when a request is refused.
import { formOf, newAgent } from '../support/agent.js';
import { assertionOf, OTHER } from '../support/clients.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { asClient, authorize, bearer, begin, exchange, logIn } from '../support/login.js';
import { newHolder } from '../support/wallet.js';

const robot = newHolder();
const NAMED = { ...OTHER, client_name: 'Other', client_uri: 'https://other.test/home' };
const clients = [SHOP, NAMED, { client_id: robot.did, grant_types: ['client_credentials'] }];
const gateway = gatewayFor(() => testGateway({ clients }));

async function recordOf(request) {
  const before = gateway.logs.length;
  const answer = await request();
  const records = gateway.logs.slice(before).filter(({ msg }) => msg.endsWith('refused'));
  expect(records).toHaveLength(1);
  return { ...records[0], answer };
}
const waysOn = ({ text }) => [...text.matchAll(/<a href="([^"]*)" class="button/g)].map(([, href]) => href);

describe('one log record tells what was sent and what is registered', () => {
  test('for a page', async () => {
    const parameters = {
      redirect_uri: 'https://me:hidden@shop.test/cb/?token=hidden',
      login_hint: 'hidden',
      state: 'hidden',
    };
    const { answer, ...record } = await recordOf(() => begin(gateway, { parameters }));
    expect(record).toMatchObject({
      clientId: 'shop',
      description: expect.stringContaining('did not register'),
      sent: { redirect_uri: 'https://…@shop.test/cb/?…', scope: 'openid', state: '…' },
      registered: { redirect_uris: SHOP.redirect_uris },
    });
    expect(answer.page.text).toContain(record.reference);
    expect(JSON.stringify(record)).not.toMatch(/hidden|a-secret/);
  });

  test('for an error that goes back to the app', async () => {
    expect(await recordOf(() => begin(gateway, { parameters: { resource: 'https://api.test' } }))).toMatchObject({
      error: 'invalid_target',
      sent: { resource: 'https://api.test' },
      registered: { resources: [] },
    });
  });

  test.each(['token', 'introspect', 'revoke'])('for a wrong secret at /oidc/%s', async (endpoint) => {
    const form = { grant_type: 'refresh_token', refresh_token: 'hidden', token: 'hidden' };
    const { answer, ...record } = await recordOf(() =>
      asClient(gateway, `/oidc/${endpoint}`, form, { ...SHOP, client_secret: 'hidden' }),
    );
    expect(record).toMatchObject({
      status: answer.status,
      clientId: 'shop',
      description: 'The client secret is wrong.',
      sent: { token_endpoint_auth_method: 'client_secret_basic' },
      registered: { token_endpoint_auth_methods: ['client_secret_basic', 'client_secret_post'] },
    });
    expect(JSON.stringify(record)).not.toMatch(/hidden|a-secret/);
  });

  test('for a code, without the code or its verifier', async () => {
    const login = await authorize(gateway);
    const record = await recordOf(() => exchange(gateway, login, { redirect_uri: 'https://shop.test/other' }));
    expect(record.sent).toMatchObject({ redirect_uri: 'https://shop.test/other', code: '…', code_verifier: '…' });
  });

  test.each([
    ['userinfo', 'an ID token', ({ id_token: token }) => bearer(token), 'not an access token', { kind: 'id_token' }],
    [
      'userinfo',
      'the wrong scheme',
      ({ access_token: token }) => ({ authorization: `DPoP ${token}` }),
      'send it as Bearer',
      { scheme: 'DPoP', kind: 'access_token' },
    ],
    ['receipt', 'too narrow a scope', ({ access_token: token }) => bearer(token), 'lacks', { scope: 'openid' }],
  ])('at /oidc/%s for %s, without the token', async (endpoint, _, headersFor, words, token) => {
    const { tokens, claims } = await logIn(gateway);
    const { answer, ...record } = await recordOf(() =>
      gateway.send(`/oidc/${endpoint}`, { headers: headersFor(tokens) }),
    );
    expect(record).toMatchObject({
      status: answer.status,
      clientId: 'shop',
      description: expect.stringContaining(words),
      sent: { authorization: token },
      registered: { dpop_bound_access_tokens: false },
    });
    for (const secret of ['eyJ', claims.sub]) expect(JSON.stringify(record)).not.toContain(secret);
  });

  test("at /oidc/userinfo for a token in the query, and for a stranger's text as the header", async () => {
    const headers = { authorization: 'hidden' };
    const { answer, ...record } = await recordOf(() => gateway.send('/oidc/userinfo?access_token=hidden', { headers }));
    expect([answer.status, record.sent]).toEqual([401, { access_token: '…', authorization: { scheme: '…' } }]);
    expect(JSON.stringify(record)).not.toContain('hidden');
  });

  test('for an unknown client', async () => {
    const record = await recordOf(() => begin(gateway, { parameters: { client_id: 'nobody' } }));
    expect(record).toMatchObject({ clientId: 'nobody', registered: false });
  });

  test("for a machine's assertion, and without a word of its credential", async () => {
    const ask = (claims) =>
      gateway.post('/oidc/token', {
        grant_type: 'client_credentials',
        ...assertionOf(gateway, robot.did, robot.privateKey, claims),
      });
    expect(await recordOf(() => ask({ aud: 'https://else.test' }))).toMatchObject({
      audit: 'login',
      description: expect.stringContaining('https://else.test'),
      registered: { assertionSeconds: 3600 },
    });
    expect(await recordOf(() => ask({ verifiableCredential: 'a.b.c' }))).not.toHaveProperty('description');
  });
});

describe('an error page leads back', () => {
  test('to what the operator registered, never to what the request says', async () => {
    const ways = async (options) => waysOn((await begin(gateway, options)).page);
    const parameters = { redirect_uri: 'https://evil.test/' };
    expect(await ways({ parameters })).toEqual(['https://shop.test/']);
    expect(await ways({ client: NAMED, parameters })).toEqual([NAMED.client_uri]);
    expect(await ways({ parameters: { ...parameters, client_id: 'nobody' } })).toEqual([]);
  });

  test('from a login that has ended, or that another browser began', async () => {
    const { agent, page } = await logIn(gateway, { client: NAMED });
    expect(waysOn(await agent.open(page.url))).toEqual([NAMED.client_uri]);
    const strayed = await newAgent(gateway).open((await begin(gateway)).page.url);
    expect([strayed.text.includes('another browser'), waysOn(strayed)]).toEqual([true, ['https://shop.test/']]);
  });

  test('to a logout that works', async () => {
    expect(waysOn(await gateway.send('/oidc/logout?id_token_hint=x&client_id=shop'))).toEqual([
      '/oidc/logout',
      'https://shop.test/',
    ]);
  });
});

describe('a login begun at another host', () => {
  const address = async () => `/oidc/authorize?${formOf((await begin(gateway)).query)}`;

  test('names both hosts, on the page and in the log', async () => {
    const url = gateway.issuer.replace('127.0.0.1', 'localhost') + (await address());
    const { answer, description } = await recordOf(() => newAgent(gateway).open(url));
    for (const text of [answer.text, description]) expect(text).toMatch(/localhost.*127\.0\.0\.1/);
    expect(answer.text).not.toContain('another browser');
  });

  test('is not what a proxy that rewrites the host makes of every login', async () => {
    const headers = { 'x-forwarded-host': 'inner.test' };
    const { location } = await gateway.send(await address(), { headers });
    expect((await newAgent(gateway).send(location, { headers })).text).toContain('another browser');
  });
});

describe('the record of a refusal', () => {
  const sent = () => gateway.logs.findLast((record) => record.sent).sent;

  test('holds no name that could be a token', async () => {
    await gateway.post('/oidc/token', { 'eyJ.secret': 'x', ['a'.repeat(41)]: 'x', grant_type: 'x' });
    expect(Object.keys(sent())).toEqual(expect.arrayContaining(['grant_type']));
    expect(JSON.stringify(sent())).not.toMatch(/secret|aaaa/);
  });

  test("does not describe a client's secret as a token", async () => {
    await asClient(gateway, '/oidc/token', { grant_type: 'x' });
    expect(sent()).toEqual({ grant_type: 'x', token_endpoint_auth_method: 'client_secret_basic' });
  });

  test('reads no token at an endpoint that takes none', async () => {
    await gateway.send('/oidc/authorize?client_id=shop', { headers: bearer('token') });
    expect(sent()).toEqual({ client_id: 'shop' });
  });
});
