import { z } from 'zod';
import type { JsonObject } from '../common/json.js';
import type { AudienceAndExtraTypeOptions } from '../credential/options.js';
import { resolveDidToKey } from '../did/index.js';
import type { Certificate } from '../pki/certificate.js';
import { certificateFilesSchema } from './certificate-trust.js';
import { readRawConfigFile } from './document.js';
import {
  httpUrlSchema,
  nonEmptyStringSchema,
  zodRefinementFromThrowingCheck,
  type ConfigLoadContext,
} from './fields.js';
import { ConfigError } from './finding.js';
import { signingKeysSchema } from './keys.js';
import { loadConfigFileWithParser, parseConfigObjectWithParser, type ConfigParser } from './load.js';
import { parseConfigSections } from './sections.js';
import type { TrustConfig } from './trust.js';

export const receiptsConfigSchema = (loadContext: ConfigLoadContext) =>
  z
    .strictObject({
      timestampUrl: httpUrlSchema()
        .optional()
        .describe(
          'The URL of an RFC 3161 time-stamp authority. Each receipt is time-stamped when it is first fetched.',
        ),
      timestampRoots: certificateFilesSchema(loadContext)
        .prefault([])
        .describe('The root certificates of the time-stamp authorities that the `receipt` command trusts.'),
    })
    .prefault({})
    .describe(
      'Settings for the signed receipts that are issued for approvals, and for logins with the scope `receipt`.',
    );

/**
 * Summarises the trust configuration for inclusion in a receipt. Apps receive receipts, so the summary omits file
 * paths, URLs and the entries of the operator's lists.
 */
export function summarizeTrustForReceipt(trust: TrustConfig['trust'] & AudienceAndExtraTypeOptions): JsonObject {
  const { anchors, euLists, revocation, status, attesters, representationPolicies, defaultDomain } = trust;
  return {
    anchors: anchors.map(({ fingerprint }) => fingerprint),
    euLists: euLists && {
      countries: euLists.countries,
      graceDays: euLists.graceDays,
      requireQscd: euLists.requireQscd,
    },
    revocation,
    status,
    attesters: attesters.map(({ organization, functions }) => ({ organization, functions })),
    representationPolicies,
    defaultDomain,
    powerExtensions: trust.powerExtensions,
    withheldClaims: trust.withheldClaims,
    extraTypes: trust.extraTypes,
    gzipStatusListIssuers: trust.gzipStatusListIssuers,
    revokedCredentials: trust.revokedCredentials !== undefined,
    participants: trust.participants !== undefined,
  };
}

/** Creates a configuration parser that validates some top-level keys and ignores the others. */
const createPartialConfigParser =
  <Shape extends Record<string, z.ZodType>>(
    createShape: (loadContext: ConfigLoadContext) => Shape,
  ): ConfigParser<z.output<z.ZodObject<Shape>>> =>
  (values, loadContext) => {
    const { sections, issues } = parseConfigSections(createShape(loadContext), values);
    return { config: sections as z.output<z.ZodObject<Shape>>, issues };
  };

/**
 * Loads `receipts.timestampRoots`. `timestampUrl` is not validated, because it may come from an environment variable
 * that is set only where the gateway runs.
 */
export const loadTimestampRoots = (file: string): Certificate[] =>
  loadConfigFileWithParser(
    createPartialConfigParser((loadContext) => ({
      receipts: receiptsConfigSchema(loadContext)
        .unwrap()
        .extend({ timestampUrl: z.unknown().optional() })
        .prefault({}),
    })),
    file,
    ([section, key]) => section === 'receipts' && key !== 'timestampUrl',
  ).config.receipts.timestampRoots;

/**
 * Returns the did:key identifiers of the ES256 keys in `signingKeys`. Someone who verifies receipts may not have the
 * gateway's private keys, so unreadable keys give an empty list, unless `needed` is true and the file sets
 * `signingKeys`.
 */
export function loadReceiptSignerDids(file: string, { needed }: { needed: boolean }): string[] {
  try {
    const { config } = loadConfigFileWithParser(
      createPartialConfigParser((loadContext) => ({ signingKeys: signingKeysSchema(loadContext) })),
      file,
      ['signingKeys'],
    );
    return config.signingKeys.filter(({ alg }) => alg === 'ES256').map(({ kid }) => kid);
  } catch (error) {
    if (!(error instanceof ConfigError) || (needed && 'signingKeys' in readRawConfigFile(file).values)) throw error;
    return [];
  }
}

/** Validates the receipt-specific options of the library's receipt verification function. */
export const parseReceiptVerificationOptions = (options: object, loadContext: Partial<ConfigLoadContext>) =>
  parseConfigObjectWithParser(
    createPartialConfigParser((context) => ({
      sealedBy: z
        .array(nonEmptyStringSchema().superRefine(zodRefinementFromThrowingCheck(resolveDidToKey)))
        .default([]),
      timestampRoots: certificateFilesSchema(context).prefault([]),
      operator: nonEmptyStringSchema().optional(),
    })),
    options,
    loadContext,
  );
