import type { Redis } from 'ioredis';
import type { Log } from '../telemetry/telemetry.js';

const POLL_INTERVAL_MS = 10_000;
const KEY_OVERHEAD_BYTES = 100;

/** What a key and its value take in Redis, whose allocator has four sizes for each doubling. */
export function estimateRedisBytes(key: string, value: string): number {
  const bytes = Buffer.byteLength(value) + 16;
  const step = 2 ** (Math.floor(Math.log2(bytes)) - 2);
  return Math.ceil(bytes / step) * step + key.length + KEY_OVERHEAD_BYTES;
}

/** Whether a command failed because this server does not have it, or does not let this user run it. */
export const isCommandDenied = (error: unknown): boolean =>
  error instanceof Error && /^(ERR|NOPERM) /.test(error.message);

/** What the masters say of their memory. An operator can resize them at any time, so they are asked again. */
export class RedisMemoryMonitor {
  readonly #getMasters: () => Redis[];
  readonly #log: Log;
  readonly #loggedWarnings = new Set<string>();
  readonly #timer = setInterval(() => void this.refreshCapacity(), POLL_INTERVAL_MS).unref();
  /** Undefined where Redis has no limit, or does not tell. */
  capacity: number | undefined;

  constructor(getMasters: () => Redis[], log: Log) {
    this.#getMasters = getMasters;
    this.#log = log;
  }

  async refreshCapacity(): Promise<void> {
    try {
      const sizes = await Promise.all(
        this.#getMasters().map(async (master) => this.#parseMaxMemory(await master.info('memory'))),
      );
      // Keys spread evenly over a Cluster, so its smallest master fills first.
      if (sizes.length > 0) this.capacity = Math.min(...sizes) * sizes.length || undefined;
    } catch (error) {
      if (!isCommandDenied(error)) return;
      const advice = 'see that its maxmemory-policy is noeviction, and set storeBudget';
      this.#warnOnce({}, `this Redis has no INFO, so the gateway cannot tell its size or if it drops keys; ${advice}`);
    }
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #parseMaxMemory(info: string): number {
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
