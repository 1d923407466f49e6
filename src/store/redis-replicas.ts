import type { Redis } from 'ioredis';

interface Options {
  wanted: number;
  timeoutMs: number;
  /** Any write. WAIT covers the replication stream up to the last write of its own connection. */
  write: (connection: Redis) => Promise<unknown>;
}

const peerAddress = ({ stream }: Redis): string => `${stream.remoteAddress} ${stream.remotePort}`;

/** Runs WAIT on a connection of its own, because WAIT holds up every command behind it. Concurrent callers share one. */
export class ReplicaWaiter {
  readonly #client: Redis;
  readonly #options: Options;
  #connection: Redis | undefined;
  #running: Promise<unknown> = Promise.resolve();
  #next: Promise<void> | undefined;

  constructor(client: Redis, options: Options) {
    this.#client = client;
    this.#options = options;
  }

  /** Rejects unless enough replicas hold the writes that the client has had answered. */
  async wait(): Promise<void> {
    const { stream } = this.#client;
    // A WAIT that is under way was sent before the caller's write.
    this.#next ??= this.#running.then(() => {
      this.#next = undefined;
      const round = this.#run();
      this.#running = round.catch(() => undefined);
      return round;
    });
    await this.#next;
    if (this.#client.stream !== stream) throw new Error('the connection was lost before a write was confirmed');
  }

  close(): void {
    if (this.#connection?.status !== 'end') this.#connection?.disconnect();
    this.#connection = undefined;
  }

  async #run(): Promise<void> {
    const { wanted, timeoutMs, write } = this.#options;
    if (this.#client.status !== 'ready') throw new Error('not connected');
    const master = peerAddress(this.#client);
    if (!this.#connection || this.#connection.status === 'end') this.#connection = this.#connect();
    const connection = this.#connection;
    const [, holders] = await Promise.all([write(connection), connection.wait(wanted, timeoutMs)]).catch(
      (error: unknown) => {
        this.close();
        throw error;
      },
    );
    if (peerAddress(connection) !== master) {
      this.close();
      throw new Error('the master changed before a write was confirmed');
    }
    if (holders < wanted) throw new Error(`${holders} of ${wanted} replicas confirmed a write`);
  }

  #connect(): Redis {
    const connection = this.#client.duplicate({
      lazyConnect: false,
      enableOfflineQueue: true,
      retryStrategy: null,
      sentinelRetryStrategy: () => null,
      failoverDetector: false,
    });
    // Its commands reject with the error too.
    return connection.on('error', () => undefined);
  }
}
