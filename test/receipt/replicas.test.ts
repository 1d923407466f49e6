import { hash } from 'node:crypto';
import { approve, attemptApproval, fetchReceipt, finish, follow, MARKET, OFFER, push } from '../support/approval.js';
import { newKeyPem, SHOP, testGateway } from '../support/gateway.js';
import { asClient, begin, comeBack, exchange, logIn, requestOf } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { describeWithPrevious, servePrevious } from '../support/previous-release.js';
import { startRedis } from '../support/redis.js';
import { decode, present } from '../support/wallet.js';
import { failureOf, checkReceiptFrom, keyOf } from './support.js';

describeWithPrevious({ tools: ['redis-server'] }, 'approvals on replicas that share a Redis', () => {
  let redis, shared, first, rotated, previous;
  const files = { 'new.pem': newKeyPem() };
  const keysOf = (pattern) => redis.call('keys', `lear:${pattern}`);

  beforeAll(async () => {
    redis = await startRedis();
    shared = { issuer: 'https://login.test', store: redis.store, clients: [MARKET] };
    first = await testGateway({ ...shared, signingKeys: ['signing.pem', 'new.pem'] }, files);
    rotated = await testGateway({ ...shared, signingKeys: ['new.pem', 'signing.pem'] }, files);
    previous = await servePrevious({ ...shared, clients: [{ ...SHOP, client_id: MARKET.client_id }] });
  });
  afterAll(() => Promise.all([first, rotated, previous].map((each) => each.close())).then(redis.stop));

  test('each step may go to another replica, in the midst of a key rotation', async () => {
    const login = await follow(first, await push(rotated, { details: [OFFER] }));
    const answer = await present(await requestOf(rotated, login), await mandate(), { route: rotated.route });
    const { json: tokens } = await exchange(rotated, { ...login, ...(await comeBack(login, answer)) });
    const { text } = await fetchReceipt(rotated, { tokens });
    expect([decode(text).header.kid, failureOf(await checkReceiptFrom(first, text))]).toEqual([
      keyOf(first).did,
      'valid',
    ]);

    const hasty = await testGateway({ ...shared, signingKeys: ['new.pem'] }, files);
    const { status, json } = await fetchReceipt(hasty, { tokens }).finally(hasty.close);
    expect([status, json.error_description]).toEqual([404, expect.stringContaining('no longer in signingKeys')]);
  });

  test('the parts are kept only when asked for, and only as long as the session', async () => {
    const parts = async () => [...(await keysOf('served:*')), ...(await keysOf('receipt:*'))].sort();
    const before = await parts();
    await logIn(first, { client: MARKET });
    expect(await parts()).toEqual(before);

    const { tokens } = await approve(first);
    const { sid } = decode(tokens.access_token).claims;
    const [kept, session] = await Promise.all(
      ['receipt', 'session'].map((kind) => redis.call('ttl', `lear:${kind}:${sid}`)),
    );
    expect(Math.abs(kept - session)).toBeLessThan(5);
    await asClient(rotated, '/oidc/revoke', { token: tokens.refresh_token }, MARKET);
    expect(await keysOf(`receipt:${sid}`)).toEqual([]);
  });

  test("an approval's code and receipt open as this release first wrote them", async () => {
    const { claims } = await logIn(first, { client: MARKET });
    const put = (key, record) => redis.call('set', `lear:${key}`, JSON.stringify(record), 'ex', 60);
    const [redirect_uri] = MARKET.redirect_uris;
    const grant = {
      clientId: 'market',
      redirectUri: redirect_uri,
      scope: ['openid'],
      resources: [],
      approval: [OFFER],
    };
    await put(`code:${hash('sha256', 'kept', 'base64url')}`, { v: 2, ...grant, sid: claims.sid, spent: false });
    const payload = { version: 1, sealed_by: keyOf(first).did };
    await put(`receipt:${claims.sid}`, {
      v: 1,
      organization: { id: claims.organization.id },
      expiresAt: Date.now() + 60_000,
      payload,
    });
    const { json: tokens } = await exchange(first, { client: MARKET, code: 'kept', query: { redirect_uri } });
    expect(decode((await fetchReceipt(first, { tokens })).text).claims).toEqual(payload);
  });

  test("a pushed request is stored without the client's secret", async () => {
    const { client_secret } = MARKET;
    await push(first, {
      client: { ...MARKET, client_secret: undefined },
      parameters: { client_secret, state: 'stored' },
    });
    const stored = (await redis.call('mget', ...(await keysOf('pushed:*')))).join();
    expect([stored.includes('stored'), stored.includes(client_secret)]).toEqual([true, false]);
  });

  test("the last release acts on neither an approval's login nor its code, nor on a login with the scope receipt", async () => {
    const plain = await begin(first, { client: MARKET, parameters: { scope: 'openid receipt' } });
    for (const login of [plain, await follow(first, await push(first, { details: [OFFER] }))]) {
      await expect(requestOf(previous, login)).rejects.toThrow('404');
    }
    const attempt = await attemptApproval(first);
    const login = { ...attempt, ...(await comeBack(attempt, attempt.answer)) };
    expect((await exchange(previous, login)).json.error).toBe('invalid_grant');
    expect((await exchange(first, login)).json.authorization_details).toEqual([OFFER]);
  });
});

test("receipts count against their organisation's share, and give it back", async () => {
  const gateway = await testGateway({ clients: [MARKET], storeBudget: { organizationMegabytes: 1 } });
  const options = { mandate: await mandate({ vc: { filler: 'x'.repeat(40_000) } }) };
  // In memory the credential weighs 110 KB in a session, and 160 KB more in its receipt.
  const approved = [];
  let attempt;
  while ((attempt = await attemptApproval(gateway, options)).answer.status === 200) {
    approved.push(await finish(gateway, attempt));
  }
  expect([attempt.answer.json.reason, approved.length]).toEqual(['organization_share_full', 3]);
  await asClient(gateway, '/oidc/revoke', { token: approved[0].tokens.refresh_token }, MARKET);
  expect((await attemptApproval(gateway, options)).answer.status).toBe(200);
  await gateway.close();
});
