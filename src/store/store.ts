import type { UsageUpdate } from './usage-update.js';

export interface WriteOptions {
  /** Writes even if the store is full. Only for what ending a session takes, in amounts that a stranger cannot raise. */
  force?: boolean;
  /** False skips the wait for Redis replicas that `add`, `replace` and `evict` make under `waitForReplicas`. */
  wait?: boolean;
}

/** For the writes that end sessions and tell their apps: neither a full store nor a missing Redis replica stops them. */
export const FORCED: WriteOptions = { force: true, wait: false };

export interface Presence {
  /** The number of gateway replicas in the caller's replica group, the caller included. */
  matching: number;
  /** The number of gateway replicas in another replica group, or of release 0.1.0, which has no groups. */
  mismatched: number;
}

/**
 * Short-lived strings that every replica shares. Each method is one atomic operation on one key, and every key has a
 * time to live. A store that is full or late rejects with `StoreUnavailable`; the write may still have happened.
 */
export interface Store {
  get(key: string): Promise<string | undefined>;
  /** The first characters of a value that starts in ASCII. */
  getHead(key: string, length: number): Promise<string | undefined>;
  set(key: string, value: string, ttlSeconds: number, options?: WriteOptions): Promise<void>;
  /** Writes only if the key is absent, and says whether it did. */
  setIfAbsent(key: string, value: string, ttlSeconds: number, options?: WriteOptions): Promise<boolean>;
  /** Writes only if the key still holds `expected`, and says whether it did. The key keeps its expiry. */
  compareAndSwap(key: string, expected: string, value: string, options?: WriteOptions): Promise<boolean>;
  /**
   * Undoes an `add` or `replace` that may have happened: if the key holds `written`, it gets `previous` or is deleted.
   * No other write may have had the same value. Never rejects: if the store is away, it goes on trying in the background.
   */
  revert(key: string, written: string, previous?: string): Promise<void>;
  /** Resolves once as many Redis replicas as the operator asks for hold every write that has been answered so far. */
  waitForReplicas(): Promise<void>;
  /** Adds to a counter and gives its new value. The time to live runs from the first addition. */
  increment(key: string, by: number, ttlSeconds: number): Promise<number>;
  /** Changes a ledger, and says whether the booking was within its limit. */
  updateUsage(key: string, booking: UsageUpdate): Promise<boolean>;
  /** About how many of the store's bytes an entry takes. */
  estimateBytes(key: string, value: string): number;
  /** The store's size in bytes, where it has one and tells it. */
  readonly capacity: number | undefined;
  /** Deletes the key and tells every replica's listeners, this one's first. Says whether the key existed. */
  evict(key: string, options?: WriteOptions): Promise<boolean>;
  /** Sends a message to the `onEviction` listeners of every replica, this replica's first. Nothing is stored. */
  publish(message: string): Promise<void>;
  /** The listener gets each evicted key at least once, or `undefined` when announcements may have been missed. */
  onEviction(listener: (key: string | undefined) => void): void;
  /** True only while every eviction made more than a second ago is known to have reached the listeners. */
  readonly receivesEvictions: boolean;
  /** Every entry whose key starts with the prefix. For operators' commands: it may walk the whole store. */
  scan(prefix: string): AsyncIterable<[key: string, value: string]>;
  /** The same without the values, a page at a time. A key may come twice. */
  keys(prefix: string): AsyncIterable<string[]>;
  /** Counts the gateway replicas that are connected to the store now. Command-line tools are not counted. */
  getPresence(): Promise<Presence>;
  /** Resolves if the store can take a write now. */
  ping(): Promise<void>;
  close(): Promise<void>;
}

export class StoreUnavailable extends Error {
  override readonly name = 'StoreUnavailable';
}

/** The store answers, but has no room for this write. */
export class StoreFull extends StoreUnavailable {}
