import { z } from 'zod';
import type { JsonObject } from '../common/json.js';
import type { RelyingParty } from '../credential/options.js';
import { keyOfDid } from '../did/index.js';
import type { Certificate } from '../pki/certificate.js';
import { certificates } from './certificate-trust.js';
import { readDocument } from './document.js';
import { httpUrl, name, usableBy, type Place } from './fields.js';
import { ConfigError } from './finding.js';
import { signingKeysSchema } from './keys.js';
import { loadWith, parseWith, type Parser } from './load.js';
import { parseSections } from './sections.js';
import type { TrustConfig } from './trust.js';

export const receiptsSchema = (place: Place) =>
  z
    .strictObject({
      timestampUrl: httpUrl()
        .optional()
        .describe('An RFC 3161 authority that stamps each receipt when it is first fetched.'),
      timestampRoots: certificates(place)
        .prefault([])
        .describe('For the `receipt` command: the roots of the time-stamp authorities to believe.'),
    })
    .prefault({})
    .describe('The receipts of approvals, and of logins with the scope `receipt`.');

/** The settings as a receipt states them. An app gets it, so it has no path, address or entry of the operator's lists. */
export function statedTrust(trust: TrustConfig['trust'] & RelyingParty): JsonObject {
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
const only =
  <Shape extends Record<string, z.ZodType>>(shapeAt: (place: Place) => Shape): Parser<z.output<z.ZodObject<Shape>>> =>
  (values, place) => {
    const { sections, faults } = parseSections(shapeAt(place), values);
    return { config: sections as z.output<z.ZodObject<Shape>>, faults };
  };

/** The authority's address may come from a variable that only the gateway has. */
export const loadTimestampRoots = (file: string): Certificate[] =>
  loadWith(
    only((place) => ({
      receipts: receiptsSchema(place).unwrap().extend({ timestampUrl: z.unknown().optional() }).prefault({}),
    })),
    file,
    ([section, key]) => section === 'receipts' && key !== 'timestampUrl',
  ).config.receipts.timestampRoots;

/** The did:keys of `signingKeys`. Whoever checks receipts need not have the gateway's private keys at hand. */
export function loadSealingKeys(file: string, { needed }: { needed: boolean }): string[] {
  try {
    const { config } = loadWith(
      only((place) => ({ signingKeys: signingKeysSchema(place) })),
      file,
      ['signingKeys'],
    );
    return config.signingKeys.filter(({ alg }) => alg === 'ES256').map(({ kid }) => kid);
  } catch (error) {
    if (!(error instanceof ConfigError) || (needed && 'signingKeys' in readDocument(file).values)) throw error;
    return [];
  }
}

/** The library function's own options. */
export const parseReceiptSettings = (options: object, place: Partial<Place>) =>
  parseWith(
    only((at) => ({
      sealedBy: z.array(name().superRefine(usableBy(keyOfDid))).default([]),
      timestampRoots: certificates(at).prefault([]),
      operator: name().optional(),
    })),
    options,
    place,
  );
