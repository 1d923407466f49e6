import { unescape } from 'node:querystring';
import { z } from 'zod';
import type { RedisAddress, RedisOptions, StoreOptions, RedisTopology } from '../store/options.js';
import {
  parsedFileContentSchema,
  booleanSchema,
  integerSchema,
  nonEmptyStringSchema,
  type ConfigLoadContext,
} from './fields.js';
import { parseTlsCertificates, parseTlsKey } from './tls-files.js';

const STORE_DEFAULTS = { maxMegabytes: 256, keyPrefix: 'lear:', timeoutMs: 1200 };

type RedisUrlOptions = Pick<RedisOptions, 'topology' | 'username' | 'password' | 'database' | 'tls'>;

const toHostAndPort = (url: URL, port: number): RedisAddress => ({
  host: url.hostname.replace(/^\[|\]$/g, ''),
  port: Number(url.port || port),
});

function addZodIssue(context: z.RefinementCtx, message: string, ...path: string[]): never {
  context.addIssue({ code: 'custom', message, path });
  return z.NEVER;
}

// Error messages never quote the Redis URL, because it may contain a password.
function parseRedisUrl(text: string, context: z.RefinementCtx): RedisUrlOptions {
  if (!/^rediss?:\/\//i.test(text)) {
    return addZodIssue(context, 'must be memory, or a URL that starts redis:// or rediss://');
  }
  const url = URL.parse(text);
  if (!url?.hostname || url.search || url.hash || !/^\/?\d*$/.test(url.pathname) || /%(?![\da-f]{2})/i.test(text)) {
    return addZodIssue(
      context,
      'must read redis://[user:password@]host[:port][/database], the password percent-encoded',
    );
  }
  return {
    topology: { mode: 'single', node: toHostAndPort(url, 6379) },
    username: unescape(url.username) || undefined,
    password: unescape(url.password) || undefined,
    database: Number(url.pathname.slice(1)),
    tls: url.protocol === 'rediss:' ? {} : undefined,
  };
}

function redisNodesSchema(port: number): z.ZodType<RedisAddress[]> {
  const node = nonEmptyStringSchema().transform((text, context) => {
    const url = /^[^/@?#]+$/.test(text) ? URL.parse(`redis://${text}`) : null;
    return url
      ? toHostAndPort(url, port)
      : addZodIssue(context, `must read host:port, such as redis-0.example.org:${port}`);
  });
  return z.array(node).min(1);
}

const sentinelSchema = z.strictObject({
  name: nonEmptyStringSchema().describe("The name of the Redis master in the Sentinels' configuration."),
  nodes: redisNodesSchema(26379).describe('One or more Redis Sentinels, as host:port.'),
  username: nonEmptyStringSchema().optional().describe('The ACL user name for connecting to the Sentinels.'),
  password: z.string().optional().describe('The password for connecting to the Sentinels.'),
  waitForReplicas: integerSchema(0, 9)
    .default(0)
    .describe(
      'How many Redis replicas must acknowledge the use of a single-use code, or a revocation, before the gateway responds.',
    ),
});

function redisTlsSchema(loadContext: ConfigLoadContext): z.ZodType<RedisOptions['tls'] | boolean> {
  const files = z
    .strictObject({
      ca: parsedFileContentSchema(loadContext, parseTlsCertificates)
        .optional()
        .describe("A file with the CA certificates that are trusted for the Redis servers' TLS certificates."),
      cert: parsedFileContentSchema(loadContext, (bytes) => parseTlsCertificates(bytes).join(''))
        .optional()
        .describe('A TLS client certificate, for Redis servers that require one.'),
      key: parsedFileContentSchema(loadContext, parseTlsKey)
        .optional()
        .describe('The private key of the TLS client certificate.'),
      servername: nonEmptyStringSchema()
        .optional()
        .describe("The host name expected in the Redis servers' TLS certificates, if it differs from their address."),
    })
    .refine(({ cert, key }) => (cert === undefined) === (key === undefined), 'cert and key go together');
  return z.union([booleanSchema(), files]);
}

const buildMemoryStoreOptions = (megabytes: number): StoreOptions => ({
  kind: 'memory',
  maxBytes: megabytes * 1024 * 1024,
});

function storeLongFormSchema(loadContext: ConfigLoadContext): z.ZodType<StoreOptions> {
  const maxMegabytes = integerSchema(1, 65_536)
    .default(STORE_DEFAULTS.maxMegabytes)
    .describe("The maximum size of the in-memory store. It is also capped at half of Node.js's heap limit.");
  const fields = z.strictObject({
    memory: z
      .strictObject({ maxMegabytes })
      .optional()
      .describe("Stores all logins and sessions in the memory of the gateway's process."),
    url: nonEmptyStringSchema()
      .transform(parseRedisUrl)
      .optional()
      .describe('The URL of a single Redis server: redis://… or rediss://….'),
    sentinel: sentinelSchema.optional().describe('Connects to a Redis master through Redis Sentinel.'),
    cluster: z
      .strictObject({ nodes: redisNodesSchema(6379).describe('One or more nodes of the Redis Cluster, as host:port.') })
      .optional()
      .describe('Connects to a Redis Cluster.'),
    username: nonEmptyStringSchema().optional().describe('The ACL user name for connecting to Redis.'),
    password: z.string().optional().describe('The password for connecting to Redis.'),
    database: integerSchema(0, 65_535)
      .optional()
      .describe('The number of the Redis database. The default is the number in the URL, or else 0.'),
    tls: redisTlsSchema(loadContext)
      .optional()
      .describe(
        'Connects to Redis and its Sentinels over TLS: true, or an object that names the certificate and key files.',
      ),
    keyPrefix: z
      .string()
      .default(STORE_DEFAULTS.keyPrefix)
      .describe('The prefix of every Redis key and pub/sub channel that the gateway uses.'),
    timeoutMs: integerSchema(50, 30_000).default(STORE_DEFAULTS.timeoutMs).describe('The timeout for a Redis command.'),
  });

  return fields.transform(({ memory, url, sentinel, cluster, tls, ...settings }, context): StoreOptions => {
    const topology: RedisTopology | undefined =
      url?.topology ?? (sentinel && { mode: 'sentinel', ...sentinel }) ?? (cluster && { mode: 'cluster', ...cluster });
    if ([memory, url, sentinel, cluster].filter(Boolean).length !== 1) {
      return addZodIssue(context, 'needs exactly one of memory, url, sentinel and cluster');
    }
    if (!topology) return buildMemoryStoreOptions(memory?.maxMegabytes ?? STORE_DEFAULTS.maxMegabytes);
    if (cluster && settings.database) return addZodIssue(context, 'a Redis Cluster has only database 0', 'database');
    if (url?.tls && tls === false) return addZodIssue(context, 'is false, but the URL starts rediss://', 'tls');
    return {
      kind: 'redis',
      ...settings,
      topology,
      username: settings.username ?? url?.username,
      password: settings.password ?? url?.password,
      database: settings.database ?? url?.database ?? 0,
      tls: tls === true ? {} : tls || url?.tls,
    };
  });
}

export function storeSchema(loadContext: ConfigLoadContext): z.ZodType<StoreOptions> {
  const { maxMegabytes, keyPrefix, timeoutMs } = STORE_DEFAULTS;
  const shortForm = nonEmptyStringSchema().transform((text, context): StoreOptions => {
    return text === 'memory'
      ? buildMemoryStoreOptions(maxMegabytes)
      : { kind: 'redis', keyPrefix, timeoutMs, ...parseRedisUrl(text, context) };
  });
  return z
    .union([shortForm, storeLongFormSchema(loadContext)])
    .prefault('memory')
    .describe(
      'Where logins and sessions are stored: `memory`, a redis:// or rediss:// URL, or an object with further settings.',
    );
}

const quotaMegabytesSchema = (description: string) =>
  integerSchema(1, 1_048_576)
    .optional()
    .describe(`${description}. The default is a quarter of the store's size if that is known, and otherwise 256.`);

export const storageQuotasSchema = z
  .strictObject({
    organizationMegabytes: quotaMegabytesSchema(
      "The storage quota for one organisation's sessions, and separately for the records of one client's requests",
    ),
    pendingMegabytes: quotaMegabytesSchema("The storage quota for all logins that are waiting for a wallet's response"),
    pendingPercentPerAddress: integerSchema(1, 100)
      .default(20)
      .describe('The percentage of `pendingMegabytes` that the pending logins from one IP address may use.'),
  })
  .prefault({})
  .describe(
    'Quotas that limit how much of the store one organisation, client or IP address may use, across all replicas.',
  );
