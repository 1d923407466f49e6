import type { Redis } from 'ioredis';
import type { Log } from '../telemetry/telemetry.js';

const MAXMEMORY_CONFIG_POLL_INTERVAL_MS = 10_000;
const REDIS_KEY_OVERHEAD_BYTES = 100;

/** Estimates the Redis memory used by a key and its value. Redis's allocator has four size classes per power of two. */
export function estimateRedisBytes(key: string, value: string): number {
  const bytes = Buffer.byteLength(value) + 16;
  const step = 2 ** (Math.floor(Math.log2(bytes)) - 2);
  return Math.ceil(bytes / step) * step + key.length + REDIS_KEY_OVERHEAD_BYTES;
}

/** Returns true if a Redis command failed because the server lacks the command or the ACL forbids it. */
export const isRedisCommandUnknownOrDenied = (error: unknown): boolean =>
  error instanceof Error && /^(ERR|NOPERM) /.test(error.message);

/** Polls the Redis masters for their memory limit and eviction policy, which an operator can change at any time. */
export class RedisMaxmemoryConfigMonitor {
  readonly #getMasters: () => Redis[];
  readonly #log: Log;
  readonly #loggedWarnings = new Set<string>();
  readonly #timer = setInterval(() => void this.refreshCapacity(), MAXMEMORY_CONFIG_POLL_INTERVAL_MS).unref();
  /** The total memory limit in bytes, or undefined if Redis has no limit or does not report it. */
  capacity: number | undefined;

  constructor(getMasters: () => Redis[], log: Log) {
    this.#getMasters = getMasters;
    this.#log = log;
  }

  async refreshCapacity(): Promise<void> {
    try {
      const sizes = await Promise.all(
        this.#getMasters().map(async (master) => this.#parseMaxMemoryAndCheckPolicy(await master.info('memory'))),
      );
      // Keys spread evenly over a Cluster, so the smallest master fills first and determines the total capacity.
      if (sizes.length > 0) this.capacity = Math.min(...sizes) * sizes.length || undefined;
    } catch (error) {
      if (!isRedisCommandUnknownOrDenied(error)) return;
      const advice = 'see that its maxmemory-policy is noeviction, and set storeBudget';
      this.#warnOnce({}, `this Redis has no INFO, so the gateway cannot tell its size or if it drops keys; ${advice}`);
    }
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #parseMaxMemoryAndCheckPolicy(info: string): number {
    const size = Number(/^maxmemory:(\d+)/m.exec(info)?.[1] ?? 0);
    const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1] ?? 'noeviction';
    if (policy !== 'noeviction' && !/^maxmemory:0\s/m.test(info)) {
      this.#warnOnce(
        { policy },
        'when full, this Redis forgets what was spent; set its maxmemory-policy to noeviction',
      );
    }
    return size;
  }

  #warnOnce(fields: Record<string, string>, message: string): void {
    if (!this.#loggedWarnings.has(message)) this.#log.warn(fields, message);
    this.#loggedWarnings.add(message);
  }
}
