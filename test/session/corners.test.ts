// Rare states of sessions, each of which one condition alone decides.
import { setTimeout as sleep } from 'node:timers/promises';
import { deflateSync } from 'node:zlib';
import { jest } from '@jest/globals';
import { Refusal } from '../../src/common/refusal.js';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { DependencyCheck } from '../../src/revalidation/dependency-check.js';
import { PeerReplicas } from '../../src/revalidation/peer-replicas.js';
import { SessionStatusCache } from '../../src/revalidation/session-status-cache.js';
import { SessionStore } from '../../src/session/session-store.js';
import { Quota } from '../../src/quota/quota.js';
import { SsoSessionStore } from '../../src/session/sso-session-store.js';
import { SourcePoller } from '../../src/revalidation/source-poller.js';
import { SourceRegistry } from '../../src/revalidation/source-registry.js';
import { readSigningKey } from '../../src/tokens/signing-keys.js';
import { LogoutDeliveryQueue } from '../../src/backchannel/delivery-queue.js';
import { LogoutOutbox } from '../../src/backchannel/outbox.js';
import { SourceCheckpoints } from '../../src/revalidation/source-checkpoints.js';
import { MemoryStore } from '../../src/store/memory.js';
import { StoreUnavailable } from '../../src/store/store.js';
import { SILENT } from '../../src/telemetry/telemetry.js';
import { MARKET } from '../support/approval.js';
import { SHOP, testGateway } from '../support/gateway.js';
import { attempt, authorize, logIn } from '../support/login.js';
import { COMPANY, statusServer } from '../support/mandates.js';
import { eventually } from '../support/servers.js';
import { present } from '../support/wallet.js';
import { closing, gateSays, OPEN_GATE, receiver } from './support.js';

let time, store, shares, owner;
const now = () => time;
const opened = closing();
afterEach(() => store.close());
beforeEach(() => {
  time = Date.now();
  store = new MemoryStore({ maxBytes: 1e6 }, now, SILENT.log);
  shares = new Quota(store, now);
  owner = { organization: { id: COMPANY }, expiresAt: time + 60_000 };
});

test('a session that needs a participant passes its re-check while its company is one', async () => {
  const gate = { rules: [{ path: '/', allow: 'authenticated', participant: true }] };
  const client = { ...SHOP, requires: { participant: true } };
  const gateway = await opened(testGateway({ clients: [client], gate, trust: { participants: [COMPANY] } }));
  const login = await logIn(gateway, { client });
  gateway.skip(90);
  expect([await gateSays(gateway, login), await gateSays(gateway, login)]).toEqual(['200', '200']);
});

test.each([
  ['ec', { namedCurve: 'P-384' }],
  ['rsa', { modulusLength: 1024 }],
])('an %s key with %j signs no token', (type, options) => {
  const pem = createKeyPair(type, options).privateKey.export({ type: 'pkcs8', format: 'pem' });
  expect(() => readSigningKey(Buffer.from(pem))).toThrow('must be a P-256 key');
});

test("a source's no from before the login is only a doubt, and its yes ends with the grace", () => {
  const [no, doubt] = [new Refusal('credential_suspended', 'Suspended.'), new Refusal('status_unavailable', 'Down.')];
  function findingOf(said, saidAt, at) {
    const verifier = { checkDependency: () => said, toTransientError: () => doubt };
    const check = new DependencyCheck({}, 1000, { verifier, sources: { maxStaleMs: 500 } });
    return check.evaluate(at, { snapshotMeta: { version: 'v', saidAt } }, { version: 'v' });
  }
  expect([findingOf(no, 999, 1100), findingOf(no, 1000, 9000)]).toEqual([doubt, no]);
  expect([findingOf(undefined, 1000, 1500), findingOf(undefined, 1000, 1501)]).toEqual([undefined, doubt]);
});

test('replicas are taken to agree only after a while without a stranger', async () => {
  const peers = new PeerReplicas(store, now);
  await peers.poll();
  const atOnce = peers.allReplicasMatch;
  time += 4000;
  expect([atOnce, peers.allReplicasMatch]).toEqual([false, true]);
});

test('no session joins a sign-on that is closed', async () => {
  const signOns = new SsoSessionStore(store, shares);
  await signOns.create({ id: 'id', group: 'portals', sessions: [] }, undefined, owner);
  const join = (sid) => signOns.addClientSession('id', { sid, clientId: 'shop' }, owner);
  const before = await join('first');
  await signOns.close('id');
  expect([before, await join('second')]).toEqual([true, false]);
});

test('the list of sessions passes over one that has ended, and one that cannot be read', async () => {
  await store.set('session:ended', JSON.stringify({ v: 1, ended: { reason: 'credential_revoked', message: '' } }), 60);
  await store.set('session:damaged', '{', 60);
  const sessions = new SessionStore(store, now, shares, {});
  await expect(sessions.read('ended')).rejects.toMatchObject({ reason: 'credential_revoked' });
  expect(await sessions.scanAll().next()).toEqual({ done: true });
  await sessions.discardWithoutLogout('ended');
  await expect(sessions.read('ended')).rejects.toMatchObject({ reason: 'session_ended' });
});

test('the sessions of a source are walked when its word was too large to keep', async () => {
  const source = { heard: { version: 'second' }, word: undefined, failing: false };
  const roster = new SourceCheckpoints({ store, now, sources: { findPoller: () => source } }, 'settings');
  await roster.recordSessionCheck('list', 'first', time + 60_000);
  expect([...(await roster.findChangedSources())]).toEqual([['list', 'second']]);
});

describe('a notice', () => {
  let told, notices, deliveries;
  beforeEach(() => {
    told = 0;
    const receivers = { clientIds: new Set(['shop']), tell: async () => (++told === 1 ? 'again' : 'told') };
    notices = new LogoutOutbox({ store, now, quota: shares, logoutSender: receivers });
    deliveries = new LogoutDeliveryQueue({ store, now, shares, logoutSender: receivers, outbox: notices });
  });
  const enrol = (clientId) => notices.enrol({ ...owner, id: 'sid', clientId, mandatee: { id: 'ana' } });

  test('is not kept for an app that takes none', async () => {
    await enrol('other');
    expect(await notices.find('sid')).toBeUndefined();
  });

  test('that failed once is tried again after the session would have run out', async () => {
    await enrol('shop');
    await deliveries.add('sid');
    await eventually(async () => expect((await notices.find('sid')).tries).toBe(1));
    time += 61_000;
    await eventually(async () => (await deliveries.add('sid'), expect(told).toBe(2)), { timeoutMs: 2000 });
  });
});

test('requests that find one revocation together leave one record of the end', async () => {
  const [status, gateway] = [await opened(statusServer()), await opened(testGateway({ gate: OPEN_GATE }))];
  const login = await logIn(gateway, { mandate: await status.mandate() });
  login.mandate.revoke();
  status.answerWith((_req, res) => setTimeout(() => res.end(status.list.sign()), 100));
  gateway.skip(500);
  const answers = await Promise.all([1, 2, 3].map(() => gateSays(gateway, login)));
  expect(answers).toEqual(Array(3).fill('401 credential_revoked'));
  expect(gateway.logs.filter(({ event }) => event === 'ended')).toHaveLength(1);
});

describe('a store that does not answer', () => {
  afterEach(() => jest.restoreAllMocks());
  const away = () => Promise.reject(new StoreUnavailable('away'));

  test('is not taken for the end of a session, of which its app would be told', async () => {
    const app = await opened(receiver());
    const gateway = await opened(testGateway({ clients: [app.client] }));
    const peek = jest.spyOn(MemoryStore.prototype, 'peek').mockImplementation(away);
    await authorize(gateway, { client: app.client });
    await eventually(() => expect(peek.mock.calls.length + app.received.length).toBeGreaterThan(1));
    expect(app.received).toEqual([]);
  });

  test("does not spend a login on a wallet's answer that could not be judged", async () => {
    const gateway = await opened(testGateway({ clients: [MARKET] }));
    const { get } = MemoryStore.prototype;
    jest.spyOn(MemoryStore.prototype, 'get').mockImplementation(function (key) {
      return key.startsWith('served:') ? away() : get.call(this, key);
    });
    const login = await attempt(gateway, { client: MARKET, parameters: { scope: 'openid receipt' } });
    jest.restoreAllMocks();
    expect([login.answer.status, (await present(login.request, login.mandate)).status]).toEqual([503, 200]);
  });
});

test('a credential that gave no grounds is not read again until its retry is due', async () => {
  const open = jest.fn(async () => ({ retryAt: time + 3000 }));
  const rechecks = new SessionStatusCache({
    store,
    now,
    maxAgeMs: 60_000,
    revalidator: { resolveDependencies: open, revalidate: async () => undefined },
  });
  const counts = [];
  for (const pause of [0, 2999, 1]) {
    time += pause;
    await rechecks.get('sid');
    counts.push(open.mock.calls.length);
  }
  expect(counts).toEqual([1, 1, 2]);
});

describe('a source', () => {
  const word = { kind: 'participant', version: 'first', listed: true };
  const down = () => Promise.reject(new Error('down'));
  function followed(ask, read = async () => undefined) {
    const parts = {
      verifier: { ask },
      now,
      maxAgeMs: 1000,
      maxStaleMs: 2000,
      words: new Map(),
      onChange: () => undefined,
    };
    return new SourcePoller(
      'id',
      { kind: 'participant' },
      { ...parts, snapshotStore: { read, write: async () => undefined } },
    );
  }

  test('that is being asked for the first time is waited for', async () => {
    const source = followed(() => sleep(10, word));
    source.refreshIfDue(time);
    expect(await source.get(time, undefined)).toBe(word);
  });

  test("that answers, and does not date its word, is believed over another replica's", async () => {
    const packed = deflateSync(`${JSON.stringify({ ...word, version: 'other' })}\n`).toString('base64url');
    const source = followed(
      async () => word,
      async () => ({ version: 'other', saidAt: time + 1, since: time + 1, word: packed }),
    );
    await source.refresh(0, true);
    await sleep(50);
    expect(source.snapshot).toBe(word);
  });

  test('is failing from its first try that fails', async () => {
    const source = followed(down);
    const before = source.isDownOrSlow;
    await source.refresh(0, true);
    expect([before, source.isDownOrSlow]).toEqual([false, true]);
  });

  test("that is down is known by another replica's later news, even without the word, and not by earlier", async () => {
    const heard = [];
    let theirs;
    const source = followed(down, async () => theirs);
    for (const since of [2, 1, 3]) {
      theirs = { version: `since ${since}`, saidAt: time, since };
      await source.refresh(0, true);
      heard.push(source.snapshotMeta?.version);
    }
    expect(heard).toEqual(['since 2', 'since 2', 'since 3']);
  });

  test('that has just said no is not asked again for the next request', async () => {
    const no = new Refusal('credential_suspended', 'Suspended.');
    const ask = jest.fn(async () => word);
    const source = followed(ask);
    const check = new DependencyCheck({}, 0, {
      verifier: { checkDependency: () => no },
      sources: { loadPoller: async () => source },
    });
    expect([await check.get(time), await check.get(time), ask.mock.calls.length]).toEqual([no, no, 1]);
  });

  test('is asked in the same round as the others that are due', async () => {
    const ask = jest.fn(async () => word);
    const parts = { store, now, shares, verifier: { settings: 'settings', ask } };
    const sources = new SourceRegistry({ recheckSeconds: 30, graceSeconds: 300 }, parts);
    await sources.registerSources(
      { a: { kind: 'participant', organization: 'a' }, b: { kind: 'participant', organization: 'b' } },
      owner,
    );
    await Promise.all(['a', 'b'].map((id) => sources.findPoller(id).get(time, undefined)));
    ask.mockClear();
    time += 10_000;
    sources.refreshDueSources();
    expect(ask).toHaveBeenCalledTimes(2);
  });
});
