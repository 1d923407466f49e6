import { z } from 'zod';
import type { JsonObject } from '../common/json.js';
import type { RelyingPartyOptions } from '../credential/options.js';
import { resolveDidToKey } from '../did/index.js';
import type { Certificate } from '../pki/certificate.js';
import { certificateFilesSchema } from './certificate-trust.js';
import { readConfigDocument } from './document.js';
import { httpUrlSchema, nonEmptyString, refineByThrowing, type LoadContext } from './fields.js';
import { ConfigError } from './finding.js';
import { signingKeysSchema } from './keys.js';
import { loadWithParser, parseWithParser, type ConfigParser } from './load.js';
import { parseSections } from './sections.js';
import type { TrustConfig } from './trust.js';

export const receiptsSchema = (place: LoadContext) =>
  z
    .strictObject({
      timestampUrl: httpUrlSchema()
        .optional()
        .describe('An RFC 3161 authority that stamps each receipt when it is first fetched.'),
      timestampRoots: certificateFilesSchema(place)
        .prefault([])
        .describe('For the `receipt` command: the roots of the time-stamp authorities to believe.'),
    })
    .prefault({})
    .describe('The receipts of approvals, and of logins with the scope `receipt`.');

/** The settings as a receipt states them. An app gets it, so it has no path, address or entry of the operator's lists. */
export function summarizeTrustForReceipt(trust: TrustConfig['trust'] & RelyingPartyOptions): JsonObject {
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

/** A parser for some top-level keys, which passes over the others. */
const createSectionsParser =
  <Shape extends Record<string, z.ZodType>>(
    shapeAt: (place: LoadContext) => Shape,
  ): ConfigParser<z.output<z.ZodObject<Shape>>> =>
  (values, place) => {
    const { sections, faults } = parseSections(shapeAt(place), values);
    return { config: sections as z.output<z.ZodObject<Shape>>, faults };
  };

/** The authority's address may come from a variable that only the gateway has. */
export const loadTimestampRoots = (file: string): Certificate[] =>
  loadWithParser(
    createSectionsParser((place) => ({
      receipts: receiptsSchema(place).unwrap().extend({ timestampUrl: z.unknown().optional() }).prefault({}),
    })),
    file,
    ([section, key]) => section === 'receipts' && key !== 'timestampUrl',
  ).config.receipts.timestampRoots;

/** The did:keys of `signingKeys`. Whoever checks receipts need not have the gateway's private keys at hand. */
export function loadReceiptSignerDids(file: string, { needed }: { needed: boolean }): string[] {
  try {
    const { config } = loadWithParser(
      createSectionsParser((place) => ({ signingKeys: signingKeysSchema(place) })),
      file,
      ['signingKeys'],
    );
    return config.signingKeys.filter(({ alg }) => alg === 'ES256').map(({ kid }) => kid);
  } catch (error) {
    if (!(error instanceof ConfigError) || (needed && 'signingKeys' in readConfigDocument(file).values)) throw error;
    return [];
  }
}

/** The library function's own options. */
export const parseReceiptSettings = (options: object, place: Partial<LoadContext>) =>
  parseWithParser(
    createSectionsParser((at) => ({
      sealedBy: z.array(nonEmptyString().superRefine(refineByThrowing(resolveDidToKey))).default([]),
      timestampRoots: certificateFilesSchema(at).prefault([]),
      operator: nonEmptyString().optional(),
    })),
    options,
    place,
  );
