import { z } from 'zod';
import { isHttpUrl } from '../common/text.js';
import { brandingSchema } from './branding.js';
import { clientSections } from './clients.js';
import { integerSchema, isPlainHttp, refineByMessage, nonEmptyString, type LoadContext } from './fields.js';
import { gateSection } from './gate.js';
import { signingKeysSchema } from './keys.js';
import { operationsFields } from './operations.js';
import { receiptsSchema } from './receipts.js';
import { storeBudgetSchema, storeSchema } from './store.js';
import { trustSections } from './trust.js';
import { walletSchema } from './wallet.js';

function findIssuerUrlIssue(issuer: string): string | undefined {
  if (!isHttpUrl(issuer)) return 'must be an https URL';
  const url = new URL(issuer);
  if (isPlainHttp(issuer)) return 'must be https; http is allowed only on loopback';
  if (/[?#]/.test(issuer) || url.username || url.password) return 'must have no query, fragment or user name';
  if (!/^(\/[\w.~-]+)*\/?$/.test(url.pathname)) return 'may have only letters, digits and . _ ~ - in its path';
  // Apps compare it with `iss` as text.
  return [issuer, `${issuer}/`].includes(url.href) ? undefined : `must be written as ${url.href.replace(/\/$/, '')}`;
}

const DAY_SECONDS = 86_400;

/** Every top-level key of a configuration. */
export const configSections = (place: LoadContext) => ({
  issuer: nonEmptyString()
    .superRefine(refineByMessage(findIssuerUrlIssue))
    .describe(
      "The gateway's public address, with a path if need be. Endpoints' URLs and cookies' paths are built on it.",
    ),
  listen: z
    .strictObject({
      host: nonEmptyString().default('127.0.0.1').describe('The address to listen on; `0.0.0.0` in a container.'),
      port: integerSchema(0, 65_535).default(8080).describe('The port.'),
    })
    .prefault({})
    .describe('Where plain HTTP is served; a proxy in front provides TLS.'),
  store: storeSchema(place),
  storeBudget: storeBudgetSchema,
  signingKeys: signingKeysSchema(place),
  ...trustSections(place),
  wallet: walletSchema(place),
  ...clientSections(place),
  session: z
    .strictObject({
      lifetimeSeconds: integerSchema(1, 90 * DAY_SECONDS)
        .default(8 * 3600)
        .describe('From login to the end of a session, however often it is refreshed.'),
      accessTokenSeconds: integerSchema(1, DAY_SECONDS).default(600).describe('The life of access and ID tokens.'),
      recheckSeconds: integerSchema(0, DAY_SECONDS)
        .default(60)
        .describe('The longest that a session goes on after a list that the gateway holds has withdrawn its mandate.'),
      graceSeconds: integerSchema(0, DAY_SECONDS)
        .optional()
        .describe(
          'How much longer a session is served while a source of its mandate is down; by default `recheckSeconds`.',
        ),
      refreshGraceSeconds: integerSchema(0, 300)
        .default(30)
        .describe(
          'How long a used refresh token gives the same successor again, to a client that authenticates or uses DPoP.',
        ),
      domeRefreshGraceSeconds: integerSchema(0, 300)
        .optional()
        .describe('Takes the place of `refreshGraceSeconds` for `dome` clients that authenticate.'),
    })
    .transform((given) => ({
      ...given,
      domeRefreshGraceSeconds: given.domeRefreshGraceSeconds ?? given.refreshGraceSeconds,
    }))
    .prefault({})
    .describe('Sessions and their tokens.'),
  receipts: receiptsSchema(place),
  gate: gateSection(place),
  branding: brandingSchema(place),
  ...operationsFields(),
});

type ConfigSchema = z.ZodObject<ReturnType<typeof configSections>>;

/** A checked configuration, with its files read. Only `loadConfig` and `parseConfig` make one. */
export type Config = z.output<ConfigSchema>;

/** A configuration as it is written. */
export type Settings = Partial<z.input<ConfigSchema>> & { issuer: string };
