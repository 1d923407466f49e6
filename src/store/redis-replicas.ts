import type { Redis } from 'ioredis';

interface RedisReplicationWaiterOptions {
  requiredReplicas: number;
  timeoutMs: number;
  /**
   * Makes a dummy write. Redis's WAIT only covers the replication stream up to the last write on the same connection.
   */
  write: (connection: Redis) => Promise<unknown>;
}

const getRedisServerAddress = ({ stream }: Redis): string => `${stream.remoteAddress} ${stream.remotePort}`;

/**
 * Runs Redis's WAIT on a separate connection, because WAIT blocks all later commands. Concurrent callers share one
 * WAIT.
 */
export class RedisReplicationWaiter {
  readonly #client: Redis;
  readonly #options: RedisReplicationWaiterOptions;
  #connection: Redis | undefined;
  #inFlightWait: Promise<unknown> = Promise.resolve();
  #queuedWait: Promise<void> | undefined;

  constructor(client: Redis, options: RedisReplicationWaiterOptions) {
    this.#client = client;
    this.#options = options;
  }

  /** Rejects unless the required number of Redis replicas have received all writes that the client has completed. */
  async wait(): Promise<void> {
    const { stream } = this.#client;
    // A WAIT already in flight was sent before the caller's write and does not cover it, so the caller joins the next
    // WAIT.
    this.#queuedWait ??= this.#inFlightWait.then(() => {
      this.#queuedWait = undefined;
      const currentWait = this.#sendWait();
      this.#inFlightWait = currentWait.catch(() => undefined);
      return currentWait;
    });
    await this.#queuedWait;
    if (this.#client.stream !== stream) throw new Error('the connection was lost before a write was confirmed');
  }

  close(): void {
    if (this.#connection?.status !== 'end') this.#connection?.disconnect();
    this.#connection = undefined;
  }

  async #sendWait(): Promise<void> {
    const { requiredReplicas, timeoutMs, write } = this.#options;
    if (this.#client.status !== 'ready') throw new Error('not connected');
    const master = getRedisServerAddress(this.#client);
    if (!this.#connection || this.#connection.status === 'end') this.#connection = this.#connect();
    const connection = this.#connection;
    const [, confirmedReplicas] = await Promise.all([
      write(connection),
      connection.wait(requiredReplicas, timeoutMs),
    ]).catch((error: unknown) => {
      this.close();
      throw error;
    });
    if (getRedisServerAddress(connection) !== master) {
      this.close();
      throw new Error('the master changed before a write was confirmed');
    }
    if (confirmedReplicas < requiredReplicas) {
      throw new Error(`${confirmedReplicas} of ${requiredReplicas} replicas confirmed a write`);
    }
  }

  #connect(): Redis {
    const connection = this.#client.duplicate({
      lazyConnect: false,
      enableOfflineQueue: true,
      retryStrategy: null,
      sentinelRetryStrategy: () => null,
      failoverDetector: false,
    });
    // Connection error events are ignored, because the pending commands reject with the same error.
    return connection.on('error', () => undefined);
  }
}
