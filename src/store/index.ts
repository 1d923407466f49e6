import { getHeapStatistics } from 'node:v8';
import type { Clock } from '../common/clock.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { MemoryStore } from './memory.js';
import type { StoreOptions } from './options.js';
import type { Store } from './store.js';

/**
 * Opens the configured store. If Redis is down, the store still opens, and rejects every call until it has reconnected.
 * A gateway replica passes `group`, which identifies the replicas with the same settings. Command-line tools pass none.
 */
export async function openStore(
  options: StoreOptions,
  { now, telemetry, group }: { now: Clock; telemetry: Telemetry; group?: string },
): Promise<Store> {
  if (options.kind === 'memory') {
    // The memory store is capped at half the heap limit, because running out of heap in a small container would lose
    // every session.
    const maxBytes = Math.min(options.maxBytes, getHeapStatistics().heap_size_limit / 2);
    return new MemoryStore({ ...options, maxBytes }, now, telemetry.log);
  }
  const { RedisStore } = await import('./redis.js');
  return RedisStore.open(options, telemetry.log, group);
}
