import { ANY_LOOPBACK_REDIRECT_URI, matchRegisteredUri } from '../../src/oidc/clients/redirect-uris.js';
import { newAgent } from '../support/agent.js';
import { SPA } from '../support/clients.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { attempt, begin, callbackOf, comeBack, logIn } from '../support/login.js';
import { linkOn } from '../support/page.js';

const STRICT = { ...SHOP, client_id: 'strict', requirePkce: true, scope: 'profile' };
const API = { ...SHOP, client_id: 'api', grant_types: [] };
const QUERY = { ...SHOP, client_id: 'query', redirect_uris: ['https://shop.test/cb?tenant=a%20b'] };
const gateway = gatewayFor(() => testGateway({ clients: [SHOP, SPA, STRICT, API, QUERY] }));
const NO_PKCE = { code_challenge: undefined, code_challenge_method: undefined };

test('a good request leads to a login page with an address of its own', async () => {
  const [first, second] = [await begin(gateway), await begin(gateway)];
  expect(first.page).toMatchObject({ status: 200, url: expect.stringMatching(/\/login\/[\w-]{22}$/) });
  expect(second.page.url).not.toBe(first.page.url);
});

test('the request may be posted', async () => {
  const { query } = await begin(gateway);
  const page = await newAgent(gateway).open(`${gateway.issuer}/oidc/authorize`, { form: query });
  expect(page).toMatchObject({ status: 200, url: expect.stringContaining('/login/') });
});

test("the response has the code, the state as it was sent, iss, and the address's own query", async () => {
  const state = 'ü &=+%"<\r\n';
  const login = await attempt(gateway, { client: QUERY, parameters: { state } });
  expect(await comeBack(login, login.answer)).toEqual({
    tenant: 'a b',
    code: expect.stringMatching(/^[\w-]{43}$/),
    state,
    iss: gateway.issuer,
  });
});

test('a confidential client may leave out PKCE, state and nonce', async () => {
  const { tokens } = await logIn(gateway, { parameters: { ...NO_PKCE, state: undefined, nonce: undefined } });
  expect(tokens.token_type).toBe('Bearer');
});

test('unknown scopes, and those that the client did not register, are left out', async () => {
  const { tokens } = await logIn(gateway, { client: STRICT, parameters: { scope: 'email openid phone profile' } });
  expect(tokens.scope).toBe('openid profile');
});

describe('nobody is redirected', () => {
  test.each([
    ['for an unknown client', { client_id: 'nobody' }, 'is not registered'],
    ['without a client', { client_id: undefined }, 'client_id is missing'],
    ['for two clients', { client_id: ['shop', 'spa'] }, 'more than once'],
    ['without an address', { redirect_uri: undefined }, 'did not register'],
    ['to two addresses', { redirect_uri: ['https://shop.test/cb', 'https://evil.test/'] }, 'did not register'],
    ["to another client's address", { redirect_uri: 'https://spa.test/cb' }, 'did not register'],
    ['when the request has another fault too', { redirect_uri: 'https://evil.test/', scope: 'x' }, 'did not register'],
    ...['cb/', 'cb?x=1', 'cb#x', 'CB', 'cb/../x', '%63b'].map((path) => [
      `to /${path}`,
      { redirect_uri: `https://shop.test/${path}` },
      'did not register',
    ]),
    ...['http://shop.test', 'https://shop.test:443', 'https://shop.test.evil.test', 'https://shop.test@evil.test'].map(
      (origin) => [`to ${origin}`, { redirect_uri: `${origin}/cb` }, 'did not register'],
    ),
  ])('%s', async (_, parameters, words) => {
    const { page } = await begin(gateway, { parameters });
    expect(page).toMatchObject({ status: 400, location: undefined, text: expect.stringContaining(words) });
  });
});

test.each(
  [
    ['unsupported_response_type', 'only response_type', { response_type: 'token' }],
    ['unsupported_response_type', 'only response_type', { response_type: 'code id_token' }],
    ['invalid_request', 'response_type is missing', { response_type: undefined }],
    ['invalid_request', 'only response_mode', { response_mode: 'fragment' }],
    ['invalid_scope', 'must include openid', { scope: 'profile' }],
    ['invalid_scope', 'must include openid', { scope: undefined }],
    ['invalid_request', 'scope is given more than once', { scope: ['openid', 'openid'] }],
    ['invalid_request', 'must use PKCE', NO_PKCE, SPA],
    ['invalid_request', 'must use PKCE', NO_PKCE, STRICT],
    ['invalid_request', 'must use PKCE', { code_challenge: undefined }],
    ['invalid_request', 'must be S256', { code_challenge_method: 'plain' }],
    ['invalid_request', 'must be S256', { code_challenge_method: undefined }],
    ['invalid_request', 'not a SHA-256 digest', { code_challenge: 'short' }],
    ['invalid_request', 'cannot be combined', { prompt: 'none login' }],
    ['invalid_request', 'max_age is not a number', { max_age: '-1' }],
    ['invalid_request', 'nonce is longer', { nonce: 'n'.repeat(2049) }],
    ['invalid_request', 'id_token_hint is not', { id_token_hint: 'a.b.c' }],
    ['invalid_target', 'is not among', { resource: 'https://api.test' }],
    ['unauthorized_client', 'not registered for the authorization_code', {}, API],
    ['login_required', 'present a credential', { prompt: 'none' }],
    ['request_not_supported', 'no registered key', { request: 'a.b.c' }],
    ['request_uri_not_supported', 'no registered key', { request_uri: 'https://shop.test/request' }],
  ].map(([error, words, parameters, client = SHOP]) => ({ error, words, parameters, client })),
)('the app is told $error: $words', async ({ error, words, parameters, client }) => {
  const { page } = await begin(gateway, { client, parameters });
  expect(page.location.split('?')[0]).toBe(client.redirect_uris[0]);
  expect(callbackOf(page)).toEqual({
    error,
    error_description: expect.stringContaining(words),
    state: 'the-state',
    iss: gateway.issuer,
  });
});

test('prompt may have several values, if none is not among them', async () => {
  const { page } = await begin(gateway, { parameters: { prompt: 'login consent' } });
  expect(linkOn(page.text)).toMatch(/^openid4vp:/);
});

test('any loopback address has to be an address', () => {
  expect(matchRegisteredUri([ANY_LOOPBACK_REDIRECT_URI], 'http://127.0.0.1:9999/cb')).toBe('http://127.0.0.1:9999/cb');
  expect(matchRegisteredUri([ANY_LOOPBACK_REDIRECT_URI], 'http://127.0.0.1:99999/cb')).toBeUndefined();
});
