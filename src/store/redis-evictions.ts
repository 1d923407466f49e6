import type { Redis } from 'ioredis';
import { getConnectedMasters, type RedisClient } from './redis-client.js';

interface Subscription {
  subscriber: Redis;
  subscribed: boolean;
  /** When the last answered ping was sent. Redis answers in order, so all that was published before has arrived. */
  aliveAt: number;
}

const HEARTBEAT_MS = 250;
const MAX_EVICTION_DELAY_MS = 1000;

/**
 * Hears the evictions of every replica. It subscribes at each master itself, because a Cluster relays messages between
 * its nodes without telling anyone when one is lost.
 */
export class EvictionSubscriber {
  readonly #client: RedisClient;
  readonly #channels: string[];
  readonly #onError: (error: unknown) => void;
  readonly #listeners: ((key: string | undefined) => void)[] = [];
  /** By the socket that carries the commands: when that changes, the master may have changed too. */
  readonly #subscriptions = new Map<unknown, Subscription>();
  readonly #heartbeat = setInterval(() => this.checkSubscriptions(), HEARTBEAT_MS).unref();
  #allAliveAt = -Infinity;

  constructor(client: RedisClient, channels: string[], onError: (error: unknown) => void) {
    this.#client = client;
    this.#channels = channels;
    this.#onError = onError;
  }

  get isUpToDate(): boolean {
    return performance.now() - this.#allAliveAt < MAX_EVICTION_DELAY_MS;
  }

  addListener(listener: (key: string | undefined) => void): void {
    this.#listeners.push(listener);
  }

  notifyListeners(key: string | undefined): void {
    for (const listener of this.#listeners) listener(key);
  }

  /** Follows the masters as they come and go, and asks each for a sign of life. */
  checkSubscriptions(): void {
    const masters = getConnectedMasters(this.#client);
    for (const [socket, feed] of this.#subscriptions) {
      if (feed.subscriber.status === 'end' || !masters.some(({ stream }) => stream === socket)) {
        this.#unsubscribe(socket, feed);
      }
    }
    for (const master of masters) {
      const feed = this.#subscriptions.get(master.stream);
      if (!feed) this.#subscribe(master);
      else if (feed.subscribed) this.#ping(feed);
    }
  }

  close(): void {
    clearInterval(this.#heartbeat);
    for (const [socket, feed] of this.#subscriptions) this.#unsubscribe(socket, feed);
  }

  #subscribe(master: Redis): void {
    // It never reconnects by itself: a gap must be noticed, and the next beat replaces it.
    const subscriber = master.duplicate({
      lazyConnect: false,
      enableOfflineQueue: true,
      retryStrategy: null,
      sentinelRetryStrategy: () => null,
      failoverDetector: false,
    });
    const feed = { subscriber, subscribed: false, aliveAt: -Infinity };
    this.#subscriptions.set(master.stream, feed);
    this.#allAliveAt = -Infinity;
    // An empty message only counts the listeners.
    subscriber
      .on('error', this.#onError)
      .on('message', (_channel: string, key: string) => key && this.notifyListeners(key));
    subscriber.subscribe(...this.#channels).then(
      () => {
        feed.subscribed = true;
        this.notifyListeners(undefined);
        this.#ping(feed);
      },
      (error: unknown) => {
        this.#onError(error);
        subscriber.disconnect();
      },
    );
  }

  #ping(feed: Subscription): void {
    const sentAt = performance.now();
    feed.subscriber.ping().then(
      () => {
        feed.aliveAt = sentAt;
        const times = [...this.#subscriptions.values()].map(({ aliveAt }) => aliveAt);
        if (times.length > 0) this.#allAliveAt = Math.min(...times);
      },
      () => feed.subscriber.disconnect(),
    );
  }

  #unsubscribe(socket: unknown, feed: Subscription): void {
    this.#subscriptions.delete(socket);
    this.#allAliveAt = -Infinity;
    if (feed.subscriber.status !== 'end') feed.subscriber.disconnect();
    if (feed.subscribed) this.notifyListeners(undefined);
  }
}
