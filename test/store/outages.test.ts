import { describeWith } from '../support/needs.js';
import { startCluster, startRedis, startSecureRedis, startSentinel } from '../support/redis.js';
import { eventually } from '../support/servers.js';
import { open } from './support.js';

const UNAVAILABLE = { name: 'StoreUnavailable' };

describeWith({ tools: ['redis-server', 'openssl'] }, 'the Redis store', () => {
  const undo = [];
  afterEach(async () => {
    for (const step of undo.splice(0).reverse()) await step();
  });
  const kept = (thing) => (undo.push(() => (thing.stop ?? thing.close).call(thing)), thing);
  const works = (store) =>
    eventually(async () => {
      await store.ping();
      expect(store.receivesEvictions).toBe(true);
    });

  test('opens while Redis is down, and connects when it comes', async () => {
    const redis = kept(await startRedis());
    await redis.kill();
    const store = kept(await open(redis.store));
    await expect(store.setIfAbsent('early', 'x', 60)).rejects.toThrow('ECONNREFUSED');
    await redis.start();
    await works(store);
    expect(await store.get('early')).toBeUndefined();
  });

  test('gives up on a frozen server, and then tells that evictions may have been missed', async () => {
    const redis = kept(await startRedis());
    const store = kept(await open({ url: redis.url, timeoutMs: 300 }));
    await works(store);
    store.evicted.length = 0;
    redis.freeze();
    await expect(store.get('key')).rejects.toMatchObject(UNAVAILABLE);
    await eventually(() => expect([store.receivesEvictions, store.evicted]).toEqual([false, [undefined]]));
    redis.thaw();
    await works(store);
  });

  test('subscribes again when only its subscription is cut', async () => {
    const redis = kept(await startRedis());
    const [one, other] = [kept(await open(redis.store)), kept(await open(redis.store))];
    await Promise.all([one, other].map(works));
    other.evicted.length = 0;
    await redis.call('client', 'kill', 'type', 'pubsub');
    await eventually(() => expect(other.evicted).toContain(undefined));
    await works(other);
    await one.evict('session:a');
    await eventually(() => expect(other.evicted).toContain('session:a'));
  });

  test('is not ready on a server that is out of memory, and warns of one that drops keys', async () => {
    const redis = kept(await startRedis({ lines: () => ['maxmemory 100mb', 'maxmemory-policy allkeys-lru'] }));
    const store = kept(await open(redis.store));
    await eventually(() => expect(store.logged).toContainEqual(expect.objectContaining({ policy: 'allkeys-lru' })));
    await redis.call('config', 'set', 'maxmemory-policy', 'noeviction', 'maxmemory', '1');
    await expect(store.ping()).rejects.toThrow('OOM');
  });

  test('takes forced writes, and no others, in a Cluster that is out of memory', async () => {
    const { store: setting, servers } = kept(await startCluster({ secure: true }));
    const store = kept(await open(setting));
    await works(store);
    for (const server of servers) await server.call('config', 'set', 'maxmemory', '1');
    for (const key of ['a', 'b', 'c']) {
      await expect(store.setIfAbsent(key, 'one', 60)).rejects.toThrow('OOM');
      expect(await store.setIfAbsent(key, 'one', 60, { force: true })).toBe(true);
      expect(await store.compareAndSwap(key, 'one', 'two', { force: true })).toBe(true);
      await store.revert(key, 'not what it holds');
      await store.revert(key, 'two', 'one');
      expect(await store.get(key)).toBe('one');
    }
  });

  test('keeps deployments apart by prefix or by database', async () => {
    const { url } = kept(await startRedis());
    for (const setting of [url, `${url}/1`, { url, keyPrefix: 'other:' }]) {
      const store = kept(await open(setting));
      await works(store);
      expect(await store.setIfAbsent('once:a', 'x', 60)).toBe(true);
    }
  });

  test('does not fall back on database 0 when its own is refused', async () => {
    const redis = kept(await startRedis());
    const store = kept(await open(`${redis.url}/99`));
    await expect(store.set('key', 'value', 60)).rejects.toMatchObject(UNAVAILABLE);
    expect(store.logged[0].cause).toContain('DB index is out of range');
    expect(await redis.call('keys', '*')).toEqual([]);
  });

  test('names a wrong password or an unknown certificate, and logs no password', async () => {
    const { store: setting } = kept(await startSecureRedis());
    for (const [wrong, cause] of [
      [{ password: 'not-the-password' }, 'WRONGPASS'],
      [{ tls: { ...setting.tls, ca: undefined } }, 'self-signed certificate'],
    ]) {
      const store = kept(await open({ ...setting, ...wrong }));
      await eventually(() => expect(store.ping()).rejects.toThrow(cause));
      expect(JSON.stringify(store.logged)).not.toMatch(/not-the-password|p@ss|p%40ss/);
    }
  });

  test('with waitForReplicas, consumes nothing that no replica holds', async () => {
    const { store: setting, servers } = kept(await startSentinel());
    const store = kept(await open({ sentinel: { ...setting.sentinel, waitForReplicas: 1 } }));
    await eventually(async () => expect(await store.setIfAbsent(`once:${Math.random()}`, 'x', 60)).toBe(true));
    await servers[1].kill();
    await expect(store.setIfAbsent('once:b', 'x', 60)).rejects.toThrow('0 of 1 replicas');
  });

  test('is not ready while any master of a Cluster is missing, and recovers', async () => {
    const { store: setting, servers } = kept(await startCluster());
    const store = kept(await open(setting));
    await works(store);
    // One of the two does not hold the key that a ping writes.
    for (const server of servers.slice(0, 2)) {
      await server.kill();
      await eventually(() => expect(store.ping()).rejects.toMatchObject(UNAVAILABLE));
      await eventually(() => expect(store.receivesEvictions).toBe(false));
      await server.start();
      await works(store);
    }
  });

  /** Keys for every master of a Cluster. */
  const KEYS = Array.from({ length: 20 }, (_, n) => `once:${n}`);
  const spendAll = (store) => Promise.all(KEYS.map((key) => store.setIfAbsent(key, 'x', 600)));

  async function carriesOn(store) {
    await eventually(() => expect(store.evicted).toContain(undefined));
    await works(store);
    expect(await eventually(() => spendAll(store))).not.toContain(true);
  }

  test("follows a Cluster's replica that takes a dead master's place", async () => {
    const { store: setting, servers, addReplica } = kept(await startCluster());
    const replica = await addReplica(servers[0]);
    const store = kept(await open(setting));
    await works(store);
    await spendAll(store);
    await eventually(async () => expect(await replica.call('dbsize')).toBe(await servers[0].call('dbsize')));
    store.evicted.length = 0;
    await servers[0].kill();
    await replica.call('cluster', 'failover', 'takeover');
    await carriesOn(store);
  });

  test('follows the Sentinel away from a master that is frozen, not dead', async () => {
    const { store: setting, servers } = kept(await startSentinel());
    const store = kept(await open(setting));
    await works(store);
    await spendAll(store);
    await eventually(async () => expect(await servers[1].call('exists', `lear:${KEYS.at(-1)}`)).toBe(1));
    store.evicted.length = 0;
    servers[0].freeze();
    await carriesOn(store);
  });
});
