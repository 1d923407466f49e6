import fc from 'fast-check';
import { applyUsageUpdate } from '../../src/store/usage-update.js';
import { describeWith } from '../support/needs.js';
import { TOPOLOGIES } from '../support/redis.js';
import { eventually } from '../support/servers.js';
import { tool } from '../support/tools.js';
import { open } from './support.js';

/** `start` gives two handles on one store, as two replicas would hold them. */
function contract(start) {
  let one, other, join, stop;
  beforeAll(async () => ({ one, other, join, stop } = await start()));
  afterAll(() => stop());

  const race = (attempt) => Promise.all(Array.from({ length: 50 }, (_, n) => attempt(n % 2 ? one : other, n)));
  const expires = (key) => eventually(async () => expect(await one.get(key)).toBeUndefined());

  test('takes many calls at once as soon as it is open', async () => {
    await race((store, n) => store.set(`first:${n}`, 'x', 60));
    await expect(one.ping()).resolves.toBeUndefined();
  });

  test.each(['', 'plain', 'Müller 株式会社 🔑\r\n\0', 'x'.repeat(300_000)])('gives back value %#', async (value) => {
    await one.set('value', value, 60);
    expect(await other.get('value')).toBe(value);
    expect(await other.compareAndSwap('value', value, 'next')).toBe(true);
  });

  test('has nothing under an unknown key', async () => {
    expect(await one.get('unknown')).toBeUndefined();
  });

  test('lets one of 50 racing additions win', async () => {
    const won = await race((store, n) => store.setIfAbsent('once:race', `${n}`, 60));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await one.get('once:race')).toBe(`${won.indexOf(true)}`);
  });

  test('lets one of 50 racing replacements win', async () => {
    await one.set('code:race', 'unspent', 60);
    const won = await race((store, n) => store.compareAndSwap('code:race', 'unspent', `${n}`));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await one.get('code:race')).toBe(`${won.indexOf(true)}`);
  });

  test('does not create a key by replacing it', async () => {
    expect(await one.compareAndSwap('absent', '', 'x')).toBe(false);
    expect(await one.get('absent')).toBeUndefined();
  });

  test('loses none of 50 racing increments, and counts down too', async () => {
    const counts = await race((store) => store.increment('rate:race', 2, 60));
    expect(new Set(counts).size).toBe(50);
    expect(await one.increment('rate:race', -101, 60)).toBe(-1);
  });

  const now = Math.floor(Date.now() / 1000) + 3600;

  test('lets racing updates fill a usage counter to its limit and no further, until they expire', async () => {
    const update = { amount: 2 ** 32, expiresAtSeconds: now + 60, nowSeconds: now, limit: 20 * 2 ** 32 };
    expect((await race((store) => store.updateUsage('share:race', update))).filter(Boolean)).toHaveLength(20);
    expect(await one.updateUsage('share:race', { ...update, nowSeconds: now + 60, expiresAtSeconds: now + 120 })).toBe(
      true,
    );
    expect(await one.get('share:race')).toBe(`${now + 120}:${2 ** 32}`);
  });

  test('answers each of many updates made at once by its own usage counter and limit', async () => {
    const fits = Array.from({ length: 150 }, (_, index) => index % 3 > 0);
    const apply = (fit, index) =>
      one.updateUsage(`share:at-once:${index}`, {
        amount: 2,
        expiresAtSeconds: now + 60,
        nowSeconds: now,
        limit: fit ? 2 : 1,
      });
    expect(await Promise.all(fits.map(apply))).toEqual(fits);
  });

  test('keeps a usage counter as the model does, whatever is added and subtracted', async () => {
    const step = fc.tuple(fc.integer({ min: -50, max: 50 }), fc.integer({ min: 1, max: 9 }), fc.nat(2));
    const property = fc.asyncProperty(fc.array(step, { minLength: 10 }), async (steps) => {
      let [text, time] = ['', now];
      await one.evict('share:model');
      for (const [amount, life, passed] of steps) {
        time += passed * 60;
        const update = { amount, expiresAtSeconds: time + life * 60, nowSeconds: time, limit: 100 };
        const next = applyUsageUpdate(text, update);
        expect(await one.updateUsage('share:model', update)).toBe(next !== undefined);
        text = next ?? text;
        expect(await one.get('share:model')).toBe(text || undefined);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });

  test('lets every kind of write expire, which replacing and counting do not put off', async () => {
    await Promise.all([
      one.set('ttl:set', 'a', 1.5),
      one.setIfAbsent('ttl:add', 'a', 1.5),
      one.increment('ttl:count', 1, 1.5),
    ]);
    await Promise.all([one.compareAndSwap('ttl:set', 'a', 'b'), one.increment('ttl:count', 1, 600)]);
    await Promise.all(['ttl:set', 'ttl:add', 'ttl:count'].map(expires));
    expect(await one.setIfAbsent('ttl:add', 'again', 60)).toBe(true);
  });

  test('tells its own listeners of an eviction at once, and the others soon', async () => {
    await eventually(() => expect(other.receivesEvictions).toBe(true));
    for (const key of ['session:a', 'session:b', 'session:c']) {
      await one.set(key, 'x', 60);
      expect(await one.evict(key)).toBe(true);
      expect(one.evicted).toContain(key);
      expect(await other.get(key)).toBeUndefined();
      await eventually(() => expect(other.evicted).toContain(key));
      expect(await one.evict(key)).toBe(false);
    }
  });

  test('publishes a message to its own listeners at once and to the others soon, and deletes nothing', async () => {
    await eventually(() => expect(other.receivesEvictions).toBe(true));
    await one.set('event:a', 'kept', 60);
    await one.publish('event:a');
    expect(one.evicted).toContain('event:a');
    await eventually(() => expect(other.evicted).toContain('event:a'));
    expect(await other.get('event:a')).toBe('kept');
  });

  test('scans all keys with a prefix, which it takes literally', async () => {
    const entries = Array.from({ length: 1200 }, (_, n) => [`s[c]an*:${n}`, `${n}`]);
    await Promise.all([...entries, ['scan:other', 'x']].map(([key, value]) => one.set(key, value, 60)));
    const found = [];
    for await (const entry of other.scan('s[c]an*:')) found.push(entry);
    expect(found.sort()).toEqual(entries.sort());
    const keys = new Set();
    for await (const page of other.keys('s[c]an*:')) for (const key of page) keys.add(key);
    expect(keys).toEqual(new Set(entries.map(([key]) => key)));
  });

  test('gives the start of a value', async () => {
    await one.set('peek', 'abcdef', 60);
    expect([await other.getHead('peek', 3), await other.getHead('unknown', 3)]).toEqual(['abc', undefined]);
  });

  test('counts the replicas of other groups while they are connected, and no command', async () => {
    await eventually(async () => expect(await one.getPresence()).toEqual({ matching: join ? 2 : 1, mismatched: 0 }));
    if (!join) return;
    const [command, mismatched] = await Promise.all([join(undefined), join('theirs')]);
    await eventually(async () =>
      expect([await one.getPresence(), await mismatched.getPresence()]).toEqual([
        { matching: 2, mismatched: 1 },
        { matching: 1, mismatched: 2 },
      ]),
    );
    await mismatched.close();
    await eventually(async () => expect(await one.getPresence()).toEqual({ matching: 2, mismatched: 0 }));
    await command.close();
  });
}

describe('the memory store', () => {
  contract(async () => {
    const store = await open('memory');
    return { one: store, other: store, stop: () => store.close() };
  });
});

for (const [server, program] of [
  ['Redis', 'redis-server'],
  ['Valkey', tool('valkey-server')],
]) {
  for (const [name, startServers] of TOPOLOGIES) {
    describeWith({ tools: [program, 'openssl'] }, name.replace('Redis', server), () => {
      contract(async () => {
        const servers = await startServers({ program });
        const patient = { ...(servers.store.length ? { url: servers.store } : servers.store), timeoutMs: 10_000 };
        const join = (group) => open(patient, Date.now, group);
        const [one, other] = await Promise.all([join('ours'), join('ours')]);
        return { one, other, join, stop: () => Promise.all([one.close(), other.close()]).then(servers.stop) };
      });
    });
  }
}
