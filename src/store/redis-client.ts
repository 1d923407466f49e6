import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { Cluster, Redis, type RedisOptions as IoredisOptions } from 'ioredis';
import type { RedisAddress, RedisOptions } from './options.js';

export type RedisClient = Redis | Cluster;

const getReconnectDelayMs = (attempt: number): number => Math.min(attempt * 100, 1000);

function buildRedisTlsOptions(
  { tls }: RedisOptions,
  { host }: Partial<RedisAddress> = {},
): ConnectionOptions | undefined {
  // Node.js sends no TLS server name (SNI) by default, but hosted Redis services route connections by that name.
  return tls && { ...tls, servername: tls.servername ?? (host && !isIP(host) ? host : undefined) };
}

function buildRedisConnectionOptions(options: RedisOptions): Omit<IoredisOptions, 'replyMapping'> {
  return {
    username: options.username,
    password: options.password,
    db: options.database,
    tls: buildRedisTlsOptions(options),
    // Commands are never resent: after the caller has got an error, a resent command could consume a code that nobody
    // receives.
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    connectTimeout: 2 * options.timeoutMs,
    // A socket timeout is needed, because a frozen server or a network that drops packets never closes the connection.
    socketTimeout: 2 * options.timeoutMs,
    disconnectTimeout: 100,
    disableClientInfo: true,
    maintNotifications: 'disabled',
    protocol: 2,
  };
}

function connectToCluster(nodes: RedisAddress[], options: RedisOptions): Cluster {
  const cluster = new Cluster(nodes, {
    redisOptions: buildRedisConnectionOptions(options),
    enableOfflineQueue: false,
    clusterRetryStrategy: getReconnectDelayMs,
    // A retry delay of zero disables resending. Cluster redirections are still followed, as a redirected command has
    // not run.
    retryDelayOnFailover: 0,
    retryDelayOnClusterDown: 0,
    maxRedirections: 5,
    // The ready check's command would be rejected while nodes are connecting. A Cluster that is down rejects writes
    // anyway.
    enableReadyCheck: false,
    slotsRefreshInterval: 5000,
    slotsRefreshTimeout: options.timeoutMs,
    // Host names are passed on unresolved, because the TLS handshake must check them against the server's certificate.
    dnsLookup: (host, done) => done(null, host),
  });
  // Connect to every master eagerly. ioredis would connect at a node's first command, and reject other commands
  // meanwhile.
  cluster.on('refresh', () => {
    for (const node of cluster.nodes('master')) if (node.status === 'wait') node.connect().catch(() => undefined);
  });
  return cluster;
}

/** Creates a Redis client that reconnects indefinitely, and never queues or resends a command. */
export function connectToRedis(options: RedisOptions): RedisClient {
  const { topology } = options;
  if (topology.mode === 'cluster') return connectToCluster(topology.nodes, options);

  const common = {
    ...buildRedisConnectionOptions(options),
    enableOfflineQueue: false,
    retryStrategy: getReconnectDelayMs,
    // The ready check needs INFO, which some hosts disable. With Sentinel, the check is needed to detect a demoted
    // master.
    enableReadyCheck: topology.mode === 'sentinel',
    // A demoted master keeps its connections open, so the client must reconnect on READONLY to find the new master.
    reconnectOnError: (error: Error) => error.message.includes('READONLY'),
  };
  if (topology.mode === 'single') {
    return new Redis({ ...common, ...topology.node, tls: buildRedisTlsOptions(options, topology.node) });
  }
  return new Redis({
    ...common,
    name: topology.name,
    sentinels: topology.nodes.map((node) => ({ ...node })),
    sentinelUsername: topology.username,
    sentinelPassword: topology.password,
    sentinelTLS: buildRedisTlsOptions(options),
    enableTLSForSentinelMode: common.tls !== undefined,
    sentinelCommandTimeout: options.timeoutMs,
    sentinelRetryStrategy: getReconnectDelayMs,
    sentinelReconnectStrategy: getReconnectDelayMs,
    failoverDetector: true,
  });
}

/** Returns the connections to all Redis masters, or an empty array if any master is disconnected. */
export function getMastersIfAllConnected(client: RedisClient): Redis[] {
  if (client.status !== 'ready') return [];
  if (client instanceof Redis) return [client];
  const masters = client.nodes('master');
  const connected = new Set(masters.map(({ options }) => `${options.host}:${options.port}`));
  // A disconnected Cluster node disappears from the node list but keeps its slots, so every slot's owner is checked.
  let previous: string[] | undefined;
  for (const owners of client.slots) {
    if (owners !== previous && !connected.has(owners?.[0] ?? '')) return [];
    previous = owners;
  }
  return masters.every(({ status }) => status === 'ready') ? masters : [];
}
