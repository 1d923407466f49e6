import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { Cluster, Redis, type RedisOptions as IoredisOptions } from 'ioredis';
import type { RedisAddress, RedisOptions } from './options.js';

export type RedisClient = Redis | Cluster;

const getReconnectDelayMs = (attempt: number): number => Math.min(attempt * 100, 1000);

function buildTlsOptions({ tls }: RedisOptions, { host }: Partial<RedisAddress> = {}): ConnectionOptions | undefined {
  // Node.js sends no server name unless told to, and hosted Redis routes by it.
  return tls && { ...tls, servername: tls.servername ?? (host && !isIP(host) ? host : undefined) };
}

function buildConnectionOptions(options: RedisOptions): Omit<IoredisOptions, 'replyMapping'> {
  return {
    username: options.username,
    password: options.password,
    db: options.database,
    tls: buildTlsOptions(options),
    // A command that is sent after its caller was told "unavailable" would spend a code that nobody then receives.
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    connectTimeout: 2 * options.timeoutMs,
    // A frozen server or a silent network closes nothing by itself.
    socketTimeout: 2 * options.timeoutMs,
    disconnectTimeout: 100,
    disableClientInfo: true,
    maintNotifications: 'disabled',
    protocol: 2,
  };
}

function connectToCluster(nodes: RedisAddress[], options: RedisOptions): Cluster {
  const cluster = new Cluster(nodes, {
    redisOptions: buildConnectionOptions(options),
    enableOfflineQueue: false,
    clusterRetryStrategy: getReconnectDelayMs,
    // Zero turns off sending a command again. Redirections are still followed: a redirected command has not run.
    retryDelayOnFailover: 0,
    retryDelayOnClusterDown: 0,
    maxRedirections: 5,
    // Its one command would be refused while the nodes connect. A Cluster that is down refuses writes by itself.
    enableReadyCheck: false,
    slotsRefreshInterval: 5000,
    slotsRefreshTimeout: options.timeoutMs,
    // Certificates name hosts, so the names must reach the TLS handshake unresolved.
    dnsLookup: (host, done) => done(null, host),
  });
  // ioredis connects to a node at its first command, and refuses the commands that come while it does.
  cluster.on('refresh', () => {
    for (const node of cluster.nodes('master')) if (node.status === 'wait') node.connect().catch(() => undefined);
  });
  return cluster;
}

/** A client that reconnects for ever, and neither queues a command nor sends one twice. */
export function connectToRedis(options: RedisOptions): RedisClient {
  const { topology } = options;
  if (topology.mode === 'cluster') return connectToCluster(topology.nodes, options);

  const common = {
    ...buildConnectionOptions(options),
    enableOfflineQueue: false,
    retryStrategy: getReconnectDelayMs,
    // The check needs INFO, which some hosts withhold. Under Sentinel it tells a master from one that was demoted.
    enableReadyCheck: topology.mode === 'sentinel',
    // A master that was made a replica stays connected, and only a new connection finds its successor.
    reconnectOnError: (error: Error) => error.message.includes('READONLY'),
  };
  if (topology.mode === 'single') {
    return new Redis({ ...common, ...topology.node, tls: buildTlsOptions(options, topology.node) });
  }
  return new Redis({
    ...common,
    name: topology.name,
    sentinels: topology.nodes.map((node) => ({ ...node })),
    sentinelUsername: topology.username,
    sentinelPassword: topology.password,
    sentinelTLS: buildTlsOptions(options),
    enableTLSForSentinelMode: common.tls !== undefined,
    sentinelCommandTimeout: options.timeoutMs,
    sentinelRetryStrategy: getReconnectDelayMs,
    sentinelReconnectStrategy: getReconnectDelayMs,
    failoverDetector: true,
  });
}

/** The connection to each server that takes writes, or nothing while any of them is missing. */
export function getConnectedMasters(client: RedisClient): Redis[] {
  if (client.status !== 'ready') return [];
  if (client instanceof Redis) return [client];
  const masters = client.nodes('master');
  const connected = new Set(masters.map(({ options }) => `${options.host}:${options.port}`));
  // A node that drops its connection leaves the pool, but keeps its slots.
  let previous: string[] | undefined;
  for (const owners of client.slots) {
    if (owners !== previous && !connected.has(owners?.[0] ?? '')) return [];
    previous = owners;
  }
  return masters.every(({ status }) => status === 'ready') ? masters : [];
}
