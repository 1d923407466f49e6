/* eslint-disable @typescript-eslint/require-await -- `async` turns a full store into a rejection, as with Redis. */
import { setImmediate } from 'node:timers/promises';
import type { Clock } from '../common/clock.js';
import type { Log } from '../telemetry/telemetry.js';
import { applyUsageUpdate, getUsageCounterExpiry, type UsageCounterUpdate } from './usage-update.js';
import type { MemoryStoreOptions } from './options.js';
import { StoreFull, type GatewayReplicaCounts, type Store, type StoreWriteOptions } from './store.js';

interface MemoryStorePartition {
  name: string;
  maxBytes: number;
  usedBytes: number;
}

interface MemoryStoreEntry {
  value: string;
  expiresAt: number;
}

const KEY_SCAN_PAGE_SIZE = 2000;
const PURGE_INTERVAL_MS = 30_000;
const PURGE_INTERVAL_WHEN_FULL_MS = 1000;
// Updates of existing keys may exceed the memory limit by 10%, so that accepted logins can finish and tokens can
// rotate.
const KEY_OVERWRITE_HEADROOM_FACTOR = 1.1;

// The estimate assumes two bytes per character, which V8 uses for any string with a character outside Latin-1.
const estimateEntryBytes = (key: string, value: string): number => 2 * (key.length + value.length) + 160;

/**
 * An in-process store. When full, it rejects writes rather than evicting, as losing a replay record would allow a
 * replay.
 */
export class MemoryStore implements Store {
  readonly receivesEvictions = true;
  readonly estimateBytes = estimateEntryBytes;
  readonly capacity: number;
  readonly #entries = new Map<string, MemoryStoreEntry>();
  readonly #evictionListeners: ((key: string) => void)[] = [];
  readonly #partitions: Record<'logins' | 'counters' | 'sessions', MemoryStorePartition>;
  readonly #now: Clock;
  readonly #log: Log;
  readonly #purgeTimer = setInterval(() => this.#purgeExpired(), PURGE_INTERVAL_MS).unref();
  #lastPurgedAt = -Infinity;

  constructor({ maxBytes }: MemoryStoreOptions, now: Clock, log: Log) {
    const createPartition = (name: string, fraction: number): MemoryStorePartition => ({
      name,
      maxBytes: maxBytes * fraction,
      usedBytes: 0,
    });
    // Pending logins and rate counters need no authentication, so they get their own partitions and cannot crowd out
    // sessions.
    this.#partitions = {
      logins: createPartition('pending logins', 0.3),
      counters: createPartition('rate counters', 0.05),
      sessions: createPartition('sessions', 0.65),
    };
    this.capacity = maxBytes;
    this.#now = now;
    this.#log = log;
  }

  async get(key: string): Promise<string | undefined> {
    return this.#getUnexpired(key)?.value;
  }

  async getHead(key: string, length: number): Promise<string | undefined> {
    return this.#getUnexpired(key)?.value.slice(0, length);
  }

  async set(key: string, value: string, ttlSeconds: number, options?: StoreWriteOptions): Promise<void> {
    this.#write(key, value, this.#now() + ttlSeconds * 1000, options);
  }

  async setIfAbsent(key: string, value: string, ttlSeconds: number, options?: StoreWriteOptions): Promise<boolean> {
    if (this.#getUnexpired(key)) return false;
    this.#write(key, value, this.#now() + ttlSeconds * 1000, options);
    return true;
  }

  async compareAndSwap(key: string, expected: string, value: string, options?: StoreWriteOptions): Promise<boolean> {
    const entry = this.#getUnexpired(key);
    if (entry?.value !== expected) return false;
    this.#write(key, value, entry.expiresAt, options);
    return true;
  }

  async revert(key: string, written: string, previous?: string): Promise<void> {
    const entry = this.#getUnexpired(key);
    if (entry?.value !== written) return;
    if (previous === undefined) this.#remove(key, entry);
    else this.#write(key, previous, entry.expiresAt, { force: true });
  }

  async waitForReplicas(): Promise<void> {}

  async increment(key: string, by: number, ttlSeconds: number): Promise<number> {
    const entry = this.#getUnexpired(key);
    const count = Number(entry?.value ?? 0) + by;
    this.#write(key, String(count), entry?.expiresAt ?? this.#now() + ttlSeconds * 1000);
    return count;
  }

  async updateUsage(key: string, update: UsageCounterUpdate): Promise<boolean> {
    const entry = this.#getUnexpired(key);
    const text = applyUsageUpdate(entry?.value ?? '', update);
    if (text) this.#write(key, text, getUsageCounterExpiry(text) * 1000, update);
    else if (text === '' && entry) this.#remove(key, entry);
    return text !== undefined;
  }

  async evict(key: string): Promise<boolean> {
    const entry = this.#getUnexpired(key);
    if (entry) this.#remove(key, entry);
    this.#notifyListeners(key);
    return entry !== undefined;
  }

  async publish(message: string): Promise<void> {
    this.#notifyListeners(message);
  }

  onEviction(listener: (key: string | undefined) => void): void {
    this.#evictionListeners.push(listener);
  }

  async *scan(prefix: string): AsyncIterable<[string, string]> {
    for (const [key, { value, expiresAt }] of this.#entries) {
      if (key.startsWith(prefix) && this.#now() < expiresAt) yield [key, value];
    }
  }

  async *keys(prefix: string): AsyncIterable<string[]> {
    const allKeys = [...this.#entries.keys()];
    for (let start = 0; start < allKeys.length; start += KEY_SCAN_PAGE_SIZE) {
      yield allKeys
        .slice(start, start + KEY_SCAN_PAGE_SIZE)
        .filter((key) => key.startsWith(prefix) && this.#getUnexpired(key));
      await setImmediate();
    }
  }

  async getPresence(): Promise<GatewayReplicaCounts> {
    return { matching: 1, mismatched: 0 };
  }

  /**
   * The memory store reports ready even when full: it still serves its sessions, and no other replica could take them
   * over.
   */
  async ping(): Promise<void> {}

  async close(): Promise<void> {
    clearInterval(this.#purgeTimer);
  }

  #notifyListeners(message: string): void {
    for (const listener of this.#evictionListeners) listener(message);
  }

  #getPartition(key: string): MemoryStorePartition {
    if (key.startsWith('login:')) return this.#partitions.logins;
    return key.startsWith('rate:') ? this.#partitions.counters : this.#partitions.sessions;
  }

  #getUnexpired(key: string): MemoryStoreEntry | undefined {
    const entry = this.#entries.get(key);
    if (!entry || this.#now() < entry.expiresAt) return entry;
    this.#remove(key, entry);
    return undefined;
  }

  #remove(key: string, entry: MemoryStoreEntry): void {
    this.#entries.delete(key);
    this.#getPartition(key).usedBytes -= estimateEntryBytes(key, entry.value);
  }

  #write(key: string, value: string, expiresAt: number, { force }: StoreWriteOptions = {}): void {
    const partition = this.#getPartition(key);
    const computeGrowth = (): number => {
      const existing = this.#getUnexpired(key);
      return estimateEntryBytes(key, value) - (existing ? estimateEntryBytes(key, existing.value) : 0);
    };
    const fits = (): boolean =>
      force === true ||
      computeGrowth() + partition.usedBytes <=
        partition.maxBytes * (this.#getUnexpired(key) ? KEY_OVERWRITE_HEADROOM_FACTOR : 1);

    if (!fits() && this.#now() - this.#lastPurgedAt >= PURGE_INTERVAL_WHEN_FULL_MS) {
      this.#purgeExpired();
      if (!fits()) {
        this.#log.warn({ share: partition.name }, 'the memory store is full; raise store.memory.maxMegabytes');
      }
    }
    if (!fits()) throw new StoreFull(`the memory store has no more room for ${partition.name}`);
    const addedBytes = computeGrowth();
    partition.usedBytes += addedBytes;
    this.#entries.set(key, { value, expiresAt });
  }

  #purgeExpired(): void {
    this.#lastPurgedAt = this.#now();
    for (const [key, entry] of this.#entries) {
      if (this.#lastPurgedAt >= entry.expiresAt) this.#remove(key, entry);
    }
  }
}
