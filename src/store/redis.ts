import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster, type Redis } from 'ioredis';
import { getErrorMessage } from '../common/text.js';
import type { Log } from '../telemetry/telemetry.js';
import type { UsageCounterUpdate } from './usage-update.js';
import type { RedisOptions } from './options.js';
import { UsageUpdateBatcher } from './redis-usage-batcher.js';
import { connectToRedis, getMastersIfAllConnected, type RedisClient } from './redis-client.js';
import { EvictionSubscriber } from './redis-evictions.js';
import { isRedisCommandUnknownOrDenied, RedisMaxmemoryConfigMonitor, estimateRedisBytes } from './redis-memory.js';
import { RedisReplicationWaiter } from './redis-replicas.js';
import { WriteRevertRetrier } from './redis-reverts.js';
import { StoreFull, StoreUnavailable, type GatewayReplicaCounts, type Store, type StoreWriteOptions } from './store.js';

// Lua scripts are sent with EVAL rather than EVALSHA: they are short, and a new master after a failover has none
// cached.
const COMPARE_AND_SWAP_SCRIPT = `if redis.call('GET',KEYS[1])~=ARGV[1] then return 0 end redis.call('SET',KEYS[1],ARGV[2],'KEEPTTL') return 1`;
const SET_SCRIPT = `return redis.call('SET',KEYS[1],unpack(ARGV))`;
const REVERT_WRITE_SCRIPT = `if redis.call('GET',KEYS[1])~=ARGV[1] then return 0 end if ARGV[2] then redis.call('SET',KEYS[1],ARGV[2],'KEEPTTL') else redis.call('DEL',KEYS[1]) end return 1`;
// At `maxmemory`, Redis and Valkey reject a script only at its first write, and never at a DEL (`scriptVerifyOOM` in
// script.c). Starting a script by deleting a nonexistent key therefore lets it write to a full server. The `allow-oom`
// script flag would need Redis 7.
const BYPASS_MAXMEMORY_SCRIPT_PREFIX = `redis.call('DEL',KEYS[2]) `;
const INCREMENT_SCRIPT = `redis.call('SET',KEYS[1],0,'PX',ARGV[2],'NX') return redis.call('INCRBY',KEYS[1],ARGV[1])`;
const DELETE_AND_PUBLISH_SCRIPT = `local n=redis.call('DEL',KEYS[1]) redis.call('PUBLISH',ARGV[1],ARGV[2]) return n`;
const GET_VALUE_PREFIX_SCRIPT = `local v=redis.call('GET',KEYS[1]) return v and string.sub(v,1,ARGV[1])`;
const PUBLISH_SCRIPT = `return redis.call('PUBLISH',ARGV[1],ARGV[2])`;
// PUBLISH returns the number of subscribers that got the message. PUBSUB NUMSUB is not in the documented ACL.
const COUNT_SUBSCRIBERS_SCRIPT = `local n={} for i,c in ipairs(ARGV) do n[i]=redis.call('PUBLISH',c,'') end return n`;
const HEALTH_CHECK_SCRIPT = `redis.call('SET',KEYS[1],0,'PX',5000) redis.call('GET',KEYS[1]) redis.call('INCRBY',KEYS[1],1) redis.call('DEL',KEYS[1])`;

// The replica group of command-line tools, which connect to the store but serve no requests.
const CLI_REPLICA_GROUP = 'commands';
// The COUNT of each SCAN call. On a busy gateway every call waits for the event loop, so key-only scans use large
// batches.
const SCAN_BATCH_SIZE = { withValues: 500, keysOnly: 5000 };
const ERROR_LOG_INTERVAL_MS = 10_000;

// Redis's "unknown command" error echoes the command's arguments, which may contain a stored record.
const redactCommandArguments = (cause: string): string => cause.replace(/, with args beginning with.*/s, '');

const toTtlMs = (seconds: number): number => Math.max(1, Math.ceil(seconds * 1000));

export class RedisStore implements Store {
  readonly #options: RedisOptions;
  readonly #log: Log;
  readonly #client: RedisClient;
  readonly #evictionChannel: string;
  readonly #replicaGroupChannel: string;
  readonly #evictionSubscriber: EvictionSubscriber;
  readonly #maxmemoryConfigMonitor: RedisMaxmemoryConfigMonitor;
  readonly #usageBatcher: UsageUpdateBatcher;
  readonly #replicaWaiter: RedisReplicationWaiter | undefined;
  readonly #revertRetrier: WriteRevertRetrier;
  #isSocketCorked = false;
  #lastErrorLoggedAt = -Infinity;
  #connectionError: string | undefined;
  #closed = false;

  private constructor(options: RedisOptions, log: Log, group: string) {
    this.#options = options;
    this.#log = log;
    this.#client = connectToRedis(options);
    // The channel name includes the database number, because all databases of a Redis server share their Pub/Sub
    // channels.
    this.#evictionChannel = `${options.keyPrefix}evicted:${options.database}`;
    this.#replicaGroupChannel = `${this.#evictionChannel}:${group}`;
    this.#evictionSubscriber = new EvictionSubscriber(
      this.#client,
      [this.#evictionChannel, this.#replicaGroupChannel],
      (error) => this.#logErrorThrottled(getErrorMessage(error)),
    );
    this.#maxmemoryConfigMonitor = new RedisMaxmemoryConfigMonitor(() => getMastersIfAllConnected(this.#client), log);
    this.#usageBatcher = new UsageUpdateBatcher(
      (script, keys, values) => this.#withTimeout(this.#client.eval(script, keys.length, ...keys, ...values)),
      this.#client instanceof Cluster,
    );
    this.#revertRetrier = new WriteRevertRetrier(options.timeoutMs >> 1);
    const requiredReplicas = options.topology.mode === 'sentinel' ? options.topology.waitForReplicas : 0;
    if (requiredReplicas > 0 && !(this.#client instanceof Cluster)) {
      const write = (connection: Redis): Promise<unknown> =>
        this.#evalBypassingMaxmemory(connection, SET_SCRIPT, 'wait', 0, 'PX', 5000);
      this.#replicaWaiter = new RedisReplicationWaiter(this.#client, {
        requiredReplicas,
        timeoutMs: options.timeoutMs >> 1,
        write,
      });
    }
    this.#client.on('error', (error: Error & { lastNodeError?: Error; command?: { name: string } }) => {
      if (error.command?.name === 'info' && isRedisCommandUnknownOrDenied(error)) {
        return void (this.#client.options.enableReadyCheck = false);
      }
      // Disconnect if SELECT is refused. ioredis would otherwise continue in database 0, which may belong to another
      // deployment.
      if (error.command?.name === 'select' && !(this.#client instanceof Cluster)) this.#client.disconnect(true);
      this.#connectionError = getErrorMessage(error.lastNodeError ?? error);
      this.#logErrorThrottled(this.#connectionError);
    });
    this.#client.on('ready', () => {
      if (!(this.#client instanceof Cluster) && !this.#client.stream.writable) return;
      this.#connectionError = undefined;
      log.info({ mode: options.topology.mode }, 'connected to Redis');
    });
    const refreshCapacityOnReady = (server: Redis): Redis =>
      server.on('ready', () => void this.#maxmemoryConfigMonitor.refreshCapacity());
    if (this.#client instanceof Cluster) this.#client.on('+node', refreshCapacityOnReady);
    else refreshCapacityOnReady(this.#client);
  }

  /**
   * Opens the store, and waits briefly for the connection so that the first request succeeds. Resolves even if Redis is
   * down.
   */
  static async open(options: RedisOptions, log: Log, group = CLI_REPLICA_GROUP): Promise<RedisStore> {
    const store = new RedisStore(options, log, group);
    const deadline = performance.now() + 2 * options.timeoutMs;
    while (!store.receivesEvictions && !store.#connectionError && performance.now() < deadline) {
      await sleep(10);
      store.#evictionSubscriber.syncAndPingSubscriptions();
    }
    await store.#withTimeout(store.#maxmemoryConfigMonitor.refreshCapacity()).catch(() => undefined);
    return store;
  }

  get receivesEvictions(): boolean {
    return this.#evictionSubscriber.isUpToDate;
  }

  get capacity(): number | undefined {
    return this.#maxmemoryConfigMonitor.capacity;
  }

  estimateBytes(key: string, value: string): number {
    return estimateRedisBytes(key, value);
  }

  async get(key: string): Promise<string | undefined> {
    return (await this.#withTimeout(this.#getCorkedClient().get(this.#toPrefixedKey(key)))) ?? undefined;
  }

  async getHead(key: string, length: number): Promise<string | undefined> {
    return (
      ((await this.#withTimeout(
        this.#getCorkedClient().eval(GET_VALUE_PREFIX_SCRIPT, 1, this.#toPrefixedKey(key), length),
      )) as string | null) ?? undefined
    );
  }

  async set(key: string, value: string, ttlSeconds: number, { force }: StoreWriteOptions = {}): Promise<void> {
    const [client, ttlMs] = [this.#getCorkedClient(), toTtlMs(ttlSeconds)];
    await this.#withTimeout(
      force
        ? this.#evalBypassingMaxmemory(client, SET_SCRIPT, key, value, 'PX', ttlMs)
        : client.set(this.#toPrefixedKey(key), value, 'PX', ttlMs),
    );
  }

  async setIfAbsent(key: string, value: string, ttlSeconds: number, options: StoreWriteOptions = {}): Promise<boolean> {
    const [client, ttlMs] = [this.#getCorkedClient(), toTtlMs(ttlSeconds)];
    const reply = options.force
      ? this.#evalBypassingMaxmemory(client, SET_SCRIPT, key, value, 'PX', ttlMs, 'NX')
      : client.set(this.#toPrefixedKey(key), value, 'PX', ttlMs, 'NX');
    return (await this.#awaitReplyAndReplication(reply, options)) === 'OK';
  }

  async compareAndSwap(
    key: string,
    expected: string,
    value: string,
    options: StoreWriteOptions = {},
  ): Promise<boolean> {
    const reply = options.force
      ? this.#evalBypassingMaxmemory(this.#getCorkedClient(), COMPARE_AND_SWAP_SCRIPT, key, expected, value)
      : this.#getCorkedClient().eval(COMPARE_AND_SWAP_SCRIPT, 1, this.#toPrefixedKey(key), expected, value);
    return (await this.#awaitReplyAndReplication(reply, options)) === 1;
  }

  revert(key: string, written: string, previous?: string): Promise<void> {
    const values = previous === undefined ? [written] : [written, previous];
    // The revert uses the same connection as the write, so a Redis server that was merely slow runs both in order.
    return this.#revertRetrier.add(() =>
      this.#evalBypassingMaxmemory(this.#client, REVERT_WRITE_SCRIPT, key, ...values),
    );
  }

  async waitForReplicas(): Promise<void> {
    if (this.#replicaWaiter) await this.#withTimeout(this.#replicaWaiter.wait());
  }

  async increment(key: string, by: number, ttlSeconds: number): Promise<number> {
    const reply = this.#getCorkedClient().eval(INCREMENT_SCRIPT, 1, this.#toPrefixedKey(key), by, toTtlMs(ttlSeconds));
    return Number(await this.#withTimeout(reply));
  }

  updateUsage(key: string, update: UsageCounterUpdate): Promise<boolean> {
    this.#getCorkedClient();
    return this.#usageBatcher.add(this.#toPrefixedKey(key), update);
  }

  async evict(key: string, options: StoreWriteOptions = {}): Promise<boolean> {
    try {
      return (
        (await this.#awaitReplyAndReplication(
          this.#getCorkedClient().eval(
            DELETE_AND_PUBLISH_SCRIPT,
            1,
            this.#toPrefixedKey(key),
            this.#evictionChannel,
            key,
          ),
          options,
        )) === 1
      );
    } finally {
      this.#evictionSubscriber.notifyListeners(key);
    }
  }

  async publish(message: string): Promise<void> {
    try {
      // The key is never accessed. In a Redis Cluster it selects the master that runs the script.
      const routingKey = this.#toPrefixedKey(message);
      await this.#withTimeout(
        this.#getCorkedClient().eval(PUBLISH_SCRIPT, 1, routingKey, this.#evictionChannel, message),
      );
    } finally {
      this.#evictionSubscriber.notifyListeners(message);
    }
  }

  onEviction(listener: (key: string | undefined) => void): void {
    this.#evictionSubscriber.addListener(listener);
  }

  async *scan(prefix: string): AsyncIterable<[string, string]> {
    // SCAN may give a key twice.
    const seen = new Set<string>();
    for await (const keys of this.keys(prefix, SCAN_BATCH_SIZE.withValues)) {
      const values = await Promise.all(keys.map((key) => this.get(key)));
      for (const [index, key] of keys.entries()) {
        const value = values[index];
        if (value !== undefined && !seen.has(key)) yield [key, value];
        seen.add(key);
      }
    }
  }

  async *keys(prefix: string, count = SCAN_BATCH_SIZE.keysOnly): AsyncIterable<string[]> {
    const masters = getMastersIfAllConnected(this.#client);
    if (masters.length === 0) throw this.#logAndCreateUnavailableError('not every master is connected');
    const pattern = `${this.#toPrefixedKey(prefix).replace(/[\\*?[\]]/g, '\\$&')}*`;
    for (const master of masters) {
      let cursor = '0';
      do {
        const [next, names] = await this.#withTimeout(master.scan(cursor, 'MATCH', pattern, 'COUNT', count));
        yield names.map((name) => name.slice(this.#options.keyPrefix.length));
        cursor = next;
      } while (cursor !== '0');
    }
  }

  /** Gateway replicas of every release subscribe to the eviction channel, so Redis knows how many are alive. */
  async getPresence(): Promise<GatewayReplicaCounts> {
    const [all = 0, inGroup = 0, commands = 0] = await this.#countSubscribers([
      this.#evictionChannel,
      this.#replicaGroupChannel,
      `${this.#evictionChannel}:${CLI_REPLICA_GROUP}`,
    ]);
    return { matching: inGroup, mismatched: all - inGroup - commands };
  }

  /**
   * Checks Redis with a write, because a read-only replica or a server out of memory or disk space still answers PING.
   */
  async ping(): Promise<void> {
    // The health check script calls each Redis command that logins need, so a missing ACL permission fails the check.
    await this.#withTimeout(this.#getCorkedClient().eval(HEALTH_CHECK_SCRIPT, 1, this.#toPrefixedKey('ping')));
    if (getMastersIfAllConnected(this.#client).length === 0) {
      throw this.#logAndCreateUnavailableError('not every master is connected');
    }
  }

  close(): Promise<void> {
    this.#closed = true;
    this.#evictionSubscriber.close();
    this.#maxmemoryConfigMonitor.close();
    this.#replicaWaiter?.close();
    this.#revertRetrier.close();
    this.#client.disconnect();
    return Promise.resolve();
  }

  async #countSubscribers(channels: string[]): Promise<number[]> {
    // A monitoring tool that subscribes by pattern is counted on every channel. An unused channel measures that excess.
    const unusedChannel = `${this.#evictionChannel}:none`;
    const routingKey = this.#toPrefixedKey('ping');
    const reply = this.#getCorkedClient().eval(COUNT_SUBSCRIBERS_SCRIPT, 1, routingKey, unusedChannel, ...channels);
    const [patternSubscribers = 0, ...counts] = (await this.#withTimeout(reply)) as number[];
    return counts.map((count) => count - patternSubscribers);
  }

  #toPrefixedKey(key: string): string {
    return this.#options.keyPrefix + key;
  }

  /**
   * Returns the Redis client with its socket corked, so that all commands of one event loop tick share one system call.
   */
  #getCorkedClient(): RedisClient {
    if (this.#isSocketCorked || this.#client instanceof Cluster) return this.#client;
    this.#isSocketCorked = true;
    const stream = this.#client.status === 'ready' ? this.#client.stream : undefined;
    stream?.cork();
    setImmediate(() => {
      this.#isSocketCorked = false;
      this.#usageBatcher.flush();
      stream?.uncork();
    });
    return this.#client;
  }

  /** Awaits a write that consumes or revokes something, and then waits for Redis replication if that is configured. */
  async #awaitReplyAndReplication<T>(reply: Promise<T>, { wait = true }: StoreWriteOptions): Promise<T> {
    const result = await this.#withTimeout(reply);
    if (wait) await this.waitForReplicas();
    return result;
  }

  #evalBypassingMaxmemory(
    client: RedisClient,
    script: string,
    key: string,
    ...values: (string | number)[]
  ): Promise<unknown> {
    const name = this.#toPrefixedKey(key);
    // The hash tag puts the nonexistent key in the same Redis Cluster slot as the real key.
    const nonexistentKey = this.#toPrefixedKey(`{${name}}`);
    return client.eval(BYPASS_MAXMEMORY_SCRIPT_PREFIX + script, 2, name, nonexistentKey, ...values);
  }

  #withTimeout<T>(reply: Promise<T>): Promise<T> {
    const { timeoutMs } = this.#options;
    return new Promise((resolve, reject) => {
      let settled = false;
      const fail = (cause: string): void => {
        if (!settled) reject(this.#logAndCreateUnavailableError(cause));
        settled = true;
      };
      // Timers fire before sockets are read, so the timeout waits one more tick in case the reply has already arrived.
      const timer = setTimeout(() => setImmediate(fail, `no answer within ${timeoutMs} ms`), timeoutMs);
      reply.then(
        (value) => {
          clearTimeout(timer);
          settled = true;
          resolve(value);
        },
        (error: unknown) => {
          clearTimeout(timer);
          fail(this.#client.status === 'ready' ? getErrorMessage(error) : (this.#connectionError ?? 'not connected'));
        },
      );
    });
  }

  /**
   * Logs a Redis failure and builds its error. The ioredis error is not attached as `cause`, as it contains stored
   * values.
   */
  #logAndCreateUnavailableError(cause: string): StoreUnavailable {
    this.#logErrorThrottled(cause);
    if (this.#client instanceof Cluster && this.#client.status === 'ready') this.#client.refreshSlotsCache();
    const ErrorClass = /\bOOM command not allowed/.test(cause) ? StoreFull : StoreUnavailable;
    return new ErrorClass(`Redis is unavailable: ${redactCommandArguments(cause)}`);
  }

  #logErrorThrottled(message: string): void {
    if (this.#closed || performance.now() - this.#lastErrorLoggedAt < ERROR_LOG_INTERVAL_MS) return;
    this.#lastErrorLoggedAt = performance.now();
    const cause = redactCommandArguments(message);
    const lacksPermission =
      /^NOPERM|unknown (redis )?command|can't (run this command|publish|access)|ACL failure/i.test(cause);
    const advice = lacksPermission
      ? 'give its user scripting (EVAL) and the other rights in docs/deploying.md'
      : undefined;
    this.#log.error({ cause, advice }, 'Redis is unavailable');
  }
}
