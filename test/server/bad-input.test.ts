import { connect } from 'node:net';
import { text as readAll } from 'node:stream/consumers';
import fc from 'fast-check';
import { ROUTES } from '../../src/server/routes.js';
import { assertionOf, JWT_BEARER } from '../support/clients.js';
import { fuzz } from '../support/fuzz.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { basic, begin, comeBack, requestOf } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { newHolder, parametersFor, post, present, presentation } from '../support/wallet.js';

const wallet = { profiles: ['oid4vp', 'draft', 'dome'] };
const gateway = gatewayFor(() => testGateway({ wallet, machines: { open: true }, rateLimit: false }));
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const postRaw = (path, body, headers = FORM) => gateway.send(path, { method: 'POST', body, headers, duplex: 'half' });
const pathOf = ({ path }) => path.replace(/\{\w+\}/g, 'x');

let bystander;
beforeAll(async () => void (bystander = await begin(gateway)));

test.each(ROUTES.filter(({ methods }) => methods.includes('POST')))(
  '$path answers 413 to a large body',
  async (route) => {
    const body = `a=${'b'.repeat(route.maxBodyBytes)}`;
    expect((await postRaw(pathOf(route), body)).status).toBe(413);
    expect((await postRaw(pathOf(route), new Blob([body]).stream())).status).toBe(413);
  },
);

test.each([
  ['JSON', 400, 'malformed', () => postRaw('/oidc/token', '{}', { 'content-type': 'application/json' })],
  [
    'a compressed body',
    415,
    'unsupported',
    () => postRaw('/oidc/token', 'a=b', { ...FORM, 'content-encoding': 'gzip' }),
  ],
  ['too many parameters', 400, 'too_large', () => postRaw('/oidc/token', 'a=b&'.repeat(101))],
  ['a repeated parameter', 400, 'malformed', () => postRaw('/oidc/token', 'grant_type=a&grant_type=b')],
  ['bytes that are no text', 400, 'malformed', () => postRaw('/oidc/token', Buffer.from([0xff, 0, 0x25, 0xfe]))],
  ['a broken escape in the path', 400, 'malformed', () => gateway.send('/oidc/did/%E0%A4%A')],
  ['an answer to no request', 400, 'nonce_mismatch', () => postRaw('/oid4vp/auth-response', 'state[]=x&__proto__=y')],
])('%s gets %d and a reason', async (_, status, reason, send) => {
  expect(await send()).toMatchObject({ status, json: { error: expect.any(String), reason } });
});

test('a wrong method or address is told so', async () => {
  const { status, headers } = await gateway.send('/oidc/token');
  expect([status, headers.get('allow')]).toEqual([405, 'POST']);
  expect(await gateway.send('/nothing')).toMatchObject({ status: 404, json: { error: 'not_found' } });
});

test.each([
  '*',
  '//',
  '/assets/../../package.json',
  '/assets/..%2f..%2fpackage.json',
  'http://[/oidc/jwks',
  '/oidc/jwks#x',
])('the request target %s gets a 4xx', async (target) => {
  const socket = connect(new URL(gateway.url).port, '127.0.0.1');
  socket.write(`GET ${target} HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n`);
  expect(await readAll(socket)).toMatch(/^HTTP\/1.1 4\d\d/);
});

const NAMES =
  `client_id redirect_uri response_type scope state prompt request request_uri id_token_hint max_age resource code
  code_verifier refresh_token token client_assertion client_secret post_logout_redirect_uri confirmation vp_token ui_locales`.split(
    /\s+/,
  );
const odd = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.json(),
  fc.constantFrom('e30.e30.', 'a.b.c', '\0', '%', 'did:key:z'),
);
const usual = { client_id: 'shop', redirect_uri: SHOP.redirect_uris[0], response_type: 'code', scope: 'openid' };

test('no parameters cause a 5xx', async () => {
  const grant = fc.constantFrom('authorization_code', 'refresh_token', 'client_credentials');
  const fields = fc.dictionary(fc.constantFrom(...NAMES), fc.oneof(odd, fc.array(odd, { maxLength: 2 })), {
    maxKeys: 3,
  });
  const route = fc.constantFrom(...ROUTES.filter(({ methods }) => methods.includes('POST')));
  const property = fc.asyncProperty(route, grant, fields, fc.boolean(), async (to, type, form, known) => {
    const all = { ...usual, grant_type: type, client_assertion_type: JWT_BEARER, ...form };
    expect((await gateway.post(pathOf(to), all, known ? basic(SHOP) : {})).status).toBeLessThan(500);
  });
  await fc.assert(property, fuzz(300));
});

const overlayOf = (...names) => fc.dictionary(fc.constantFrom(...names), fc.jsonValue({ maxDepth: 2 }), { maxKeys: 2 });

test('no claims or headers of a signed presentation cause a 5xx', async () => {
  const held = [await mandate(), await mandate({ format: 'dc+sd-jwt' })];
  const claims = overlayOf('iss', 'aud', 'nonce', 'iat', 'exp', 'nbf', 'vp', 'verifiableCredential', 'sd_hash');
  const header = overlayOf('kid', 'jwk', 'crit', 'typ', 'x5c');
  const cases = [fc.constantFrom(...wallet.profiles), fc.constantFrom(...held), fc.record({ claims, header })];
  const property = fc.asyncProperty(...cases, async (profile, one, overlay) => {
    const { agent, page } = await begin(gateway);
    const request = await requestOf(gateway, { page: await agent.open(`${page.url}?wallet=${profile}`) });
    const { status, json } = await post(request, parametersFor(request, presentation(request, one, overlay)));
    if (status !== 200) expect([Math.floor(status / 100), json.reason]).toEqual([4, expect.any(String)]);
  });
  await fc.assert(property, fuzz(100));
});

test("no claims of a machine's assertion cause a 5xx", async () => {
  const { did, privateKey } = newHolder();
  const claims = overlayOf('sub', 'aud', 'exp', 'iat', 'jti', 'vp', 'vp_token', 'verifiableCredential');
  const property = fc.asyncProperty(claims, async (overlay) => {
    const form = { grant_type: 'client_credentials', ...assertionOf(gateway, did, privateKey, overlay) };
    expect((await gateway.post('/oidc/token', form)).json.error).toBe('invalid_client');
  });
  await fc.assert(property, fuzz(100));
});

test('none of it harmed a login that was waiting, or was logged as a failure', async () => {
  const answer = await present(await requestOf(gateway, bystander), await mandate());
  expect(await comeBack(bystander, answer)).toHaveProperty('code');
  expect(gateway.logs.filter(({ level }) => level === 'error')).toEqual([]);
});
