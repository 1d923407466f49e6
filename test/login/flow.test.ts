import { newAgent } from '../support/agent.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { attempt, begin, callbackOf, comeBack, logIn, requestOf } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { linkOn, qrCodeOn } from '../support/page.js';
import { parametersFor, post, present, presentation } from '../support/wallet.js';

const NEARBY = { ...SHOP, client_id: 'nearby', wallet: { crossDevice: false } };
const gateway = gatewayFor(() => testGateway({ clients: [SHOP, NEARBY] }));
const stateOf = async ({ agent, page }) => (await agent.send(`${page.url}/status`)).json.state;
const act = ({ agent, page }, verb) => agent.open(`${page.url}/${verb}`, { form: {} });

test('the link and the QR code are separate requests', async () => {
  const login = await begin(gateway);
  const [link, qr] = [await requestOf(gateway, login), await requestOf(gateway, login, 'qr')];
  for (const name of ['nonce', 'state', 'response_uri']) expect(link[name]).not.toBe(qr[name]);
  expect(JSON.stringify([link, qr])).not.toMatch(/the-state|the-nonce/);
});

describe('across devices', () => {
  test('the wallet is sent nowhere, and reloading the page finishes the login, once', async () => {
    const login = await attempt(gateway, { way: 'qr' });
    expect(login.answer).toMatchObject({ status: 200, text: '{}' });
    expect([await stateOf(login), await stateOf(login)]).toEqual(['accepted', 'accepted']);
    expect(callbackOf(await login.agent.open(login.page.url))).toHaveProperty('code');
    expect((await login.agent.open(login.page.url)).status).toBe(410);
  });

  test('no other browser can finish or watch it', async () => {
    const login = await attempt(gateway, { way: 'qr' });
    const stranger = { ...login, agent: (await begin(gateway)).agent };
    expect((await stranger.agent.open(login.page.url)).status).toBe(403);
    expect((await act(stranger, 'cancel')).status).toBe(403);
    expect((await act(stranger, 'renew')).status).toBe(403);
    expect(await stateOf(stranger)).toBe('gone');
    expect(await comeBack(login, login.answer)).toHaveProperty('code');
  });

  test('a client can turn it off', async () => {
    const login = await begin(gateway, { client: NEARBY });
    expect(qrCodeOn(login.page.text)).toBeUndefined();
    const { state } = await requestOf(gateway, login);
    const guessed = `${state.slice(0, 22)}1${state.slice(23)}`;
    expect((await gateway.send(`/oid4vp/auth-request/${guessed}`)).status).toBe(404);
  });
});

describe('on one device', () => {
  test('reloading the page never finishes the login', async () => {
    const login = await attempt(gateway);
    const page = await login.agent.open(login.page.url);
    expect(page).toMatchObject({ status: 200, location: undefined });
    expect(page.text).not.toContain('response_code');
    expect(await stateOf(login)).toBe('returning');
  });

  test("it takes both the wallet's address and the browser that began", async () => {
    const login = await attempt(gateway);
    const address = login.answer.json.redirect_uri;
    expect((await newAgent(gateway).open(address)).status).toBe(403);
    expect((await login.agent.open(`${address}x`)).status).toBe(400);
    expect((await login.agent.open(address.split('?')[0])).status).toBe(400);
    expect((await login.agent.send(address, { method: 'HEAD' })).status).toBe(405);
    expect(callbackOf(await login.agent.open(address))).toHaveProperty('code');
    expect((await login.agent.open(address)).status).toBe(410);
  });
});

test.each([
  ['link', 'same_device'],
  ['qr', 'cross_device'],
])('the token says that the %s was used', async (way, method) => {
  expect((await logIn(gateway, { way })).claims.login_method).toBe(method);
});

test('two tabs do not disturb each other', async () => {
  const first = await begin(gateway, { parameters: { state: 'first' } });
  const second = await begin(gateway, { agent: first.agent, parameters: { state: 'second' } });
  for (const login of [first, second]) {
    const answer = await present(await requestOf(gateway, login), await mandate());
    expect((await comeBack(login, answer)).state).toBe(login.query.state);
  }
});

test('cookies are Lax and out of reach of scripts, and Secure under an https issuer', async () => {
  const own = await testGateway({ issuer: 'https://login.test' });
  const { agent } = await logIn(own);
  await begin(own, { agent });
  await own.close();
  const usual = { key: expect.stringMatching(/^__(Secure|Host)-/), sameSite: 'lax', httpOnly: true, secure: true };
  const cookies = agent.jar.serializeSync().cookies.filter(({ value }) => value);
  expect(cookies.length).toBeGreaterThan(1);
  for (const cookie of cookies) expect(cookie).toMatchObject(usual);
});

test('one answer spends both requests, and a replay changes nothing', async () => {
  const login = await begin(gateway);
  const [link, qr] = [await requestOf(gateway, login), await requestOf(gateway, login, 'qr')];
  const parameters = parametersFor(link, presentation(link, await mandate()));
  const answer = await post(link, parameters);
  for (const late of [await post(link, parameters), await present(qr, await mandate())]) {
    expect([late.status, late.json.reason]).toEqual([400, 'nonce_mismatch']);
  }
  expect(await comeBack(login, answer)).toHaveProperty('code');
});

test("an empty post, or another login's answer, does not spend a request", async () => {
  const [login, other] = [await begin(gateway), await requestOf(gateway, await begin(gateway))];
  const request = await requestOf(gateway, login);
  for (const stray of [{}, parametersFor(other, presentation(other, await mandate()))]) {
    expect((await post(request, stray)).json.reason).toBe('nonce_mismatch');
  }
  expect(await comeBack(login, await present(request, await mandate()))).toHaveProperty('code');
});

test("a wallet's own error reaches the page, and cancelling then tells the app", async () => {
  const login = await begin(gateway);
  const request = await requestOf(gateway, login, 'qr');
  const answer = await post(request, { state: request.state, error: 'access_denied', error_description: '<b>No</b>' });
  expect(answer).toMatchObject({ status: 200, json: {} });
  expect(await stateOf(login)).toBe('refused');
  expect((await login.agent.open(login.page.url)).text).toContain('&lt;b&gt;No&lt;/b&gt;');
  expect(callbackOf(await act(login, 'cancel'))).toEqual({
    error: 'access_denied',
    error_description: expect.stringContaining('wallet_declined'),
    state: 'the-state',
    iss: gateway.issuer,
  });
});

test('after a refusal the user can try again, and the old request stays dead', async () => {
  const login = await attempt(gateway, { claims: { aud: 'somebody else' } });
  expect((await login.agent.open(login.page.url)).text).toContain(login.answer.json.reference);
  const again = { ...login, page: await act(login, 'renew') };
  expect((await present(login.request, login.mandate)).json.reason).toBe('nonce_mismatch');
  const answer = await present(await requestOf(gateway, again), login.mandate);
  expect(await comeBack(again, answer)).toHaveProperty('code');
});

test('a cancelled login takes no answer', async () => {
  const login = await begin(gateway);
  const request = await requestOf(gateway, login);
  expect(callbackOf(await act(login, 'cancel')).error).toBe('access_denied');
  expect((await present(request, await mandate())).json.reason).toBe('nonce_mismatch');
});

test('an expired request is refused, and the page offers a fresh one until the login itself is over', async () => {
  const own = await testGateway();
  try {
    const login = await begin(own);
    const request = await requestOf(own, login);
    own.skip(301);
    expect(await stateOf(login)).toBe('expired');
    await expect(requestOf(own, login)).rejects.toThrow('404');
    expect((await present(request, await mandate())).json.reason).toBe('nonce_mismatch');
    expect(linkOn((await act(login, 'renew')).text)).not.toBe(linkOn(login.page.text));
    expect(await stateOf(login)).toBe('waiting');
    own.skip(600);
    expect((await act(login, 'renew')).status).toBe(410);
  } finally {
    await own.close();
  }
});
