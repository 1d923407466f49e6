// States of one status source that a test through HTTP cannot bring about at a chosen moment.
import { setTimeout as sleep } from 'node:timers/promises';
import { deflateSync } from 'node:zlib';
import { jest } from '@jest/globals';
import { Refusal } from '../../src/common/refusal.js';
import { StatusDependencyChecker } from '../../src/revalidation/dependency-check.js';
import { StatusSourcePoller } from '../../src/revalidation/source-poller.js';

let time;
beforeEach(() => void (time = Date.now()));

const snapshot = { kind: 'participant', version: 'first', listed: true };
const suspended = new Refusal('credential_suspended', 'Suspended.');
const fail = () => Promise.reject(new Error('down'));
const ignore = async () => undefined;

const createPoller = (fetchSnapshot, readStored = ignore) =>
  new StatusSourcePoller(
    'id',
    { kind: 'participant' },
    {
      verifier: { fetchSnapshot },
      now: () => time,
      maxAgeMs: 20_000,
      maxStaleMs: 320_000,
      snapshots: new Map(),
      snapshotStore: { read: readStored, write: ignore },
      onChange: ignore,
      onFetchEnd: ignore,
    },
  );

test('a request waits for the first fetch of a source', async () => {
  const poller = createPoller(() => sleep(10, snapshot));
  poller.poll();
  expect(await poller.get(time, undefined)).toBe(snapshot);
});

test("a fetched snapshot without a download time wins over another replica's", async () => {
  const compressed = deflateSync(`${JSON.stringify({ ...snapshot, version: 'other' })}\n`).toString('base64url');
  const stored = { version: 'other', confirmedAt: time + 1, firstSeenAt: time + 1, compressed };
  const poller = createPoller(
    async () => snapshot,
    async () => stored,
  );
  await poller.refresh(0, true);
  await sleep(50);
  expect(poller.snapshot).toBe(snapshot);
});

test('a source counts as down from its first failed fetch', async () => {
  const poller = createPoller(fail);
  const before = poller.isDownOrSlow;
  await poller.refresh(0, true);
  expect([before, poller.isDownOrSlow]).toEqual([false, true]);
});

test("a source that is down takes another replica's later version, even without its content, and no earlier one", async () => {
  const versions = [];
  let stored;
  const poller = createPoller(fail, async () => stored);
  for (const firstSeenAt of [2, 1, 3]) {
    stored = { version: `since ${firstSeenAt}`, confirmedAt: time, firstSeenAt };
    await poller.refresh(0, true);
    versions.push(poller.snapshotMeta?.version);
  }
  expect(versions).toEqual(['since 2', 'since 2', 'since 3']);
});

test('a slow source is not waited for until it has been quick again', async () => {
  let fetchSnapshot = () => sleep(500).then(() => ((time += 30_000), snapshot));
  const poller = createPoller(() => fetchSnapshot());
  await poller.refresh(0, true);
  expect([time - poller.snapshotMeta.confirmedAt, poller.canServeFromCache(time, 'first')]).toEqual([30_000, true]);

  fetchSnapshot = async () => snapshot;
  await poller.refresh(time, true);
  time += 20_000;
  expect(poller.canServeFromCache(time, 'first')).toBe(false);
});

test('a source that has just rejected a session is not fetched again for the next request', async () => {
  const fetchSnapshot = jest.fn(async () => snapshot);
  const poller = createPoller(fetchSnapshot);
  const check = new StatusDependencyChecker({}, 0, {
    verifier: { checkDependency: () => suspended },
    sources: { loadPoller: async () => poller },
  });
  expect([await check.get(time), await check.get(time)]).toEqual([suspended, suspended]);
  expect(fetchSnapshot).toHaveBeenCalledTimes(1);
});

test('a rejection from before the login is only transient, and a valid result ends with the grace period', () => {
  const unavailable = new Refusal('status_unavailable', 'Down.');
  function evaluate(result, confirmedAt, at) {
    const verifier = { checkDependency: () => result, toTransientError: () => unavailable };
    const check = new StatusDependencyChecker({}, 1000, { verifier, sources: { maxStaleMs: 500 } });
    return check.evaluate(at, { snapshotMeta: { version: 'v', confirmedAt } }, { version: 'v' });
  }
  expect([evaluate(suspended, 999, 1100), evaluate(suspended, 1000, 9000)]).toEqual([unavailable, suspended]);
  expect([evaluate(undefined, 1000, 1500), evaluate(undefined, 1000, 1501)]).toEqual([undefined, unavailable]);
});
