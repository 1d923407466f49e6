// Faults at moments that a test through HTTP cannot choose.
import { setTimeout as sleep } from 'node:timers/promises';
import { SessionStatus } from '../../src/revalidation/session-status.js';
import { SourceRegistry } from '../../src/revalidation/source-registry.js';
import { LogoutDeliveryQueue } from '../../src/backchannel/delivery-queue.js';
import { LogoutOutbox } from '../../src/backchannel/outbox.js';
import { SourceCheckpoints } from '../../src/revalidation/source-checkpoints.js';
import { SessionsBySourceIndex } from '../../src/revalidation/sessions-by-source.js';
import { SessionMonitor } from '../../src/revalidation/session-monitor.js';
import { Quota } from '../../src/quota/quota.js';
import { MemoryStore } from '../../src/store/memory.js';
import { SILENT } from '../../src/telemetry/telemetry.js';
import { eventually } from '../support/servers.js';

let time, store;
const now = () => time;
beforeEach(() => {
  time = Date.now();
  store = new MemoryStore({ maxBytes: 1e6 }, now, SILENT.log);
});
afterEach(() => store.close());

test('a source is walked again once it answers, if a session could not be put to its word', async () => {
  const source = { heard: { version: 'first' }, word: {}, failing: false };
  const roster = new SourceCheckpoints({ store, now, sources: { findPoller: () => source } }, 'settings');
  const end = time + 60_000;
  await roster.recordSessionCheck('list', 'first', end);

  source.heard.version = 'second';
  expect([...(await roster.findChangedSources())]).toEqual([['list', 'second']]);
  Object.assign(source, { word: undefined, failing: true });
  await roster.recordSessionCheck('list', undefined, end);
  await roster.markProcessed('list', 'second');
  expect([...(await roster.findChangedSources())]).toEqual([]);

  Object.assign(source, { word: {}, failing: false });
  expect([...(await roster.findChangedSources())]).toEqual([['list', 'second']]);
  await roster.recordSessionCheck('list', 'second', end);
  await roster.markProcessed('list', 'second');
  expect([...(await roster.findChangedSources())]).toEqual([]);
});

test('a source that answers slowly is not waited for, until it has been quick again', async () => {
  const word = { kind: 'participant', version: 'true', listed: true };
  const verifier = { settings: 'settings', ask: () => sleep(500).then(() => ((time += 30_000), word)) };
  const parts = { store, now, verifier, shares: new Quota(store, now) };
  const sources = new SourceRegistry({ recheckSeconds: 20, graceSeconds: 300 }, parts);
  const organization = { id: 'VATES-B00000017' };
  await sources.registerSources(
    { id: { kind: 'participant', organization: organization.id } },
    { organization, expiresAt: time + 1e6 },
  );
  const source = sources.findPoller('id');
  await source.refresh(0, true);
  expect([time - source.snapshotMeta.saidAt, source.canServeFromCache(time, 'true')]).toEqual([30_000, true]);

  verifier.ask = async () => word;
  await source.refresh(time, true);
  time += 20_000;
  expect(source.canServeFromCache(time, 'true')).toBe(false);
});

test('an app is not told twice because the store was away when it answered', async () => {
  let told = 0;
  const set = store.set;
  async function tell() {
    if (++told === 1) store.set = () => Promise.reject(new Error('away'));
    return 'told';
  }
  const parts = { store, now, shares: new Quota(store, now), receivers: { clientIds: new Set(['shop']), tell } };
  const notices = new LogoutOutbox(parts);
  const deliveries = new LogoutDeliveryQueue({ ...parts, outbox: notices });
  const session = { id: 'sid', clientId: 'shop', mandatee: { id: 'ana' }, organization: { id: 'VATES-B00000017' } };
  await notices.register({ ...session, expiresAt: time + 3_600_000 });
  await deliveries.enqueue('sid');
  await eventually(() => expect(told).toBe(1));
  store.set = set;
  await eventually(async () => {
    time += 10_000;
    for (const sid of deliveries.takeDueRetries()) await deliveries.enqueue(sid);
    expect(await notices.find('sid')).toBeUndefined();
  });
  expect(told).toBe(1);
});

describe('a sweep', () => {
  const session = { id: 'sid', clientId: 'shop', mandatee: { id: 'ana' }, organization: { id: 'VATES-B00000017' } };

  /** Sweeps a store with one session, as a replica that has just taken over. Gives the sessions that it judged. */
  async function sweep({ indexed, closed, groundsEnd = time + 60_000 }) {
    const parts = { store, now, shares: new Quota(store, now), receivers: { clientIds: new Set(['shop']) } };
    const notices = new LogoutOutbox(parts);
    await notices.register({ ...session, expiresAt: time + 60_000 });
    if (closed) await notices.markDone('sid');
    const keys = [
      'surveyed',
      'session:sid',
      'grounds:sid',
      ...(indexed ? [SessionsBySourceIndex.toStoreKey('sid', [])] : []),
    ];
    for (const key of keys) await store.set(key, 'group', 60);

    const judged = [];
    const judge = {
      open: async (sid) => (judged.push(sid), new SessionStatus({ grounds: [], expiresAt: groundsEnd }, {})),
      decide: async () => undefined,
      hasDeferredTermination: () => false,
    };
    const others = { notices, judge, peers: { differ: false }, sources: { resume: async () => undefined } };
    const watch = new SessionMonitor({ ...parts, ...others }, { group: 'group', settings: 'settings' });
    await watch.renewLease();
    await watch.revalidateDependents();
    await watch.close();
    return judged;
  }
  const isIndexed = async () => (await store.get(SessionsBySourceIndex.toStoreKey('sid', []))) !== undefined;

  test('judges and indexes a session that nobody has', async () => {
    expect([await sweep({}), await isIndexed()]).toEqual([['sid'], true]);
  });

  test('leaves alone one that is indexed', async () => expect(await sweep({ indexed: true })).toEqual([]));

  test('leaves alone one whose app has been told', async () => expect(await sweep({ closed: true })).toEqual([]));

  test('does not index one that ran out meanwhile', async () => {
    expect([await sweep({ groundsEnd: time }), await isIndexed()]).toEqual([['sid'], false]);
  });
});
