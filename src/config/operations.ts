import { z } from 'zod';
import { isProxyRange } from '../server/client-address.js';
import type { RequestsPerMinute } from '../server/rate-limits.js';
import { LOG_LEVELS, type LogOptions } from '../telemetry/log.js';
import { booleanSchema, integerSchema, nonEmptyString } from './fields.js';

export interface OperationsConfig {
  log: LogOptions;
  metrics: { enabled: boolean; listen?: { host: string; port: number } };
  rateLimit: RequestsPerMinute | false;
  trustedProxies: string[];
  maxPendingLogins: number;
  shutdown: { delaySeconds: number; drainSeconds: number };
}

const requestsPerMinuteSchema = (usual: number, what: string): z.ZodType<number> =>
  integerSchema(1, 1_000_000_000).default(usual).describe(`${what} that one address may send in a minute.`);

const rateLimitSchema = z.strictObject({
  authorize: requestsPerMinuteSchema(1200, 'Authorization requests'),
  wallet: requestsPerMinuteSchema(6000, "Wallets' requests"),
  token: requestsPerMinuteSchema(60_000, "Apps' requests, such as those for tokens,"),
  page: requestsPerMinuteSchema(60_000, 'Requests from login pages'),
});

/** The top-level keys that concern running the gateway. */
export function operationsFields(): { [Key in keyof OperationsConfig]: z.ZodType<OperationsConfig[Key]> } {
  return {
    log: z
      .strictObject({ level: z.enum(LOG_LEVELS).default('info').describe('The least severe record that is written.') })
      .prefault({})
      .describe('JSON records on standard output.'),
    metrics: z
      .strictObject({
        enabled: booleanSchema().default(true).describe('Whether /metrics is served.'),
        listen: z
          .strictObject({
            host: nonEmptyString().default('127.0.0.1').describe('The address to listen on.'),
            port: integerSchema(0, 65_535).describe('The port to listen on.'),
          })
          .optional()
          .describe('Moves /metrics from the public port to one of its own.'),
      })
      .prefault({})
      .describe('Prometheus metrics.'),
    rateLimit: z
      .union([booleanSchema().transform((on) => on && rateLimitSchema.parse({})), rateLimitSchema])
      .prefault({})
      .describe('Limits for each client address, shared by all replicas; false turns them off. The gate has none.'),
    trustedProxies: z
      .array(
        nonEmptyString().refine(
          isProxyRange,
          'must be an IP address, a CIDR range, loopback, linklocal or uniquelocal',
        ),
      )
      .default([])
      .describe('The addresses and ranges of the proxies whose X-Forwarded-For and X-Request-Id are believed.'),
    maxPendingLogins: integerSchema(1, 100_000_000)
      .default(100_000)
      .describe('How many logins may be waiting for a wallet, on all replicas together.'),
    shutdown: z
      .strictObject({
        delaySeconds: integerSchema(0, 300)
          .default(0)
          .describe('How long to go on serving while /readyz fails, so that load balancers can turn away.'),
        drainSeconds: integerSchema(0, 300).default(20).describe('How long requests in flight then have to finish.'),
      })
      .prefault({})
      .describe('What follows SIGTERM or SIGINT.'),
  };
}
