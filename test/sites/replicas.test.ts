import { outcome } from '../gate/support/http.js';
import { newKeyPem, SHOP } from '../support/gateway.js';
import { describeWith } from '../support/needs.js';
import { describeWithPrevious, servePrevious } from '../support/previous-release.js';
import { startRedis } from '../support/redis.js';
import { eventually } from '../support/servers.js';
import { newVisitor, SCRIPT, startSites, WIKI } from './support/visitor.js';

const issuer = 'https://login.test';
const running = [];
const started = async (starting) => (running.unshift(await starting), running[0]);
afterEach(async () => {
  for (const each of running.splice(0)) await (each.close ?? each.stop)();
});

const stateAt = async (gateway, { jar }) =>
  outcome(await newVisitor(gateway, jar).request(`${WIKI}/`, { headers: SCRIPT }));

describeWith({ tools: ['redis-server'] }, 'on Redis', () => {
  test('a cookie works on each replica and across a change of keys, until a logout on any', async () => {
    const redis = await started(startRedis());
    const files = { 'next.pem': newKeyPem() };
    const replica = (signingKeys) => started(startSites(undefined, { issuer, store: redis.url, signingKeys }, files));
    const [first, second] = [await replica(['signing.pem', 'next.pem']), await replica(['next.pem', 'signing.pem'])];
    const visitor = newVisitor(first);
    await visitor.logIn(`${WIKI}/`);
    expect(await stateAt(second, visitor)).toBe('200');
    expect(await stateAt(await replica(['next.pem']), visitor)).toBe('401 token_missing');

    await newVisitor(first, visitor.jar.cloneSync()).request(`${WIKI}/_lear/logout`, {
      method: 'POST',
      headers: SCRIPT,
    });
    await eventually(async () => expect(await stateAt(second, visitor)).toBe('401 session_ended'));
  });

  test.each([
    ['recheckSeconds', (both) => both.forEach((each) => each.skip(60))],
    [
      'a logout',
      ([first], { jar }) =>
        newVisitor(first, jar.cloneSync()).request(`${WIKI}/_lear/logout`, { method: 'POST', headers: SCRIPT }),
    ],
    ['the logout page', ([first], { jar }) => newVisitor(first, jar.cloneSync()).request(`${WIKI}/_lear/logout`)],
  ])('a cookie whose session the store has lost is refused on each replica after %s', async (_, act) => {
    const redis = await started(startRedis());
    const replica = () => started(startSites(undefined, { issuer, store: redis.url, session: { recheckSeconds: 60 } }));
    const both = [await replica(), await replica()];
    const visitor = newVisitor(both[0]);
    await visitor.logIn(`${WIKI}/`);
    for (const each of both) expect(await stateAt(each, visitor)).toBe('200');
    await redis.call('flushall');
    await act(both, visitor);
    for (const each of both) {
      await eventually(async () => expect(await stateAt(each, visitor)).toBe('401 session_ended'));
    }
  });

  test('an outage of the store is a 503, not a login', async () => {
    const redis = await started(startRedis());
    const gateway = await started(startSites(undefined, { store: redis.url }));
    const visitor = newVisitor(gateway);
    await visitor.logIn(`${WIKI}/`);
    await redis.stop();
    await eventually(async () => expect(await stateAt(gateway, visitor)).toBe('503 session_unavailable'));
    for (const path of ['/', '/_lear/me', '/_lear/logout']) {
      const { status, headers } = await visitor.request(WIKI + path);
      expect([status, headers.location, headers['set-cookie']]).toEqual([503, undefined, undefined]);
    }
    expect((await visitor.request(`${WIKI}/`)).text).toMatch(/\/_lear\/assets\/.*unavailable just now/s);
  });
});

describeWithPrevious({ tools: ['redis-server'] }, 'beside the last release', () => {
  test('which finishes a site’s login, but neither redeems its code nor takes its cookie', async () => {
    const redis = await started(startRedis());
    const shared = { issuer, store: redis.url };
    const gateway = await started(startSites(undefined, shared));
    const previous = await started(
      servePrevious({ ...shared, gate: { rules: [{ path: '/', allow: 'authenticated' }] } }),
    );
    const visitor = newVisitor(gateway);
    const page = await visitor.open(`${WIKI}/a`);
    const { location } = (await newVisitor(previous, visitor.jar).scan(page, undefined, { stopAt: '/_lear/' })).headers;

    const [{ value: verifier }] = visitor.jar.getCookiesSync(WIKI);
    const code = new URL(location).searchParams.get('code');
    const form = {
      grant_type: 'authorization_code',
      code,
      code_verifier: verifier,
      redirect_uri: `${WIKI}/_lear/callback`,
    };
    const { client_id, client_secret } = SHOP;
    expect((await previous.post('/oidc/token', { ...form, client_id: WIKI })).json.error).toBe('invalid_client');
    expect((await previous.post('/oidc/token', { ...form, client_id, client_secret })).json.error).toBe(
      'invalid_grant',
    );

    expect(await visitor.open(location)).toMatchObject({ status: 200, url: `${WIKI}/a` });
    expect(await stateAt(previous, visitor)).toBe('401 token_missing');
  });
});
