// Faults at moments that a test through HTTP cannot choose.
import { setTimeout as sleep } from 'node:timers/promises';
import { Recheck } from '../../src/revalidation/session-status.js';
import { Sources } from '../../src/revalidation/source-registry.js';
import { Deliveries } from '../../src/backchannel/delivery-queue.js';
import { Notices } from '../../src/backchannel/outbox.js';
import { Roster } from '../../src/revalidation/source-checkpoints.js';
import { SourceIndex } from '../../src/revalidation/sessions-by-source.js';
import { Watch } from '../../src/revalidation/session-monitor.js';
import { Shares } from '../../src/quota/quota.js';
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
  const roster = new Roster({ store, now, sources: { find: () => source } }, 'settings');
  const end = time + 60_000;
  await roster.add('list', 'first', end);

  source.heard.version = 'second';
  expect([...(await roster.changed())]).toEqual([['list', 'second']]);
  Object.assign(source, { word: undefined, failing: true });
  await roster.add('list', undefined, end);
  await roster.markWalked('list', 'second');
  expect([...(await roster.changed())]).toEqual([]);

  Object.assign(source, { word: {}, failing: false });
  expect([...(await roster.changed())]).toEqual([['list', 'second']]);
  await roster.add('list', 'second', end);
  await roster.markWalked('list', 'second');
  expect([...(await roster.changed())]).toEqual([]);
});

test('a source that answers slowly is not waited for, until it has been quick again', async () => {
  const word = { kind: 'participant', version: 'true', listed: true };
  const verifier = { settings: 'settings', ask: () => sleep(500).then(() => ((time += 30_000), word)) };
  const parts = { store, now, verifier, shares: new Shares(store, now) };
  const sources = new Sources({ recheckSeconds: 20, graceSeconds: 300 }, parts);
  const organization = { id: 'VATES-B00000017' };
  await sources.keep(
    { id: { kind: 'participant', organization: organization.id } },
    { organization, expiresAt: time + 1e6 },
  );
  const source = sources.find('id');
  await source.hearAfter(0, true);
  expect([time - source.heard.saidAt, source.isAtHand(time, 'true')]).toEqual([30_000, true]);

  verifier.ask = async () => word;
  await source.hearAfter(time, true);
  time += 20_000;
  expect(source.isAtHand(time, 'true')).toBe(false);
});

test('an app is not told twice because the store was away when it answered', async () => {
  let told = 0;
  const set = store.set;
  async function tell() {
    if (++told === 1) store.set = () => Promise.reject(new Error('away'));
    return 'told';
  }
  const parts = { store, now, shares: new Shares(store, now), receivers: { clientIds: new Set(['shop']), tell } };
  const notices = new Notices(parts);
  const deliveries = new Deliveries({ ...parts, notices });
  const session = { id: 'sid', clientId: 'shop', mandatee: { id: 'ana' }, organization: { id: 'VATES-B00000017' } };
  await notices.enrol({ ...session, expiresAt: time + 3_600_000 });
  await deliveries.add('sid');
  await eventually(() => expect(told).toBe(1));
  store.set = set;
  await eventually(async () => {
    time += 10_000;
    for (const sid of deliveries.due()) await deliveries.add(sid);
    expect(await notices.find('sid')).toBeUndefined();
  });
  expect(told).toBe(1);
});

describe('a sweep', () => {
  const session = { id: 'sid', clientId: 'shop', mandatee: { id: 'ana' }, organization: { id: 'VATES-B00000017' } };

  /** Sweeps a store with one session, as a replica that has just taken over. Gives the sessions that it judged. */
  async function sweep({ indexed, closed, groundsEnd = time + 60_000 }) {
    const parts = { store, now, shares: new Shares(store, now), receivers: { clientIds: new Set(['shop']) } };
    const notices = new Notices(parts);
    await notices.enrol({ ...session, expiresAt: time + 60_000 });
    if (closed) await notices.close('sid');
    const keys = ['surveyed', 'session:sid', 'grounds:sid', ...(indexed ? [SourceIndex.keyOf('sid', [])] : [])];
    for (const key of keys) await store.set(key, 'group', 60);

    const judged = [];
    const judge = {
      open: async (sid) => (judged.push(sid), new Recheck({ grounds: [], expiresAt: groundsEnd }, {})),
      decide: async () => undefined,
      disputes: () => false,
    };
    const others = { notices, judge, peers: { differ: false }, sources: { resume: async () => undefined } };
    const watch = new Watch({ ...parts, ...others }, { group: 'group', settings: 'settings' });
    await watch.renewLease();
    await watch.walk();
    await watch.close();
    return judged;
  }
  const isIndexed = async () => (await store.get(SourceIndex.keyOf('sid', []))) !== undefined;

  test('judges and indexes a session that nobody has', async () => {
    expect([await sweep({}), await isIndexed()]).toEqual([['sid'], true]);
  });

  test('leaves alone one that is indexed', async () => expect(await sweep({ indexed: true })).toEqual([]));

  test('leaves alone one whose app has been told', async () => expect(await sweep({ closed: true })).toEqual([]));

  test('does not index one that ran out meanwhile', async () => {
    expect([await sweep({ groundsEnd: time }), await isIndexed()]).toEqual([['sid'], false]);
  });
});
