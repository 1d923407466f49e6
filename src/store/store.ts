import { GatewayError } from '../common/errors.js';
import type { UsageCounterUpdate } from './usage-update.js';

export interface StoreWriteOptions {
  /**
   * Writes even if the store is full. Use `force` only to end sessions, in amounts that an unauthenticated party cannot
   * increase.
   */
  force?: boolean;
  /**
   * If false, the write does not wait for Redis replication, as `setIfAbsent`, `compareAndSwap` and `evict` otherwise
   * do.
   */
  wait?: boolean;
}

/**
 * Options for writes that end sessions or notify apps, which must succeed despite a full store or a missing Redis
 * replica.
 */
export const FORCED_WRITE_OPTIONS: StoreWriteOptions = { force: true, wait: false };

export interface GatewayReplicaCounts {
  /** The number of gateway replicas in the caller's replica group, the caller included. */
  matching: number;
  /** The number of gateway replicas in another replica group, or of release 0.1.0, which has no groups. */
  mismatched: number;
}

/**
 * A key-value store of expiring strings that all gateway replicas share. Every operation on a key is atomic. If the
 * store is full or does not respond in time, the call rejects with `StoreUnavailable`, but a write may still have
 * happened.
 */
export interface Store {
  get(key: string): Promise<string | undefined>;
  /** Returns the first `length` characters of a stored value. Those characters must be ASCII. */
  getHead(key: string, length: number): Promise<string | undefined>;
  set(key: string, value: string, ttlSeconds: number, options?: StoreWriteOptions): Promise<void>;
  /** Writes a value only if the key does not exist, and returns whether the value was written. */
  setIfAbsent(key: string, value: string, ttlSeconds: number, options?: StoreWriteOptions): Promise<boolean>;
  /** Replaces a value only if it equals `expected`, and returns whether it was replaced. The key keeps its expiry. */
  compareAndSwap(key: string, expected: string, value: string, options?: StoreWriteOptions): Promise<boolean>;
  /**
   * Undoes a write whose outcome is unknown: if the key holds `written`, it is reset to `previous` or deleted. The
   * value `written` must be unique to that write. Never rejects: during an outage, the revert is retried in the
   * background.
   */
  revert(key: string, written: string, previous?: string): Promise<void>;
  /** Resolves once the configured number of Redis replicas have received every write completed so far. */
  waitForReplicas(): Promise<void>;
  /** Adds to a counter and returns the new total. The time to live starts at the first increment. */
  increment(key: string, by: number, ttlSeconds: number): Promise<number>;
  /** Applies an update to a usage counter. Returns false, and changes nothing, if the update would exceed its limit. */
  updateUsage(key: string, update: UsageCounterUpdate): Promise<boolean>;
  /** Estimates how many bytes a key and its value occupy in the store. */
  estimateBytes(key: string, value: string): number;
  /** The store's memory limit in bytes, or undefined if the store has no limit or does not report it. */
  readonly capacity: number | undefined;
  /**
   * Deletes a key, notifies the `onEviction` listeners of every gateway replica, and returns whether the key existed.
   */
  evict(key: string, options?: StoreWriteOptions): Promise<boolean>;
  /** Sends a message to the `onEviction` listeners of every gateway replica, without reading or writing any key. */
  publish(message: string): Promise<void>;
  /**
   * Registers a listener that gets every evicted key and published message at least once. The listener gets `undefined`
   * if messages may have been lost, for example after a reconnect.
   */
  onEviction(listener: (key: string | undefined) => void): void;
  /**
   * True only while every eviction and message older than one second is known to have reached this replica's listeners.
   */
  readonly receivesEvictions: boolean;
  /**
   * Yields every key with the prefix, and its value. This may scan the whole store, so it is meant for command-line
   * tools.
   */
  scan(prefix: string): AsyncIterable<[key: string, value: string]>;
  /** Yields the keys with the prefix in batches, without their values. A key may be yielded more than once. */
  keys(prefix: string): AsyncIterable<string[]>;
  /** Counts the gateway replicas that are connected to the store now. Command-line tools are not counted. */
  getPresence(): Promise<GatewayReplicaCounts>;
  /** Resolves if the store currently accepts writes. */
  ping(): Promise<void>;
  close(): Promise<void>;
}

/** The store is unreachable, too slow or full. */
export class StoreUnavailable extends GatewayError<'store_unavailable'> {
  override readonly name = 'StoreUnavailable';

  constructor(message: string) {
    super(message, { reason: 'store_unavailable', transient: true });
  }
}

/** The store is reachable, but has no free memory for the write. */
export class StoreFull extends StoreUnavailable {}
