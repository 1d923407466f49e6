import { compactVerify, createLocalJWKSet } from 'jose';
import { parseConfig } from '../../src/config/index.js';
import { findConfigWarnings } from '../../src/config/warnings.js';
import { dpopKey } from '../gate/support/callers.js';
import { approve, fetchReceipt, finish, follow, MARKET, OFFER, push } from '../support/approval.js';
import { expectError, SPA } from '../support/clients.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { asClient, authorize, exchange, logIn, refresh } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { linkOn } from '../support/page.js';
import { decode, parametersFor, post, presentation } from '../support/wallet.js';
import { checkReceiptFrom, keyOf, receiptOf, resigned } from './support.js';

const gateway = gatewayFor(() => testGateway({ clients: [SHOP, MARKET] }));
const parameters = { scope: 'openid receipt' };

test('a receipt is one JWS under the published key, with the request and the presentation as they were sent', async () => {
  const login = await follow(gateway, await push(gateway, { details: [OFFER] }));
  const served = await (await fetch(new URL(linkOn(login.page.text)).searchParams.get('request_uri'))).text();
  const request = decode(served).claims;
  const presented = presentation(request, await mandate());
  const answer = await post(request, parametersFor(request, presented));
  const { status, headers, text } = await fetchReceipt(gateway, await finish(gateway, { ...login, answer }));

  expect([status, headers.get('content-type'), headers.get('cache-control')]).toEqual([
    200,
    'application/jwt',
    'no-store',
  ]);
  const { protectedHeader } = await compactVerify(text, createLocalJWKSet((await gateway.send('/oidc/jwks')).json));
  expect(protectedHeader).toEqual({ alg: 'ES256', typ: 'lear-receipt+jwt', kid: keyOf(gateway).did });
  expect(decode(text).claims).toMatchObject({
    authorization_details: [OFFER],
    request: served,
    presentation: presented,
    paths: [{ certificates: [expect.any(String), expect.any(String)], level: { source: 'anchor' } }],
    trust: { anchors: [expect.stringMatching(/^[0-9a-f]{64}$/)], revocation: 'require' },
    verdict: { valid: true, mandate: { organization: { id: 'VATES-B00000017' } } },
  });
  const asToken = await fetchReceipt(gateway, { tokens: { access_token: text } });
  expect([asToken.status, asToken.json.reason]).toEqual([401, 'token_invalid']);
});

test('a plain login gives one with the scope receipt, also to a refreshed token', async () => {
  const { tokens } = await logIn(gateway, { client: MARKET, parameters });
  const refreshed = (await refresh(gateway, tokens.refresh_token, MARKET)).json;
  const verdict = await checkReceiptFrom(gateway, (await fetchReceipt(gateway, { tokens: refreshed })).text);
  expect(verdict).toMatchObject({ valid: true, client: { id: 'market' } });
  expect(verdict).not.toHaveProperty('authorization_details');
});

test('a receipt with a critical header is not understood', async () => {
  const receipt = resigned(await receiptOf(gateway), () => undefined, keyOf(gateway), { crit: ['x'], x: 1 });
  expect(await checkReceiptFrom(gateway, receipt)).toMatchObject({
    reason: 'unsupported',
    message: expect.stringContaining('critical'),
  });
});

test('no other token gets one', async () => {
  const unnamed = await logIn(gateway, { parameters });
  expect(unnamed.tokens.scope).toBe('openid');
  const refreshed = await refresh(gateway, (await approve(gateway)).tokens.refresh_token, MARKET);
  for (const login of [unnamed, await logIn(gateway, { client: MARKET }), { tokens: refreshed.json }]) {
    expectError(await fetchReceipt(gateway, login), 403, 'insufficient_scope', 'receipt');
  }
  expect((await gateway.send('/oidc/receipt')).status).toBe(401);
});

test('it goes with the session', async () => {
  const approved = await approve(gateway);
  await asClient(gateway, '/oidc/revoke', { token: approved.tokens.refresh_token }, MARKET);
  expect((await fetchReceipt(gateway, approved)).json.reason).toBe('session_ended');
});

test('a bound token needs its proof', async () => {
  const key = dpopKey();
  const login = await authorize(gateway, { client: MARKET, parameters });
  const { json: tokens } = await exchange(
    gateway,
    login,
    {},
    { dpop: key.proof('POST', `${gateway.issuer}/oidc/token`) },
  );
  expect((await fetchReceipt(gateway, { tokens })).json.reason).toBe('dpop_required');
  const headers = key.headers('GET', `${gateway.issuer}/oidc/receipt`, tokens.access_token);
  expect((await gateway.send('/oidc/receipt', { headers })).status).toBe(200);
});

test.each([
  ['approvals meet domains', { ...SHOP, approvals: true, domains: ['DOME'] }, ['domains']],
  ['the scope meets domains', { ...SHOP, scope: 'openid receipt', domains: ['DOME'] }, ['domains']],
  ['a public client has approvals', { ...SPA, approvals: true }, ['approvals']],
  ['neither holds', { ...SHOP, domains: ['DOME'] }, []],
])('the warnings of check, where %s', (_, client, keys) => {
  const config = parseConfig({ issuer: gateway.issuer, clients: [client] }, { directory: gateway.folder });
  const own = findConfigWarnings(config, Date.now()).filter(({ message }) => /receipt|approval/.test(message));
  expect(own.map(({ path }) => path.at(-1))).toEqual(keys);
});
