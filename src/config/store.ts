import { unescape } from 'node:querystring';
import { z } from 'zod';
import type { RedisAddress, RedisOptions, StoreOptions, RedisTopology } from '../store/options.js';
import { fileSchema, booleanSchema, integerSchema, nonEmptyString, type LoadContext } from './fields.js';
import { parseTlsCertificates, parseTlsKey } from './tls-files.js';

const DEFAULTS = { maxMegabytes: 256, keyPrefix: 'lear:', timeoutMs: 1200 };

type RedisUrlOptions = Pick<RedisOptions, 'topology' | 'username' | 'password' | 'database' | 'tls'>;

const toHostAndPort = (url: URL, port: number): RedisAddress => ({
  host: url.hostname.replace(/^\[|\]$/g, ''),
  port: Number(url.port || port),
});

function addIssue(context: z.RefinementCtx, message: string, ...path: string[]): never {
  context.addIssue({ code: 'custom', message, path });
  return z.NEVER;
}

// No message quotes the URL, which may hold a password.
function parseRedisUrl(text: string, context: z.RefinementCtx): RedisUrlOptions {
  if (!/^rediss?:\/\//i.test(text))
    return addIssue(context, 'must be memory, or a URL that starts redis:// or rediss://');
  const url = URL.parse(text);
  if (!url?.hostname || url.search || url.hash || !/^\/?\d*$/.test(url.pathname) || /%(?![\da-f]{2})/i.test(text)) {
    return addIssue(context, 'must read redis://[user:password@]host[:port][/database], the password percent-encoded');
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
  const node = nonEmptyString().transform((text, context) => {
    const url = /^[^/@?#]+$/.test(text) ? URL.parse(`redis://${text}`) : null;
    return url
      ? toHostAndPort(url, port)
      : addIssue(context, `must read host:port, such as redis-0.example.org:${port}`);
  });
  return z.array(node).min(1);
}

const sentinelSchema = z.strictObject({
  name: nonEmptyString().describe('The name under which the Sentinels know the master.'),
  nodes: redisNodesSchema(26379).describe('Some of the Sentinels, as host:port.'),
  username: nonEmptyString().optional().describe('The ACL user at the Sentinels.'),
  password: z.string().optional().describe('The password at the Sentinels.'),
  waitForReplicas: integerSchema(0, 9)
    .default(0)
    .describe('How many Redis replicas must hold a spent code or a revocation before the gateway answers.'),
});

function tlsSchema(place: LoadContext): z.ZodType<RedisOptions['tls'] | boolean> {
  const files = z
    .strictObject({
      ca: fileSchema(place, parseTlsCertificates)
        .optional()
        .describe("The authorities that may sign the servers' certificates."),
      cert: fileSchema(place, (bytes) => parseTlsCertificates(bytes).join(''))
        .optional()
        .describe('A client certificate, for servers that ask for one.'),
      key: fileSchema(place, parseTlsKey).optional().describe("The client certificate's private key."),
      servername: nonEmptyString()
        .optional()
        .describe("The name in the servers' certificates, if it is not their address."),
    })
    .refine(({ cert, key }) => (cert === undefined) === (key === undefined), 'cert and key go together');
  return z.union([booleanSchema(), files]);
}

const buildMemoryStoreOptions = (megabytes: number): StoreOptions => ({
  kind: 'memory',
  maxBytes: megabytes * 1024 * 1024,
});

function storeObjectSchema(place: LoadContext): z.ZodType<StoreOptions> {
  const maxMegabytes = integerSchema(1, 65_536)
    .default(DEFAULTS.maxMegabytes)
    .describe("The most that it may hold, and never over half of Node.js's heap limit.");
  const fields = z.strictObject({
    memory: z.strictObject({ maxMegabytes }).optional().describe('Keeps everything in this process.'),
    url: nonEmptyString().transform(parseRedisUrl).optional().describe('A single Redis, as redis://… or rediss://….'),
    sentinel: sentinelSchema.optional().describe('A Redis master that Sentinels watch.'),
    cluster: z
      .strictObject({ nodes: redisNodesSchema(6379).describe('Some of its nodes, as host:port.') })
      .optional()
      .describe('A Redis Cluster.'),
    username: nonEmptyString().optional().describe('The ACL user at Redis.'),
    password: z.string().optional().describe('The password at Redis.'),
    database: integerSchema(0, 65_535)
      .optional()
      .describe('The number of the Redis database; 0 unless the URL names one.'),
    tls: tlsSchema(place)
      .optional()
      .describe('Connects to Redis and its Sentinels over TLS: true, or the files to use.'),
    keyPrefix: z.string().default(DEFAULTS.keyPrefix).describe('Starts every Redis key and channel.'),
    timeoutMs: integerSchema(50, 30_000).default(DEFAULTS.timeoutMs).describe('How long Redis may take to answer.'),
  });

  return fields.transform(({ memory, url, sentinel, cluster, tls, ...given }, context): StoreOptions => {
    const topology: RedisTopology | undefined =
      url?.topology ?? (sentinel && { mode: 'sentinel', ...sentinel }) ?? (cluster && { mode: 'cluster', ...cluster });
    if ([memory, url, sentinel, cluster].filter(Boolean).length !== 1) {
      return addIssue(context, 'needs exactly one of memory, url, sentinel and cluster');
    }
    if (!topology) return buildMemoryStoreOptions(memory?.maxMegabytes ?? DEFAULTS.maxMegabytes);
    if (cluster && given.database) return addIssue(context, 'a Redis Cluster has only database 0', 'database');
    if (url?.tls && tls === false) return addIssue(context, 'is false, but the URL starts rediss://', 'tls');
    return {
      kind: 'redis',
      ...given,
      topology,
      username: given.username ?? url?.username,
      password: given.password ?? url?.password,
      database: given.database ?? url?.database ?? 0,
      tls: tls === true ? {} : tls || url?.tls,
    };
  });
}

export function storeSchema(place: LoadContext): z.ZodType<StoreOptions> {
  const { maxMegabytes, keyPrefix, timeoutMs } = DEFAULTS;
  const shortForm = nonEmptyString().transform((text, context): StoreOptions => {
    return text === 'memory'
      ? buildMemoryStoreOptions(maxMegabytes)
      : { kind: 'redis', keyPrefix, timeoutMs, ...parseRedisUrl(text, context) };
  });
  return z
    .union([shortForm, storeObjectSchema(place)])
    .prefault('memory')
    .describe(
      'Where logins and sessions are kept: memory, a redis:// or rediss:// URL, or an object with more to say.',
    );
}

const megabytesSchema = (what: string) =>
  integerSchema(1, 1_048_576)
    .optional()
    .describe(`${what}; by default a quarter of the store where its size is known, else 256.`);

export const storeBudgetSchema = z
  .strictObject({
    organizationMegabytes: megabytesSchema(
      "The most that one organisation's sessions may take, and likewise one client's own requests",
    ),
    pendingMegabytes: megabytesSchema('The most that all logins which wait for a wallet may take'),
    pendingPercentPerAddress: integerSchema(1, 100)
      .default(20)
      .describe('How much of `pendingMegabytes` the logins from one address may take.'),
  })
  .prefault({})
  .describe('How much of the store one party may fill, on all replicas together.');
