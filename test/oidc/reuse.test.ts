// A code or refresh token that two have used ends its session, whatever either sent with it.
import { dpopKey } from '../gate/support/callers.js';
import { expectError, SPA } from '../support/clients.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { asClient, authorize, exchange } from '../support/login.js';

const LENIENT = { ...SPA, client_id: 'lenient', refreshGraceSeconds: 10 };
const gateway = gatewayFor(() => testGateway({ clients: [SPA, LENIENT] }));
const [owner, thief] = [dpopKey(), dpopKey()];

const proofBy = (key) => (key ? { dpop: key.proof('POST', `${gateway.issuer}/oidc/token`) } : {});
const use = (client, token, headers, form) =>
  asClient(gateway, '/oidc/token', { grant_type: 'refresh_token', refresh_token: token, ...form }, client, headers);
const firstToken = async (client, key) =>
  (await exchange(gateway, await authorize(gateway, { client }), {}, proofBy(key))).json.refresh_token;
const expectReuse = (answer) => expectError(answer, 400, 'invalid_grant', 'has been used before');
const expectEnded = ({ json }) => expect(json).toMatchObject({ error: 'invalid_grant', reason: 'session_ended' });

const FAULTS = [
  ['a wider scope', { scope: 'openid email' }],
  ['another resource', { resource: 'https://elsewhere.test' }],
  ['authorization_details', { authorization_details: '[]' }],
];

describe.each([
  ['without a grace period', SPA],
  ['within a grace period', LENIENT],
])('a refresh token that was issued unbound, %s', (_, client) => {
  test.each([
    ['a proof, then none', thief, () => ({})],
    ["a proof, then another key's", thief, () => proofBy(owner)],
    ['a proof, then a malformed one', thief, () => ({ dpop: 'x' })],
    ['no proof, then one', undefined, () => proofBy(thief)],
  ])('ends its session when it comes with %s', async (_name, first, second) => {
    const token = await firstToken(client);
    const { json } = await use(client, token, proofBy(first));
    expectReuse(await use(client, token, second()));
    expectEnded(await use(client, json.refresh_token, proofBy(first)));
  });

  test('ends its session however often the thief has refreshed since', async () => {
    const token = await firstToken(client);
    let stolen = token;
    for (let round = 0; round < 3; round++) stolen = (await use(client, stolen, proofBy(thief))).json.refresh_token;
    expectReuse(await use(client, token));
    expectEnded(await use(client, stolen, proofBy(thief)));
  });
});

test.each(FAULTS)('a replaced refresh token ends its session though it comes with %s', async (_, form) => {
  const token = await firstToken(SPA);
  const { json } = await use(SPA, token);
  expectReuse(await use(SPA, token, {}, form));
  expectEnded(await use(SPA, json.refresh_token));
});

test('a refresh token that was issued bound ends its session only with a fresh proof of its key', async () => {
  const token = await firstToken(SPA, owner);
  const copied = proofBy(owner);
  const second = (await use(SPA, token, copied)).json.refresh_token;
  const third = (await use(SPA, second, proofBy(owner))).json.refresh_token;
  for (const key of [undefined, thief]) {
    expectError(await use(SPA, token, proofBy(key)), 400, 'invalid_grant', 'another DPoP key');
  }
  expectError(await use(SPA, token, copied), 400, 'invalid_dpop_proof', 'used before');
  expect((await use(SPA, third, proofBy(owner))).status).toBe(200);
  expectReuse(await use(SPA, token, proofBy(owner), { scope: 'email' }));
});

test.each([
  ...FAULTS.slice(1),
  ['another redirect_uri', { redirect_uri: 'https://spa.test/x' }],
  ['a bad proof', {}, 'x'],
])('a spent code ends its session though it comes with %s', async (_, form, dpop = undefined) => {
  const login = await authorize(gateway, { client: SPA });
  const { json } = await exchange(gateway, login, {}, proofBy(thief));
  expectReuse(await exchange(gateway, login, form, dpop && { dpop }));
  expectEnded(await use(SPA, json.refresh_token, proofBy(thief)));
});

test('a spent code ends nothing without its verifier, or without the key that it was bound to', async () => {
  const login = await authorize(gateway, { client: SPA, parameters: { dpop_jkt: owner.jkt } });
  const { json } = await exchange(gateway, login, {}, proofBy(owner));
  const guessed = { code_verifier: 'v'.repeat(43) };
  expectError(await exchange(gateway, login, guessed, proofBy(owner)), 400, 'invalid_grant', 'code_verifier');
  expectError(await exchange(gateway, login, {}, proofBy(thief)), 400, 'invalid_grant', 'another DPoP key');
  expect((await use(SPA, json.refresh_token, proofBy(owner))).status).toBe(200);
});
