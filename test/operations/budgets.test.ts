import { createMachineClient } from '../../src/client/machine.js';
import { formOf } from '../support/agent.js';
import { SHOP, testGateway } from '../support/gateway.js';
import { asClient, attempt, begin, callbackOf, logIn } from '../support/login.js';
import { mandate, pki } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { startRedis } from '../support/redis.js';
import { eventually } from '../support/servers.js';
import { issueSealCertificate } from '../../src/issuing/certificates.js';
import { keeper } from './support.js';

const keep = keeper();
const MEGABYTE = 2 ** 20;
const FULL = 'organization_share_full';
const HEAVY = '\x01'.repeat(2048);

async function redisWith(...lines) {
  const redis = await startRedis({ lines: () => lines });
  return keep({ ...redis, close: redis.stop });
}
const usedBy = async (redis) => Number(/used_memory:(\d+)/.exec(await redis.call('info', 'memory'))[1]);

/** The status of a new login from an address. */
async function ask(gateway, address, text = 'usual') {
  const query = { client_id: 'shop', redirect_uri: SHOP.redirect_uris[0], response_type: 'code', scope: 'openid' };
  const path = `/oidc/authorize?${formOf({ ...query, state: text, nonce: text })}`;
  return (await gateway.send(path, { headers: { 'x-forwarded-for': address } })).status;
}

/** How often `step` gives true before it first gives false. */
async function countOf(step) {
  let count = 0;
  while (await step(count)) expect(++count).toBeLessThan(400);
  return count;
}
const flood = (gateway, address, text) => countOf(async () => (await ask(gateway, address, text)) !== 429);

const large = (options) => mandate({ vc: { filler: 'x'.repeat(125_000) }, ...options });
async function ofAnotherCompany() {
  const subject = { organizationIdentifier: 'VATES-B00000025', organizationName: 'Brisa', commonName: 'Brisa seal' };
  const signer = await issueSealCertificate((await pki()).root, { noRevAvail: true, subject });
  return large({ signer, mandator: { organizationIdentifier: subject.organizationIdentifier, organization: 'Brisa' } });
}

/** Logs in until the company is refused, and gives those that were let in. */
async function fill(gateway, held) {
  const logins = [];
  await countOf(() =>
    logIn(gateway, { mandate: held }).then(
      (login) => logins.push(login),
      () => false,
    ),
  );
  return logins;
}

function budgets(storeOf) {
  const start = async (settings) =>
    keep(testGateway({ store: await storeOf(), trustedProxies: ['loopback'], ...settings }));
  const ONE_MEGABYTE = { storeBudget: { organizationMegabytes: 1, pendingMegabytes: 1 } };

  test('an address that has used its part for large logins leaves room for others, and for usual ones', async () => {
    const gateway = await start(ONE_MEGABYTE);
    expect(await flood(gateway, '2001:db8::1', HEAVY)).toBeGreaterThan(1);
    expect(gateway.logs).toContainEqual(expect.objectContaining({ setting: 'storeBudget.pendingPercentPerAddress' }));
    expect(await ask(gateway, '2001:db8::2', HEAVY)).toBe(429);
    expect(await ask(gateway, '192.0.2.1', HEAVY)).toBe(303);
    expect(await flood(gateway, '2001:db8::1')).toBeGreaterThan(15);
  });

  test('many addresses share one budget, which has room again once their logins have expired', async () => {
    const gateway = await start(ONE_MEGABYTE);
    const count = await countOf(async (n) => (await ask(gateway, `192.0.2.${n}`, HEAVY)) !== 429);
    expect(count * 6 * 2 * HEAVY.length).toBeLessThan(MEGABYTE);
    expect(gateway.logs).toContainEqual(expect.objectContaining({ setting: 'storeBudget.pendingMegabytes' }));
    gateway.skip(14 * 60);
    expect(await ask(gateway, '198.51.100.1', HEAVY)).toBe(429);
    gateway.skip(3 * 60);
    expect(await ask(gateway, '198.51.100.1', HEAVY)).toBe(303);
  });

  test('a login that ends gives its place back', async () => {
    const gateway = await start({ maxPendingLogins: 1 });
    await logIn(gateway);
    const { agent, page } = await eventually(async () => {
      const login = await begin(gateway);
      return (expect(login.page.status).toBe(200), login);
    });
    expect(await ask(gateway, '192.0.2.1')).toBe(429);
    await agent.send(`${page.url}/cancel`, { form: {} });
    await eventually(async () => expect(await ask(gateway, '192.0.2.1')).toBe(303));
  });

  test('a company past its share is told why, others log in, and an ended session makes room', async () => {
    const gateway = await start(ONE_MEGABYTE);
    const held = await large();
    const logins = await fill(gateway, held);
    expect(logins.length).toBeGreaterThan(1);
    const { answer, agent, page } = await attempt(gateway, { mandate: held });
    expect(answer.json).toMatchObject({
      reason: FULL,
      error_description: expect.stringContaining('organizationMegabytes'),
    });
    expect((await agent.open(page.url)).text).toContain('Your organisation has too many sessions');
    expect(gateway.logs).toContainEqual(expect.objectContaining({ audit: 'login', reason: FULL }));
    await logIn(gateway, { mandate: await ofAnotherCompany() });

    await asClient(gateway, '/oidc/revoke', { token: logins[0].tokens.refresh_token });
    await logIn(gateway, { mandate: held });
    expect(await fill(gateway, held)).toEqual([]);
  });

  test('a company has one share, however its id is spelt', async () => {
    const gateway = await start(ONE_MEGABYTE);
    await fill(gateway, await large());
    const respelt = await large({ mandator: { organizationIdentifier: 'did:elsi:vates-b00000017' } });
    expect((await attempt(gateway, { mandate: respelt })).answer.json.reason).toBe(FULL);
  });

  test('accepted logins that nobody finishes count too', async () => {
    const [gateway, held] = [await start(ONE_MEGABYTE), await large()];
    const count = await countOf(async () => (await attempt(gateway, { mandate: held })).answer.json.reason !== FULL);
    expect(count * held.credential.length).toBeLessThan(MEGABYTE);
  });

  test("machines' sessions count too, until they expire", async () => {
    const gateway = await start({ ...ONE_MEGABYTE, machines: { open: true }, session: { accessTokenSeconds: 20 } });
    const { credential, holder } = await large({ kind: 'machine' });
    const options = { issuer: gateway.issuer, credential, privateKey: holder.privateKey, scope: 'machine' };
    const token = () => createMachineClient(options).accessToken();
    expect(await countOf(() => token().catch(() => false))).toBeGreaterThan(1);
    await expect(token()).rejects.toMatchObject({ status: 429, reason: FULL });
    gateway.skip(25);
    await token();
  });

  test('codes that need no wallet count too', async () => {
    const gateway = await start(ONE_MEGABYTE);
    const { agent } = await logIn(gateway);
    let page;
    await countOf(async () => {
      ({ page } = await begin(gateway, { agent, parameters: { prompt: 'none', nonce: HEAVY } }));
      return callbackOf(page).code;
    });
    expect(callbackOf(page)).toMatchObject({
      error: 'temporarily_unavailable',
      error_description: expect.stringContaining('share'),
    });
  });
}

describe('in memory', () => budgets(() => 'memory'));

describeWith({ tools: ['redis-server'] }, 'in Redis', () => {
  budgets(async () => (await redisWith()).url);

  test('of 24 MB, one address and one company at their limits leave most of it to the others', async () => {
    const redis = await redisWith('maxmemory 24mb');
    const first = await keep(testGateway({ store: redis.url, trustedProxies: ['loopback'] }));
    const second = await keep(testGateway({ store: redis.url, trustedProxies: ['loopback'] }));
    const empty = await usedBy(redis);
    await flood(first, '192.0.2.1', HEAVY);
    expect(await ask(second, '192.0.2.1', HEAVY)).toBe(429);
    expect((await usedBy(redis)) - empty).toBeLessThan(1.5 * MEGABYTE);

    const held = await large();
    expect((await fill(first, held)).length).toBeGreaterThan(25);
    expect((await attempt(second, { mandate: held })).answer.json.reason).toBe(FULL);
    expect((await usedBy(redis)) - empty).toBeLessThan(9 * MEGABYTE);
    await logIn(second, { mandate: await ofAnotherCompany() });
  });

  test('a login that cannot be written keeps no place', async () => {
    const redis = await redisWith('user default on nopass ~lear:rate:* &* +@all');
    const gateway = await keep(testGateway({ store: redis.url, maxPendingLogins: 1 }));
    expect([await ask(gateway, '192.0.2.1'), await ask(gateway, '192.0.2.1')]).toEqual([503, 503]);
    await redis.call('acl', 'setuser', 'default', 'allkeys');
    expect(await ask(gateway, '192.0.2.1')).toBe(303);
  });
});
