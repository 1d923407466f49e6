// Sessions end with no free room in the store, and give back the room that they took.
import { createPublicKey } from 'node:crypto';
import { jest } from '@jest/globals';
import { MemoryStore } from '../../src/store/memory.js';
import { dpopKey } from '../gate/support/callers.js';
import { gateSays, receiver, untilGateSays } from '../session/support.js';
import { newVisitor, SCRIPT, startSites, WIKI } from '../sites/support/visitor.js';
import { formOf, newAgent } from '../support/agent.js';
import { cli } from '../support/cli.js';
import { assertionOf, expectError, SPA } from '../support/clients.js';
import { SHOP, testGateway } from '../support/gateway.js';
import { asClient, authorize, begin, callbackOf, codeForm, exchange, logIn, refresh } from '../support/login.js';
import { mandate, statusServer } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { fieldsOn, linkOn } from '../support/page.js';
import { ACL_RULES, startRedis } from '../support/redis.js';
import { eventually } from '../support/servers.js';
import { decode, newHolder } from '../support/wallet.js';
import { GATE, keeper, patient, times } from './support.js';

const keep = keeper(afterAll);
const { privateKey } = newHolder();
const signOnGroup = 'portals';
const PORTAL = { ...SHOP, client_id: 'portal', signOnGroup };
const SECOND = { ...PORTAL, client_id: 'second' };
const jwks = { keys: [createPublicKey(privateKey).export({ format: 'jwk' })] };
const SIGNING = { ...SHOP, client_id: 'signing', client_secret: undefined, jwks, refreshGraceSeconds: 0 };

let app, status, gateway, replicas;
const signed = (path, form) => gateway.post(path, { ...form, ...assertionOf(gateway, 'signing', privateKey) });
const logoutUrl = (parameters = {}) => `${gateway.issuer}/oidc/logout?${formOf(parameters)}`;
const withTokens = (login, { json: tokens }) => ({ ...login, tokens, claims: decode(tokens.access_token).claims });

async function settings(store) {
  [app, status] = [await keep(receiver()), await keep(statusServer())];
  const { backchannel_logout_uri: uri } = app.client;
  return {
    issuer: 'https://login.test',
    store,
    gate: GATE,
    clients: [PORTAL, SECOND, SIGNING, SPA].map((client) => ({ ...client, backchannel_logout_uri: uri })),
    session: { recheckSeconds: 1 },
    trust: { statusCacheSeconds: 1 },
    // So low that each request is reported to the store.
    rateLimit: { token: 100 },
  };
}

async function logInToGroup(options) {
  const first = await logIn(gateway, { client: PORTAL, ...options });
  const second = await begin(gateway, { agent: first.agent, client: SECOND });
  return [first, withTokens(second, await exchange(gateway, { ...second, ...callbackOf(second.page) }))];
}

async function logInSigning() {
  const login = await authorize(gateway, { client: SIGNING });
  return withTokens(login, await signed('/oidc/token', codeForm(login)));
}

/** Each begins sessions, and gives them with the step that ends them. */
const WAYS = {
  async 'a logout with a hint, of linked sign-ons'() {
    const earlier = await logInToGroup();
    const [{ agent, mandate: held }] = earlier;
    const later = await logInToGroup({ agent, mandate: held, parameters: { prompt: 'login' } });
    return [[...earlier, ...later], () => agent.open(logoutUrl({ id_token_hint: later[0].tokens.id_token }))];
  },
  async 'a confirmed logout'() {
    const logins = await logInToGroup();
    const [{ agent }] = logins;
    return [logins, async () => agent.open(logoutUrl(), { form: fieldsOn(await agent.open(logoutUrl())) })];
  },
  async 'a revocation with a client assertion, which counts once'() {
    const login = await logInSigning();
    const form = { token: login.tokens.refresh_token, ...assertionOf(gateway, 'signing', privateKey) };
    const end = async () => {
      expect((await gateway.post('/oidc/revoke', form)).status).toBe(200);
      expectError(await gateway.post('/oidc/revoke', form), 401, 'invalid_client', 'used before');
    };
    return [[login], end];
  },
  async 'the reuse of a refresh token, with a client assertion'() {
    const login = await logInSigning();
    const form = { grant_type: 'refresh_token', refresh_token: login.tokens.refresh_token };
    await signed('/oidc/token', form);
    return [[login], async () => expectError(await signed('/oidc/token', form), 400, 'invalid_grant', 'used before')];
  },
  async 'the reuse of a code, with a DPoP proof'() {
    const key = dpopKey();
    const login = await authorize(gateway, { client: SPA, parameters: { dpop_jkt: key.jkt } });
    const redeem = () => exchange(gateway, login, {}, { dpop: key.proof('POST', `${gateway.issuer}/oidc/token`) });
    const first = withTokens(login, await redeem());
    return [[first], async () => expectError(await redeem(), 400, 'invalid_grant', 'used before')];
  },
  async 'the end of a mandate, while nobody uses the session'() {
    const login = await logIn(gateway, { client: PORTAL, mandate: await status.mandate() });
    return [[login], () => login.mandate.revoke(), 'credential_revoked'];
  },
};

async function expectEnded(logins, reason = 'session_ended') {
  for (const login of logins) {
    await app.told(login);
    if (login.tokens.token_type === 'DPoP') continue;
    for (const each of replicas) await untilGateSays(each, login, `401 ${reason}`);
  }
}

function endsWhileFull(whileFull) {
  test.each(Object.keys(WAYS))('%s needs no room', async (way) => {
    const [logins, end, reason] = await WAYS[way]();
    await whileFull(async () => {
      expect((await begin(gateway, { client: SPA })).page.status).toBe(503);
      await end();
      await expectEnded(logins, reason);
    });
  });
}

describe('in a full memory store', () => {
  let store;
  beforeAll(async () => {
    const listen = jest.spyOn(MemoryStore.prototype, 'onEviction');
    replicas = [(gateway = await keep(testGateway(await settings({ memory: { maxMegabytes: 16 } }))))];
    [store] = listen.mock.contexts;
    listen.mockRestore();
  });

  endsWhileFull(async (run) => {
    const keys = ['filler', 'login:filler', 'rate:filler'];
    for (const key of keys) await store.set(key, 'x'.repeat(store.capacity / 2), 600, { force: true });
    await run().finally(() => Promise.all(keys.map((key) => store.evict(key))));
  });
});

describeWith({ tools: ['redis-server'] }, 'on Redis', () => {
  let redis, store;
  beforeAll(async () => {
    redis = await keep(startRedis({ lines: () => [`user gateway on >secret ${ACL_RULES}`] }));
    store = patient({ store: redis.url.replace('//', '//gateway:secret@') });
    const common = { ...(await settings(store)), storeBudget: { organizationMegabytes: 64, pendingMegabytes: 64 } };
    replicas = await times(2, () => keep(testGateway(common)));
    [gateway] = replicas;
  });

  async function whileFull(run) {
    await redis.call('config', 'set', 'maxmemory', '1');
    await run().finally(() => redis.call('config', 'set', 'maxmemory', '0'));
  }
  const endSessions = (...filter) => cli(['sessions', 'end', '--config', gateway.file, ...filter]);

  describe('at maxmemory', () => {
    endsWhileFull(whileFull);

    test('`sessions end` needs no room, and closes the group', async () => {
      const [first, second] = await logInToGroup();
      await whileFull(async () => {
        expect((await endSessions('--sid', first.claims.sid)).code).toBe(0);
        await expectEnded([first]);
        expect(await gateSays(gateway, second)).toBe('200');
      });
      expect(linkOn((await begin(gateway, { agent: first.agent, client: PORTAL })).page.text)).toBeDefined();
    });

    test('a logout at a site needs no room', async () => {
      const sites = await startSites([{ origin: WIKI, signOnGroup }], { store: { ...store, keyPrefix: 'lear:site:' } });
      const visitor = newVisitor(await keep(sites), newAgent(sites).jar);
      await visitor.logIn(`${WIKI}/`, await mandate());
      const cookie = visitor.jar.getCookieStringSync(`${WIKI}/`);
      await whileFull(async () => {
        await visitor.request(`${WIKI}/_lear/logout`, { method: 'POST', headers: SCRIPT });
        expect((await visitor.request(`${WIKI}/`, { headers: { ...SCRIPT, cookie } })).status).toBe(401);
      });
      expect(await redis.call('keys', 'lear:site:s[ei][sg][sn][io][on]*')).toEqual([]);
    });
  });

  describe("an organisation's quota", () => {
    /** Its bytes, less those of codes and snapshots, which expire within minutes. */
    async function charged() {
      const keys = (await redis.call('keys', 'lear:share:*')).filter((key) => !key.includes(':client:'));
      const ledgers = await Promise.all(keys.map((key) => redis.call('get', key)));
      const entries = [...ledgers.join(' ').matchAll(/(\d+):(\d+)/g)];
      return entries.reduce((sum, [, due, bytes]) => sum + (due * 1000 > Date.now() + 2_400_000 ? +bytes : 0), 0);
    }
    const untilCharged = (bytes) => eventually(async () => expect(await charged()).toBe(bytes));

    beforeAll(async () => {
      await endSessions('--all');
      const ledgers = await redis.call('keys', 'lear:share:*');
      await redis.call('del', 'lear:none', ...ledgers, ...(await redis.call('keys', 'lear:source:*')));
    });

    test('is given back whole when the operator ends its sessions, in a full store too', async () => {
      const [first] = await logInToGroup({ mandate: await status.mandate() });
      await refresh(gateway, first.tokens.refresh_token, PORTAL);
      const silent = await begin(gateway, { agent: first.agent, client: PORTAL, parameters: { prompt: 'none' } });
      await exchange(gateway, { ...silent, ...callbackOf(silent.page) });
      await times(3, () => logIn(gateway, { client: SPA }));
      expect(await charged()).toBeGreaterThan(20_000);
      await whileFull(() => endSessions('--organization', first.claims.organization.id));
      await untilCharged(0);
    });

    test.each(Object.keys(WAYS).slice(0, -1))(
      'gets back what its sessions took, and no more, after %s',
      async (way) => {
        const staying = await logIn(gateway, { client: SPA });
        const before = await charged();
        const [, end] = await WAYS[way]();
        await end();
        await untilCharged(before);
        await times(3, () => asClient(gateway, '/oidc/revoke', { token: staying.tokens.access_token }, SPA));
        await untilCharged(0);
      },
    );
  });
});
