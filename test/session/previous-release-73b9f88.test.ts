// A rolling update: a replica of commit 73b9f88 and one of this version share a Redis, under the documented ACL.
import { outcome } from '../gate/support/http.js';
import { newVisitor, SCRIPT, WIKI } from '../sites/support/visitor.js';
import { newAgent } from '../support/agent.js';
import { cli } from '../support/cli.js';
import { SHOP, testGateway } from '../support/gateway.js';
import { asClient, begin, callbackOf, exchange, logIn, refresh } from '../support/login.js';
import { statusServer } from '../support/mandates.js';
import { releaseAt } from '../support/previous-release.js';
import { ACL_RULES, startRedis } from '../support/redis.js';
import { eventually } from '../support/servers.js';
import { decode } from '../support/wallet.js';
import { gateSays, OPEN_GATE, receiver, untilGateSays } from './support.js';

const release = releaseAt('73b9f88');
const ISSUER = 'https://login.test';
const PORTAL = { ...SHOP, client_id: 'portal', signOnGroup: 'portals' };
const DIRECTIONS = [
  ['released', 'current'],
  ['current', 'released'],
];

release.describeWith({ tools: ['redis-server'] }, 'beside a replica of 73b9f88', () => {
  let redis, app, status, settings;
  const replicas = {};
  const start = { released: () => release.serve(settings), current: () => testGateway(settings) };

  beforeAll(async () => {
    [redis, app, status] = await Promise.all([
      startRedis({ lines: () => [`user gateway on >secret ${ACL_RULES}`] }),
      receiver({ ...SHOP, signOnGroup: 'portals' }),
      statusServer(),
    ]);
    settings = {
      issuer: ISSUER,
      store: redis.url.replace('//', '//gateway:secret@'),
      clients: [app.client, PORTAL],
      gate: { ...OPEN_GATE, sites: [{ origin: WIKI }] },
      session: { recheckSeconds: 1 },
      trust: { statusCacheSeconds: 1 },
    };
  });
  beforeEach(async () => {
    for (const name of Object.keys(start)) replicas[name] ??= await start[name]();
  });
  afterAll(() => Promise.all([...Object.values(replicas), app, status].map((each) => each.close())).then(redis.stop));

  const checkCookie = async (replica, { jar }) =>
    outcome(await newVisitor(replica, jar).request(`${WIKI}/`, { headers: SCRIPT }));
  const revoke = (replica, { tokens }) => asClient(replica, '/oidc/revoke', { token: tokens.refresh_token });
  const logOut = (replica, { tokens }) => replica.send(`/oidc/logout?id_token_hint=${tokens.id_token}`);

  async function logInAtSite(replica) {
    const visitor = newVisitor(replica);
    await visitor.logIn(`${WIKI}/`);
    return visitor;
  }

  /** Opens the group's other app in the browser of `login`, without the wallet. */
  async function signOn(replica, login) {
    const agent = newAgent(replica);
    for (const cookie of login.agent.jar.getCookiesSync(`${ISSUER}/oidc/authorize`)) {
      agent.jar.setCookieSync(cookie.toString(), `${ISSUER}/oidc/authorize`);
    }
    const begun = await begin(replica, { agent, client: PORTAL });
    const { json: tokens } = await exchange(replica, { ...begun, ...callbackOf(begun.page) });
    expect(decode(tokens.access_token).claims).toMatchObject({ sub: login.claims.sub, client_id: PORTAL.client_id });
    return { tokens };
  }

  describe.each(DIRECTIONS)('what the %s replica began, at the %s replica', (first, second) => {
    test('a refresh token rotates back and forth, and its reuse ends the session at both', async () => {
      const login = await logIn(replicas[first]);
      let { tokens } = login;
      for (const name of [second, first, second]) {
        expect(await gateSays(replicas[name], { tokens })).toBe('200');
        tokens = (await refresh(replicas[name], tokens.refresh_token)).json;
      }
      expect((await refresh(replicas[second], login.tokens.refresh_token)).json.error).toBe('invalid_grant');
      for (const name of [first, second]) await untilGateSays(replicas[name], { tokens }, '401 session_ended');
    });

    test("a site's cookie passes, until a logout there", async () => {
      const visitor = await logInAtSite(replicas[first]);
      for (const name of [first, second]) expect(await checkCookie(replicas[name], visitor)).toBe('200');
      const browser = newVisitor(replicas[second], visitor.jar.cloneSync());
      await browser.request(`${WIKI}/_lear/logout`, { method: 'POST', headers: SCRIPT });
      await eventually(async () => expect(await checkCookie(replicas[first], visitor)).toBe('401 session_ended'));
    });

    test('single sign-on opens another app, and a logout ends both sessions', async () => {
      const login = await logIn(replicas[first]);
      const joined = await signOn(replicas[second], login);
      expect(await gateSays(replicas[first], joined)).toBe('200');
      await logOut(replicas[second], joined);
      for (const each of [login, joined]) await untilGateSays(replicas[first], each, '401 session_ended');
      await app.told(login);
    });

    test.each([
      ['a token revocation', revoke],
      [
        'the sessions command',
        ({ file }, { claims }) =>
          (second === 'released' ? release.cli : cli)(['sessions', 'end', '--sid', claims.sid, '--config', file]),
      ],
    ])('%s ends the session at both, and the app gets a logout token', async (_, end) => {
      const login = await logIn(replicas[first]);
      expect(await gateSays(replicas[first], login)).toBe('200');
      await end(replicas[second], login);
      for (const name of [first, second]) await untilGateSays(replicas[name], login, '401 session_ended');
      const [{ claims }] = await app.told(login);
      expect(claims).toMatchObject({ sub: login.claims.sub, aud: SHOP.client_id });
      expect(await redis.call('exists', `lear:grounds:${login.claims.sid}`)).toBe(0);
    });

    test('everything still works after the first replica has gone', async () => {
      const login = await logIn(replicas[first]);
      const idle = await logIn(replicas[first], { mandate: await status.mandate() });
      const visitor = await logInAtSite(replicas[first]);
      await replicas[first].close();
      delete replicas[first];

      const survivor = replicas[second];
      expect([await gateSays(survivor, login), await checkCookie(survivor, visitor)]).toEqual(['200', '200']);
      const { json: tokens } = await refresh(survivor, login.tokens.refresh_token);
      expect(await gateSays(survivor, { tokens })).toBe('200');
      expect(await gateSays(survivor, await signOn(survivor, login))).toBe('200');

      await revoke(survivor, { tokens });
      idle.mandate.revoke();
      await Promise.all([app.told(login), app.told(idle)]);
      expect(await gateSays(survivor, idle)).toBe('401 credential_revoked');
    });
  });
});
