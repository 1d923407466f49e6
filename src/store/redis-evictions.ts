import type { Redis } from 'ioredis';
import { getMastersIfAllConnected, type RedisClient } from './redis-client.js';

interface RedisMasterSubscription {
  subscriber: Redis;
  subscribed: boolean;
  /**
   * When the last answered PING was sent. Redis replies in order, so every message published before then has arrived.
   */
  aliveAt: number;
}

const SUBSCRIPTION_HEARTBEAT_MS = 250;
const MAX_EVICTION_MESSAGE_DELAY_MS = 1000;

/**
 * Receives the evictions and messages of all gateway replicas. The class subscribes at every Redis master, because a
 * Cluster can silently lose messages that it relays between nodes.
 */
export class EvictionSubscriber {
  readonly #client: RedisClient;
  readonly #channels: string[];
  readonly #onError: (error: unknown) => void;
  readonly #listeners: ((key: string | undefined) => void)[] = [];
  /** Subscriptions, keyed by the master's command socket, because a new socket may lead to a different master. */
  readonly #subscriptions = new Map<unknown, RedisMasterSubscription>();
  readonly #heartbeat = setInterval(() => this.syncAndPingSubscriptions(), SUBSCRIPTION_HEARTBEAT_MS).unref();
  #allSubscriptionsAliveAt = -Infinity;

  constructor(client: RedisClient, channels: string[], onError: (error: unknown) => void) {
    this.#client = client;
    this.#channels = channels;
    this.#onError = onError;
  }

  get isUpToDate(): boolean {
    return performance.now() - this.#allSubscriptionsAliveAt < MAX_EVICTION_MESSAGE_DELAY_MS;
  }

  addListener(listener: (key: string | undefined) => void): void {
    this.#listeners.push(listener);
  }

  notifyListeners(key: string | undefined): void {
    for (const listener of this.#listeners) listener(key);
  }

  /** Subscribes at new Redis masters, drops subscriptions to lost masters, and pings the remaining subscriptions. */
  syncAndPingSubscriptions(): void {
    const masters = getMastersIfAllConnected(this.#client);
    for (const [socket, subscription] of this.#subscriptions) {
      if (subscription.subscriber.status === 'end' || !masters.some(({ stream }) => stream === socket)) {
        this.#unsubscribe(socket, subscription);
      }
    }
    for (const master of masters) {
      const subscription = this.#subscriptions.get(master.stream);
      if (!subscription) this.#subscribe(master);
      else if (subscription.subscribed) this.#ping(subscription);
    }
  }

  close(): void {
    clearInterval(this.#heartbeat);
    for (const [socket, subscription] of this.#subscriptions) this.#unsubscribe(socket, subscription);
  }

  #subscribe(master: Redis): void {
    // The subscriber must not reconnect automatically, or lost messages would go unnoticed. The next heartbeat replaces
    // it.
    const subscriber = master.duplicate({
      lazyConnect: false,
      enableOfflineQueue: true,
      retryStrategy: null,
      sentinelRetryStrategy: () => null,
      failoverDetector: false,
    });
    const subscription = { subscriber, subscribed: false, aliveAt: -Infinity };
    this.#subscriptions.set(master.stream, subscription);
    this.#allSubscriptionsAliveAt = -Infinity;
    // Empty messages are published only to count subscribers, so they are not passed to the listeners.
    subscriber
      .on('error', this.#onError)
      .on('message', (_channel: string, key: string) => key && this.notifyListeners(key));
    subscriber.subscribe(...this.#channels).then(
      () => {
        subscription.subscribed = true;
        this.notifyListeners(undefined);
        this.#ping(subscription);
      },
      (error: unknown) => {
        this.#onError(error);
        subscriber.disconnect();
      },
    );
  }

  #ping(subscription: RedisMasterSubscription): void {
    const sentAt = performance.now();
    subscription.subscriber.ping().then(
      () => {
        subscription.aliveAt = sentAt;
        const times = [...this.#subscriptions.values()].map(({ aliveAt }) => aliveAt);
        if (times.length > 0) this.#allSubscriptionsAliveAt = Math.min(...times);
      },
      () => subscription.subscriber.disconnect(),
    );
  }

  #unsubscribe(socket: unknown, subscription: RedisMasterSubscription): void {
    this.#subscriptions.delete(socket);
    this.#allSubscriptionsAliveAt = -Infinity;
    if (subscription.subscriber.status !== 'end') subscription.subscriber.disconnect();
    if (subscription.subscribed) this.notifyListeners(undefined);
  }
}
