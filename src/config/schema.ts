import { z } from 'zod';
import { isHttpUrl } from '../common/text.js';
import { brandingSchema } from './branding.js';
import { clientSectionSchemas } from './clients.js';
import {
  integerSchema,
  isNonLoopbackPlainHttp,
  zodRefinementFromIssueFinder,
  nonEmptyStringSchema,
  type ConfigLoadContext,
} from './fields.js';
import { gateWithSitesSchema } from './gate.js';
import { signingKeysSchema } from './keys.js';
import { operationsSettingSchemas } from './operations.js';
import { receiptsConfigSchema } from './receipts.js';
import { storageQuotasSchema, storeSchema } from './store.js';
import { trustSectionSchemas } from './trust.js';
import { walletConfigSchema } from './wallet.js';

function findIssuerUrlIssue(issuer: string): string | undefined {
  if (!isHttpUrl(issuer)) return 'must be an https URL';
  const url = new URL(issuer);
  if (isNonLoopbackPlainHttp(issuer)) return 'must be https; http is allowed only on loopback';
  if (/[?#]/.test(issuer) || url.username || url.password) return 'must have no query, fragment or user name';
  if (!/^(\/[\w.~-]+)*\/?$/.test(url.pathname)) return 'may have only letters, digits and . _ ~ - in its path';
  // The issuer URL must be in normalised form, because apps compare it with the `iss` claim as a string.
  return [issuer, `${issuer}/`].includes(url.href) ? undefined : `must be written as ${url.href.replace(/\/$/, '')}`;
}

const DAY_SECONDS = 86_400;

/** The schemas of all top-level configuration keys. */
export const configSectionSchemas = (loadContext: ConfigLoadContext) => ({
  issuer: nonEmptyStringSchema()
    .superRefine(zodRefinementFromIssueFinder(findIssuerUrlIssue))
    .describe(
      "The gateway's public URL, which may include a path. Endpoint URLs and cookie paths are derived from it.",
    ),
  listen: z
    .strictObject({
      host: nonEmptyStringSchema()
        .default('127.0.0.1')
        .describe('The address on which the gateway listens. Use `0.0.0.0` in a container.'),
      port: integerSchema(0, 65_535).default(8080).describe('The port on which the gateway listens.'),
    })
    .prefault({})
    .describe('Where the gateway serves plain HTTP. A reverse proxy in front of it must provide TLS.'),
  store: storeSchema(loadContext),
  storeBudget: storageQuotasSchema,
  signingKeys: signingKeysSchema(loadContext),
  ...trustSectionSchemas(loadContext),
  wallet: walletConfigSchema(loadContext),
  ...clientSectionSchemas(loadContext),
  session: z
    .strictObject({
      lifetimeSeconds: integerSchema(1, 90 * DAY_SECONDS)
        .default(8 * 3600)
        .describe('The maximum lifetime of a session, counted from the login. Refreshing tokens does not extend it.'),
      accessTokenSeconds: integerSchema(1, DAY_SECONDS)
        .default(600)
        .describe('The lifetime of access tokens and ID tokens.'),
      recheckSeconds: integerSchema(0, DAY_SECONDS)
        .default(60)
        .describe(
          "The revalidation interval: once the gateway has fetched a list that revokes a mandate, the mandate's sessions end within this time.",
        ),
      graceSeconds: integerSchema(0, DAY_SECONDS)
        .optional()
        .describe(
          'How much longer a session stays usable when it cannot be revalidated because a status list or other revocation source is unreachable. The default is `recheckSeconds`.',
        ),
      refreshGraceSeconds: integerSchema(0, 300)
        .default(30)
        .describe(
          'For how long a used refresh token may be presented again, and returns the same new refresh token. Applies to clients that authenticate or use DPoP.',
        ),
      domeRefreshGraceSeconds: integerSchema(0, 300)
        .optional()
        .describe('Overrides `refreshGraceSeconds` for clients with the `dome` profile that authenticate.'),
    })
    .transform((session) => ({
      ...session,
      domeRefreshGraceSeconds: session.domeRefreshGraceSeconds ?? session.refreshGraceSeconds,
    }))
    .prefault({})
    .describe('The lifetimes of sessions and tokens, and the revalidation of sessions.'),
  receipts: receiptsConfigSchema(loadContext),
  gate: gateWithSitesSchema(loadContext),
  branding: brandingSchema(loadContext),
  ...operationsSettingSchemas(),
});

type ConfigSchema = z.ZodObject<ReturnType<typeof configSectionSchemas>>;

/**
 * A validated configuration, with defaults applied and referenced files loaded. Only `loadConfig` and `parseConfig`
 * create one.
 *
 * @example
 * ```ts
 * const config: Config = loadConfig('config.yaml').config;
 * console.log(config.issuer, config.listen.port);
 * ```
 */
export type Config = z.output<ConfigSchema>;

/**
 * A configuration before validation, with the same structure as the YAML file.
 *
 * @example
 * ```ts
 * const settings: Settings = { issuer: 'https://login.example.org', trust: { euLists: true } };
 * const config = parseConfig(settings);
 * ```
 */
export type Settings = Partial<z.input<ConfigSchema>> & { issuer: string };
