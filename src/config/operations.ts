import { z } from 'zod';
import { isValidTrustedProxyRange } from '../server/client-address.js';
import type { PerMinuteLimitsByBucket } from '../server/rate-limits.js';
import { LOG_LEVELS, type LogOptions } from '../telemetry/log.js';
import { booleanSchema, integerSchema, nonEmptyStringSchema } from './fields.js';

export interface OperationsConfig {
  log: LogOptions;
  metrics: { enabled: boolean; listen?: { host: string; port: number } };
  rateLimit: PerMinuteLimitsByBucket | false;
  trustedProxies: string[];
  maxPendingLogins: number;
  shutdown: { delaySeconds: number; drainSeconds: number };
}

const requestsPerMinuteSchema = (defaultLimit: number, requestKind: string): z.ZodType<number> =>
  integerSchema(1, 1_000_000_000)
    .default(defaultLimit)
    .describe(`The maximum number of ${requestKind} per minute from one IP address.`);

const rateLimitSchema = z.strictObject({
  authorize: requestsPerMinuteSchema(1200, 'authorization requests'),
  wallet: requestsPerMinuteSchema(6000, 'requests from wallets'),
  token: requestsPerMinuteSchema(60_000, 'requests from apps, such as token requests,'),
  page: requestsPerMinuteSchema(60_000, 'requests from login pages'),
});

/** The top-level settings for operating the gateway: logging, metrics, rate limits, proxies and shutdown. */
export function operationsSettingSchemas(): { [Key in keyof OperationsConfig]: z.ZodType<OperationsConfig[Key]> } {
  return {
    log: z
      .strictObject({
        level: z.enum(LOG_LEVELS).default('info').describe('The lowest level of log record that is written.'),
      })
      .prefault({})
      .describe('The log, which is written to standard output as JSON records.'),
    metrics: z
      .strictObject({
        enabled: booleanSchema().default(true).describe('Whether /metrics is served.'),
        listen: z
          .strictObject({
            host: nonEmptyStringSchema()
              .default('127.0.0.1')
              .describe('The address on which the metrics server listens.'),
            port: integerSchema(0, 65_535).describe('The port on which the metrics server listens.'),
          })
          .optional()
          .describe('Serves /metrics on a separate port instead of the public port.'),
      })
      .prefault({})
      .describe('Prometheus metrics.'),
    rateLimit: z
      .union([booleanSchema().transform((enabled) => enabled && rateLimitSchema.parse({})), rateLimitSchema])
      .prefault({})
      .describe(
        'Rate limits per client IP address, counted across all replicas; false turns them off. /gate/check is never rate-limited.',
      ),
    trustedProxies: z
      .array(
        nonEmptyStringSchema().refine(
          isValidTrustedProxyRange,
          'must be an IP address, a CIDR range, loopback, linklocal or uniquelocal',
        ),
      )
      .default([])
      .describe(
        'The IP addresses and ranges of the reverse proxies whose X-Forwarded-For and X-Request-Id headers are trusted.',
      ),
    maxPendingLogins: integerSchema(1, 100_000_000)
      .default(100_000)
      .describe("The maximum number of logins that may be waiting for a wallet's response, across all replicas."),
    shutdown: z
      .strictObject({
        delaySeconds: integerSchema(0, 300)
          .default(0)
          .describe(
            'How long the gateway keeps serving after a shutdown signal while /readyz fails, so that load balancers can stop sending it traffic.',
          ),
        drainSeconds: integerSchema(0, 300)
          .default(20)
          .describe('How long requests in flight may take to finish, once the shutdown delay has passed.'),
      })
      .prefault({})
      .describe('Graceful shutdown after SIGTERM or SIGINT.'),
  };
}
