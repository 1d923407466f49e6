import { createLocalJWKSet, jwtVerify } from 'jose';
import { newKeyPem, testGateway } from '../support/gateway.js';
import { begin, check, comeBack, exchange, logIn, refresh, requestOf } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { startRedis } from '../support/redis.js';
import { decode, present } from '../support/wallet.js';

describeWith({ tools: ['redis-server'] }, 'rotating the signing key', () => {
  const STAGES = [['signing.pem'], ['signing.pem', 'new.pem'], ['new.pem', 'signing.pem'], ['new.pem']];
  const files = { 'new.pem': newKeyPem() };
  let redis, stages;

  beforeAll(async () => {
    redis = await startRedis();
    const gate = { rules: [{ path: '/', allow: 'authenticated' }] };
    const settings = { issuer: 'https://login.test', store: redis.store, wallet: { encryptResponse: true }, gate };
    stages = await Promise.all(STAGES.map((signingKeys) => testGateway({ ...settings, signingKeys }, files)));
  });
  afterAll(() => Promise.all(stages.map((stage) => stage.close())).then(redis.stop));

  // During a rolling deployment, replicas of two neighbouring stages serve side by side.
  test.each([
    [0, 1],
    [1, 0],
    [1, 2],
    [2, 1],
    [2, 3],
    [3, 2],
  ])(
    'a login that begins at stage %d goes on at stage %d, and each takes the tokens of the other',
    async (from, to) => {
      const [one, other] = [stages[from], stages[to]];
      const login = await begin(one);
      const answer = await present(await requestOf(other, login), await mandate(), other);
      const { json: tokens } = await exchange(one, { ...login, ...(await comeBack(login, answer)) });
      await jwtVerify(tokens.access_token, createLocalJWKSet((await other.send('/oidc/jwks')).json));
      expect((await check(other, tokens.access_token, 'GET', '/')).status).toBe(200);
      const next = (await refresh(other, tokens.refresh_token)).json;
      expect((await check(one, next.access_token, 'GET', '/')).status).toBe(200);
    },
  );

  test('once the old key is gone its tokens are refused, but its sessions refresh', async () => {
    const { tokens } = await logIn(stages[0]);
    expect((await check(stages[3], tokens.access_token, 'GET', '/')).json.reason).toBe('token_invalid');
    const next = (await refresh(stages[3], tokens.refresh_token)).json;
    expect(decode(next.access_token).header.kid).not.toBe(decode(tokens.access_token).header.kid);
  });
});
