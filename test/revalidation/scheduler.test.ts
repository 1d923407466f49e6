// The order and fairness of background work. The tests move the clock and count; none measures time.
import { setImmediate } from 'node:timers/promises';
import { jest } from '@jest/globals';
import { Scheduler } from '../../src/common/scheduler.js';
import { StorageQuota } from '../../src/quota/quota.js';
import { createRevalidationLagReporter } from '../../src/revalidation/lag-reporter.js';
import { StatusSourceRegistry } from '../../src/revalidation/source-registry.js';
import { MemoryStore } from '../../src/store/memory.js';
import { createMetrics } from '../../src/telemetry/metrics.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { eventually } from '../support/servers.js';

let time, scheduler, errors;
const now = () => time;
beforeEach(() => {
  [time, errors] = [Date.UTC(2026, 0, 1), []];
  scheduler = new Scheduler(now, (error) => errors.push(error));
});
afterEach(() => scheduler.stop());

async function advance(ms) {
  time += ms;
  scheduler.runDueTasks();
  for (let turn = 0; turn < 5; turn++) await setImmediate();
}

describe('the scheduler', () => {
  test('runs tasks in the order of their due times, and none early', async () => {
    const delays = Array.from({ length: 100 }, (_, index) => (index * 37) % 100);
    const started = [];
    for (const delay of delays) {
      scheduler.schedule(`${delay}`, delay, () => started.push(delay), { name: 'g', limit: 100 });
    }
    await advance(89);
    expect(started).toEqual(delays.toSorted((a, b) => a - b).slice(0, 90));
  });

  test('runs a key once, at the earliest requested time', async () => {
    const started = [];
    for (const delay of [30, 10, 20]) scheduler.schedule('key', delay, () => started.push(delay));
    await advance(100);
    expect(started).toEqual([10]);
  });

  test('does not overlap two runs of a key, and loses neither', async () => {
    const finishers = [];
    const run = () => new Promise((finish) => finishers.push(finish));
    for (let count = 0; count < 2; count++) {
      scheduler.schedule('key', 0, run);
      await advance(0);
    }
    expect(finishers).toHaveLength(1);
    finishers[0]();
    await setImmediate();
    await advance(0);
    expect(finishers).toHaveLength(2);
  });

  test('repeats a task that fails, also after the clock was set back', async () => {
    scheduler.repeat('key', 1000, () => Promise.reject(new Error('failed')));
    await advance(0);
    await advance(-3_600_000);
    await advance(1000);
    expect(errors).toHaveLength(2);
  });

  test('runs every task equally often under overload, and reports the lag', async () => {
    const [runs, finishers, warnings] = [Array(10).fill(0), [], []];
    const repeat = (index) => {
      const run = () => new Promise((finish) => (runs[index]++, finishers.push(finish))).then(() => repeat(index));
      scheduler.schedule(`${index}`, 1000, run, { name: 'busy host', limit: 2 });
    };
    runs.forEach((_, index) => repeat(index));
    for (let round = 0; round < 20; round++) {
      await advance(1000);
      if (round < 19) for (const finish of finishers.splice(0)) finish();
      await setImmediate();
    }
    expect(runs).toEqual(Array(10).fill(4));

    const telemetry = { metrics: createMetrics(), log: { warn: (fields) => warnings.push(fields) } };
    const report = createRevalidationLagReporter({ scheduler, telemetry, now }, 1000);
    report();
    report();
    expect(warnings).toEqual([{ lagSeconds: 3, mostOverdue: 'busy host' }]);
    expect((await telemetry.metrics.render()).body).toContain('\nlear_revalidation_lag_seconds 3\n');
  });
});

describe('polling', () => {
  const RECHECK_SECONDS = 6;
  let store, polls, hangingHost;
  afterEach(() => (jest.restoreAllMocks(), store.close()));

  /** Registers this many status lists on each host, each list of its own issuer, and waits for their first polls. */
  async function registerLists(countByHost) {
    store = new MemoryStore({ maxBytes: 1e8 }, now, NOOP_TELEMETRY.log);
    [polls, hangingHost] = [new Map(), undefined];
    const snapshot = { kind: 'participant', version: 'true', listed: true };
    async function fetchSnapshot({ url }) {
      polls.set(url, (polls.get(url) ?? 0) + 1);
      return new URL(url).host === hangingHost ? new Promise(() => undefined) : snapshot;
    }
    const deps = { store, now, scheduler, quota: new StorageQuota(store, now), verifier: { fetchSnapshot } };
    const registry = new StatusSourceRegistry({ recheckSeconds: RECHECK_SECONDS, graceSeconds: RECHECK_SECONDS }, deps);
    const urls = Object.entries(countByHost).flatMap(([host, length]) =>
      Array.from({ length }, (_, index) => `https://${host}/${index}`),
    );
    const sources = Object.fromEntries(urls.map((url) => [url, { kind: 'list', format: 'token', url, issuer: url }]));
    await registry.registerSources(sources, { organization: { id: 'VATES-B00000017' }, expiresAt: time + 3_600_000 });
    await eventually(async () => expect(await store.get(`said:undefined:${urls.at(-1)}`)).toBeDefined());
    await advance(0);
    await eventually(() => expect(scheduler.measureLag()).toEqual({ lagMs: 0 }));
  }
  const countPolled = (host, times) =>
    [...polls].filter(([url, count]) => url.includes(host) && count === times).length;

  test('reaches each of 2,000 sources once per interval', async () => {
    await registerLists({ 'lists.test': 2000 });
    for (const times of [2, 3]) {
      await advance(2000);
      await eventually(() => expect(countPolled('lists.test', times)).toBe(2000));
    }
  });

  test('delays a poll to the next batch, by at most a twentieth of the interval', async () => {
    time += 1;
    await registerLists({ 'lists.test': 1 });
    await advance(2098);
    expect(countPolled('lists.test', 1)).toBe(1);
    await advance(1);
    expect(countPolled('lists.test', 2)).toBe(1);
  });

  test('is not held up by a host that hangs', async () => {
    await registerLists({ 'hanging.test': 2000, 'working.test': 300 });
    hangingHost = 'hanging.test';
    // No fetch times out, so the hanging host keeps all of its slots however slowly this test runs.
    jest.spyOn(globalThis, 'setTimeout').mockReturnValue({ unref() {} });
    for (const times of [2, 3]) {
      await advance(2000);
      await eventually(() => expect(countPolled('working.test', times)).toBe(300));
    }
    expect(countPolled('hanging.test', 2)).toBe(128);
    expect(scheduler.measureLag()).toEqual({ lagMs: 2000, group: 'status lists at hanging.test' });
  });

  test('uses the store at every third poll of an unchanged source', async () => {
    await registerLists({ 'lists.test': 1 });
    const [get, commands] = [store.get.bind(store), []];
    store.get = (key) => (commands.push(key), get(key));
    for (let poll = 0; poll < 6; poll++) await advance(2000);
    expect([countPolled('lists.test', 7), commands.length]).toEqual([1, 2]);
  });
});
