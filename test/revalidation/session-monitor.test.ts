// The leader's bookkeeping at moments that a test through HTTP cannot choose.
import { jest } from '@jest/globals';
import { LogoutOutbox } from '../../src/backchannel/logout-outbox.js';
import { Scheduler } from '../../src/common/scheduler.js';
import { StorageQuota } from '../../src/quota/quota.js';
import { ReplicaMismatchDetector } from '../../src/revalidation/peer-replicas.js';
import { SessionMonitor } from '../../src/revalidation/session-monitor.js';
import { SessionStatusChecker } from '../../src/revalidation/session-status.js';
import { SessionStatusCache } from '../../src/revalidation/session-status-cache.js';
import { SessionsBySourceIndex } from '../../src/revalidation/sessions-by-source.js';
import { SourceCheckpoints } from '../../src/revalidation/source-checkpoints.js';
import { MemoryStore } from '../../src/store/memory.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { eventually } from '../support/servers.js';

let time, store, scheduler;
const now = () => time;
beforeEach(() => {
  time = Date.now();
  store = new MemoryStore({ maxBytes: 1e6 }, now, NOOP_TELEMETRY.log);
  scheduler = new Scheduler(now, (error) => {
    throw error;
  });
});
afterEach(() => (scheduler.stop(), store.close()));

describe('a changed source', () => {
  const changed = { snapshotMeta: { version: 'second' }, snapshot: {}, isDownOrSlow: false };
  let checkpoints;
  const recordCheck = (version) => checkpoints.recordSessionCheck('list', version, time + 60_000);
  const findUnprocessed = (state) => checkpoints.findUnprocessedVersion('list', { ...changed, ...state });
  beforeEach(() => ((checkpoints = new SourceCheckpoints(store, now, 'settings')), recordCheck('first')));

  test('is processed again once it answers, if a session could not be checked against it', async () => {
    expect(findUnprocessed()).toBe('second');
    await checkpoints.process('list', 'second', () => recordCheck(undefined));
    expect([findUnprocessed({ snapshot: undefined, isDownOrSlow: true }), findUnprocessed()]).toEqual([
      undefined,
      'second',
    ]);
    await checkpoints.process('list', 'second', () => recordCheck('second'));
    expect(findUnprocessed()).toBeUndefined();
  });

  test('is processed even if its snapshot was too large to keep', () => {
    expect(findUnprocessed({ snapshot: undefined })).toBe('second');
  });
});

describe('reconciliation', () => {
  const session = { id: 'sid', clientId: 'shop', mandatee: { id: 'ana' }, organization: { id: 'VATES-B00000017' } };
  const indexKey = SessionsBySourceIndex.toStoreKey('sid', []);

  /** Starts a new leader on a store with one session, and returns the ids of the sessions that it revalidates. */
  async function reconcile({ isIndexed, isLoggedOut, expiresAt = time + 60_000, checkedVersions, poller }) {
    const outbox = new LogoutOutbox({ store, now, quota: new StorageQuota(store, now), clientIds: new Set(['shop']) });
    await outbox.register({ ...session, expiresAt: time + 60_000 });
    if (isLoggedOut) await outbox.markDone('sid');
    for (const key of ['surveyed', 'session:sid', 'grounds:sid', ...(isIndexed ? [indexKey] : [])]) {
      await store.set(key, 'group', 60);
    }

    const revalidated = [];
    const status = new SessionStatusChecker({ dependencies: [], expiresAt }, {});
    if (checkedVersions) Object.defineProperty(status, 'checkedVersions', { get: checkedVersions });
    const revalidator = {
      resolveDependencies: async (sid) => (revalidated.push(sid), status),
      revalidate: async () => undefined,
      hasDeferredTermination: () => false,
    };
    const writes = jest.spyOn(store, 'set');
    new SessionMonitor({
      ...{ store, now, scheduler, outbox, revalidator, replicaGroup: 'group', verifier: { trustFingerprint: 's' } },
      peers: { hasMismatchedReplica: false, allReplicasMatch: true },
      sources: { onUpdate() {}, findPoller: () => poller, loadPoller: async () => poller },
    }).start();
    // The leader renews the marker when it has finished reconciling.
    await eventually(() => ((time += 200), expect(writes.mock.calls.map(([key]) => key)).toContain('surveyed')));
    return revalidated;
  }

  test('revalidates and indexes a session that is not in the index', async () => {
    expect([await reconcile({}), await store.get(indexKey)]).toEqual([['sid'], '']);
  });

  test('skips a session that is in the index', async () => expect(await reconcile({ isIndexed: true })).toEqual([]));

  test('skips a session whose logout was delivered', async () => {
    expect(await reconcile({ isLoggedOut: true })).toEqual([]);
  });

  test('does not index a session that expired meanwhile', async () => {
    expect([await reconcile({ expiresAt: time }), await store.get(indexKey)]).toEqual([['sid'], undefined]);
  });

  test('revalidates a session again if its source changed while the session was being checked', async () => {
    const versions = ['first'];
    const poller = { snapshotMeta: { version: 'second' }, snapshot: {} };
    const revalidated = await reconcile({
      poller,
      checkedVersions: () => new Map([['list', versions.pop() ?? 'second']]),
    });
    await eventually(() => ((time += 500), expect(revalidated).toEqual(['sid', 'sid'])));
  });
});

test('replicas count as matching only after a while without a mismatched replica', async () => {
  const peers = new ReplicaMismatchDetector(store, now);
  await peers.poll();
  const atOnce = peers.allReplicasMatch;
  time += 4000;
  expect([atOnce, peers.allReplicasMatch]).toEqual([false, true]);
});

test('a credential whose dependencies could not be resolved is not read again until its retry is due', async () => {
  const resolveDependencies = jest.fn(async () => ({ retryAt: time + 3000 }));
  const revalidator = { resolveDependencies, revalidate: async () => undefined };
  const cache = new SessionStatusCache({ store, now, maxAgeMs: 60_000, revalidator });
  const counts = [];
  for (const pause of [0, 2999, 1]) {
    time += pause;
    await cache.get('sid');
    counts.push(resolveDependencies.mock.calls.length);
  }
  expect(counts).toEqual([1, 1, 2]);
});
