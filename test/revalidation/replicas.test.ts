// Replicas that share a Redis: one grace between them, settings that differ, and what a check reads.
import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { Redis } from 'ioredis';
import { signJws } from '../../src/jws/compact.js';
import { createRootCa } from '../../src/issuing/certificates.js';
import { newAgent } from '../support/agent.js';
import { testGateway } from '../support/gateway.js';
import { asClient, begin, callbackOf, logIn, refresh } from '../support/login.js';
import { mandate, pki, statusServer } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { startRedis } from '../support/redis.js';
import { eventually, startServer } from '../support/servers.js';
import { decode } from '../support/wallet.js';
import {
  closing,
  crlServer,
  down,
  gateSays,
  OPEN_GATE,
  silent,
  untilGateSays,
  watchCommands,
} from '../session/support.js';

const [RECHECK, GRACE] = [20, 300];

describeWith({ tools: ['redis-server'] }, 'replicas', () => {
  const open = closing();
  let redis, ahead, replicas;
  beforeEach(async () => ([redis, ahead, replicas] = [await open(startRedis()), 0, []]));

  /** All of them keep the same time, also one that starts later. */
  async function replica(trust = {}, files = {}, more = {}) {
    const session = { recheckSeconds: RECHECK, graceSeconds: GRACE };
    const settings = { issuer: 'https://login.test', store: redis.store, gate: OPEN_GATE, session, ...more };
    const gateway = await open(testGateway({ ...settings, trust: { statusCacheSeconds: 1, ...trust } }, files));
    gateway.skip(ahead);
    return replicas[replicas.push(gateway) - 1];
  }
  const skip = (seconds) => ((ahead += seconds), replicas.forEach((each) => each.skip(seconds)));

  const shared = async () => {
    const keys = await redis.call('keys', 'lear:said:*');
    return (await redis.call('mget', 'none', ...keys)).filter(Boolean).map((text) => JSON.parse(text));
  };
  /** Moves the clock, and waits until each of so many sources has been polled since and its snapshot shared. */
  async function pollAll(count) {
    const before = Date.now() + ahead * 1000;
    skip(RECHECK);
    await eventually(async () => expect((await shared()).filter(({ saidAt }) => saidAt > before)).toHaveLength(count));
  }

  describe('in an outage', () => {
    test.each([
      ['fails', down],
      ['never answers', silent],
    ])('of a server that %s, one that has just started uses the others’ last snapshots', async (_, fault) => {
      const [status, first] = [await open(statusServer({ format: 'token' })), await replica()];
      const logins = [];
      for (let count = 0; count < 3; count++) logins.push(await logIn(first, { mandate: await status.mandate() }));
      logins[1].mandate.suspend();
      logins[2].mandate.revoke();
      await pollAll(2);
      status.answerWith(fault);
      skip(RECHECK + 1);

      const fresh = await replica();
      const said = await Promise.all(logins.map((login) => gateSays(fresh, login)));
      expect(said).toEqual(['200', '401 credential_suspended', '401 credential_revoked']);
      skip(GRACE);
      for (const each of [first, fresh]) expect(await gateSays(each, logins[0])).toBe('503 status_unavailable');
    });

    test("the same holds for a CA and for the operator's list", async () => {
      const crl = await open(crlServer({ lastsMs: (RECHECK + 15) * 1000 }));
      const list = await open(startServer((_req, res) => res.end('[someone-else]')));
      const trust = { revokedCredentials: { url: list.url } };
      const login = await logIn(await replica(trust), { mandate: await mandate({ signer: await crl.seal() }) });
      await pollAll(3);
      await Promise.all([crl.close(), list.close()]);
      skip(RECHECK + 1);
      expect(await gateSays(await replica(trust), login)).toBe('200');
    });

    test('a session without a dependency record, as the last release stored it, has the grace of a silent CA', async () => {
      const crl = await open(crlServer({ lastsMs: (RECHECK + 15) * 1000 }));
      const login = await logIn(await replica(), { mandate: await mandate({ signer: await crl.seal() }) });
      await pollAll(1);
      await redis.call('del', `lear:grounds:${login.claims.sid}`);
      crl.answerWith(silent);
      skip(RECHECK + 1);
      const fresh = await replica();
      expect(await gateSays(fresh, login)).toBe('200');
      await crl.close();
      skip(GRACE);
      expect(await gateSays(fresh, login)).toBe('503 revocation_unavailable');
    });

    test('one that lacks the snapshot, which was too large to share, answers 503', async () => {
      const status = await open(statusServer());
      const { header, claims } = decode(status.list.sign());
      claims.credentialSubject.encodedList = gzipSync(randomBytes(100_000).fill(0, 0, 1)).toString('base64url');
      const large = signJws(header, claims, (await pki()).seal.privateKey);
      status.answerWith((_req, res) => res.end(large));
      const first = await replica();
      const login = await logIn(first, { mandate: await status.mandate() });
      await pollAll(2);
      status.answerWith(down);
      skip(RECHECK + 1);
      expect([await gateSays(first, login), await gateSays(await replica(), login)]).toEqual([
        '200',
        '503 status_unavailable',
      ]);
    });
  });

  describe('with copies of a list of different ages', () => {
    const CACHED = { statusCacheSeconds: 3600 };
    async function suspendedAtSecond() {
      const [status, first] = [await open(statusServer({ format: 'token' })), await replica(CACHED)];
      const [login, other] = [await status.mandate(), await status.mandate()];
      const logins = [await logIn(first, { mandate: login }), await logIn(first, { mandate: other })];
      await pollAll(2);
      login.suspend();
      const second = await replica(CACHED);
      await eventually(
        async () => (skip(3), expect(await gateSays(second, logins[0])).toBe('401 credential_suspended')),
      );
      await eventually(
        async () => (skip(3), expect(await gateSays(first, logins[0])).toBe('401 credential_suspended')),
      );
      return { status, first, second, logins };
    }

    test('the later counts on both, also when the replica that fetched it has gone', async () => {
      const { status, first, second, logins } = await suspendedAtSecond();
      await second.close();
      status.answerWith(down);
      skip(RECHECK + GRACE + 1);
      const said = [await gateSays(first, logins[0]), await gateSays(first, logins[1])];
      expect(said).toEqual(['401 credential_suspended', '200']);
    });

    test('so does a list that has gone back to what it said before', async () => {
      const [status, first] = [await open(statusServer({ format: 'token' })), await replica()];
      const login = await logIn(first, { mandate: await status.mandate() });
      await pollAll(2);
      const versions = async () => (await shared()).map(({ version }) => version).sort();
      const before = await versions();
      login.mandate.suspend();
      const second = await replica(CACHED);
      await logIn(second, { mandate: await status.mandate() });
      await eventually(async () => expect(await versions()).not.toEqual(before));
      login.mandate.restore();
      await pollAll(2);
      await eventually(async () => (skip(3), expect(await gateSays(second, login)).toBe('200')));
      expect(await versions()).toEqual(before);
    });
  });

  describe('when the store loses a session with no announcement', () => {
    async function cachedOnBoth() {
      const both = [await replica(), await replica()];
      const login = await logIn(both[0]);
      for (const each of both) expect(await gateSays(each, login)).toBe('200');
      return { both, login };
    }

    test('each refuses it within recheckSeconds', async () => {
      const { both, login } = await cachedOnBoth();
      await redis.call('del', `lear:session:${login.claims.sid}`);
      skip(RECHECK);
      for (const each of both) expect(await gateSays(each, login)).toBe('401 session_ended');
    });

    test('one that is in use is looked up in the background', async () => {
      const { both, login } = await cachedOnBoth();
      await redis.call('flushall');
      skip(RECHECK * 0.81);
      expect(await gateSays(both[0], login)).toBe('200');
      await eventually(async () => expect(await gateSays(both[0], login)).toBe('401 session_ended'), {
        timeoutMs: 2000,
      });
    });

    test.each([
      ['a logout', (gateway, { tokens }) => gateway.send(`/oidc/logout?id_token_hint=${tokens.id_token}`)],
      [
        'revoking its access token',
        (gateway, { tokens }) => asClient(gateway, '/oidc/revoke', { token: tokens.access_token }),
      ],
      [
        'revoking its refresh token',
        (gateway, { tokens }) => asClient(gateway, '/oidc/revoke', { token: tokens.refresh_token }),
      ],
    ])('%s stops it on each at once', async (_, end) => {
      const { both, login } = await cachedOnBoth();
      await redis.call('flushall');
      expect((await end(both[0], login)).status).toBe(200);
      expect(await gateSays(both[0], login)).toBe('401 session_ended');
      await untilGateSays(both[1], login, '401 session_ended');
    });
  });

  describe('after a replica whose clock was 300 seconds ahead has gone', () => {
    async function loginAhead(trust) {
      const [status, fast] = [await open(statusServer()), await replica(trust, {}, { wallet: { leewaySeconds: 600 } })];
      fast.skip(300);
      const login = await logIn(fast, { mandate: await status.mandate() });
      await eventually(async () => expect(await shared()).toHaveLength(2));
      await fast.close();
      return { status, login };
    }

    test('a revocation counts within recheckSeconds', async () => {
      const { login } = await loginAhead({ statusCacheSeconds: 300 });
      login.mandate.revoke();
      const next = await replica({ statusCacheSeconds: 300 });
      await gateSays(next, login);
      skip(RECHECK);
      expect(await gateSays(next, login)).toBe('401 credential_revoked');
    });

    test('the grace runs from the first reading of its times, and is not renewed', async () => {
      const { status, login } = await loginAhead();
      status.answerWith(down);
      const next = await replica();
      expect(await gateSays(next, login)).toBe('200');
      skip(GRACE);
      expect(await gateSays(next, login)).toBe('200');
      skip(RECHECK + 1);
      expect(await gateSays(next, login)).toBe('503 status_unavailable');
    });

    test('its login does not pass for a recent one when that time comes', async () => {
      const { login } = await loginAhead();
      const next = await replica();
      expect(await gateSays(next, login)).toBe('200');
      await eventually(async () => expect((await shared()).filter(({ saidAt }) => saidAt > Date.now())).toEqual([]));
      await next.close();
      login.mandate.revoke();
      skip(301);
      expect(await gateSays(await replica(), login)).toBe('401 credential_revoked');
    });

    test('its login meets no max_age', async () => {
      const [{ login }, next] = [await loginAhead(), await replica()];
      const agent = newAgent(next);
      login.agent.jar.cloneSync(agent.jar.store);
      const silently = async (more) =>
        callbackOf((await begin(next, { agent, parameters: { prompt: 'none', ...more } })).page);
      expect(await silently()).toHaveProperty('code');
      expect(await silently({ max_age: 60 })).toMatchObject({ error: 'login_required' });
    });
  });

  describe('with other settings', () => {
    const withoutAnchor = async (trust) =>
      replica({ anchors: ['other.pem'], ...trust }, { 'other.pem': (await createRootCa()).pem });

    test('one refuses by itself, and ends the session once the others are gone', async () => {
      const [first, second] = [await replica(), await withoutAnchor()];
      const login = await logIn(first);
      for (const seconds of [0, RECHECK, GRACE]) {
        skip(seconds);
        expect(await gateSays(second, login)).toBe('401 certificate_untrusted');
        expect(await gateSays(first, login)).toBe('200');
      }
      const refused = await refresh(second, login.tokens.refresh_token);
      expect([refused.status, refused.json.reason]).toEqual([503, 'certificate_untrusted']);
      expect((await refresh(first, login.tokens.refresh_token)).status).toBe(200);

      await first.close();
      await eventually(
        () => (skip(1), expect(second.logs).toContainEqual(expect.objectContaining({ event: 'ended' }))),
      );
      expect(await gateSays(await replica(), login)).toBe('401 certificate_untrusted');
    });

    test('a monitor that subscribes to every channel hides no replica, and is none', async () => {
      const monitor = new Redis({ host: '127.0.0.1', port: redis.port, protocol: 2 });
      await open({ close: () => monitor.disconnect() });
      await monitor.psubscribe('*');
      const [first, second] = [await replica(), await withoutAnchor()];
      const login = await logIn(first);
      const refusal = async () => (skip(1), (await refresh(second, login.tokens.refresh_token)).json.error);
      await eventually(async () => expect(await refusal()).toBe('temporarily_unavailable'));
      await first.close();
      await eventually(
        () => (skip(1), expect(second.logs).toContainEqual(expect.objectContaining({ event: 'ended' }))),
      );
    });

    test('one that also trusts the credential serves it', async () => {
      const [first, second] = [await replica(), await withoutAnchor({ anchors: ['root.pem', 'other.pem'] })];
      const login = await logIn(first);
      skip(RECHECK);
      expect([await gateSays(second, login), await gateSays(first, login)]).toEqual(['200', '200']);
    });

    test.each([
      ['', () => replica({ revokedCredentials: ['gone'] })],
      [', and no anchor for it either', () => withoutAnchor({ revokedCredentials: ['gone'] })],
    ])('an id that one has in revokedCredentials%s ends the session for all', async (_, startSecond) => {
      const [first, second] = [await replica(), await startSecond()];
      const login = await logIn(first, { mandate: await mandate({ id: 'urn:uuid:gone' }) });
      expect(await gateSays(second, login)).toBe('401 credential_revoked');
      await untilGateSays(first, login, '401 credential_revoked');
    });

    test('a revoked certificate that one finds ends it for all', async () => {
      const crl = await open(crlServer());
      const [first, second] = [await replica(), await replica({ defaultDomain: 'DOME' })];
      const signer = await crl.seal();
      const login = await logIn(first, { mandate: await mandate({ signer }) });
      signer.revoke();
      expect(await gateSays(second, login)).toBe('401 certificate_revoked');
      await untilGateSays(first, login, '401 certificate_revoked');
    });
  });

  test('a first-seen token costs under 1.5 KB from Redis, and a due re-check one look at its key', async () => {
    const [status, first, second] = [await open(statusServer()), await replica(), await replica()];
    const warm = await logIn(first, { mandate: await status.mandate() });
    const login = await logIn(first, { mandate: await status.mandate() });
    const { sid } = login.claims;
    await gateSays(second, warm);
    const commands = await open(watchCommands(redis));
    expect(await gateSays(second, login)).toBe('200');
    expect(await commands.about(sid)).toEqual([`get lear:grounds:${sid}`, `eval lear:session:${sid}`]);
    await pollAll(2);
    expect(await gateSays(second, login)).toBe('200');
    expect(await gateSays(second, login)).toBe('200');
    expect((await commands.about(sid)).slice(2)).toEqual([`eval lear:session:${sid}`]);
    expect(await redis.call('strlen', `lear:grounds:${sid}`)).toBeLessThan(1400);
  });

  test.each(['grounds', 'source'])('a session whose %s records are lost is judged by its credential', async (kind) => {
    const [status, first] = [await open(statusServer()), await replica()];
    const logins = [await logIn(first, { mandate: await status.mandate() })];
    logins.push(await logIn(first, { mandate: await status.mandate() }));
    await first.close();
    await redis.call('del', ...(await redis.call('keys', `lear:${kind}:*`)));
    logins[1].mandate.revoke();
    skip(RECHECK + GRACE);
    const second = await replica();
    expect(await gateSays(second, logins[0])).toBe('200');
    expect(await gateSays(second, logins[1])).toBe('401 credential_revoked');
  });
});
