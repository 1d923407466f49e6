import { z } from 'zod';
import { isObject } from '../common/json.js';
import { isHttpUrl } from '../common/text.js';
import {
  PARTICIPANT_LIST_FORMAT,
  REVOKED_CREDENTIALS_LIST_FORMAT,
  type OperatorIdListFormat,
} from '../credential/operator-lists/formats.js';
import {
  WITHHELD_CLAIMS_MODES,
  type CredentialTrustOptions,
  type OperatorIdListOptions,
  type ParticipantListOptions,
} from '../credential/options.js';
import { isStandardPowerField } from '../credential/read/powers.js';
import type { Attester } from '../mandate/model.js';
import { stripDidElsiPrefix } from '../mandate/taxonomy.js';
import {
  httpUrlSchema,
  integerSchema,
  nonEmptyStringSchema,
  fileOrUrlSchema,
  revocationStrictnessSchema,
  type ConfigLoadContext,
} from './fields.js';

// Spain's certificate policy OIDs for the representative of a legal person, and for the representative of an entity
// without legal personality.
const LEGAL_REPRESENTATIVE_POLICY_OIDS = ['2.16.724.1.3.5.8', '2.16.724.1.3.5.9'];
const ISSUER_REGISTRY_URL_PATTERN = /^https?:\/\/.*\/v\d+\/issuers(\/|\/\{did\})?$/i;

type AttesterSetting = string | { organization: string; serialNumbers?: string[]; functions?: string[] };

/** A list of ids as configured: the path or URL of a document, an array of ids, or an object that combines them. */
type IdListSetting<More = object> =
  string | string[] | ({ ids?: string[]; sources?: string[]; file?: string; url?: string } & More);
type ParticipantsSetting = IdListSetting<{ registry?: string }>;

const organizationIdSchema = (): z.ZodType<string, string> => nonEmptyStringSchema().transform(stripDidElsiPrefix);

function attesterSchema(): z.ZodType<Attester, AttesterSetting> {
  return z.preprocess(
    (entry: AttesterSetting) => (typeof entry === 'string' ? { organization: entry } : entry),
    z.strictObject({
      organization: organizationIdSchema().describe(
        "The attester's organizationIdentifier. An attester that needs no other setting can be written as just this id.",
      ),
      serialNumbers: z
        .array(nonEmptyStringSchema())
        .default([])
        .describe(
          "The subject `serialNumber` values of the attester's staff who may attest mandates with their personal certificates.",
        ),
      functions: z
        .array(nonEmptyStringSchema())
        .optional()
        .describe('Limits the attester to powers with the listed functions. If omitted, it may attest any function.'),
    }),
  );
}

/**
 * Expands a list setting's shorthand to its object form before validation, so that each error is reported once and with
 * its real cause. A string names a document. An array holds ids, except for the entries that `isDocument` recognises as
 * file names or URLs.
 */
function expandIdListShorthand(setting: unknown, isDocument: (entry: string) => boolean): unknown {
  if (typeof setting === 'string') return { sources: [setting] };
  if (!Array.isArray(setting)) return setting;
  const entries = (setting as unknown[]).filter((entry) => entry !== null);
  const namesDocument = (entry: unknown): boolean => typeof entry === 'string' && isDocument(entry.trim());
  return { ids: entries.filter((entry) => !namesDocument(entry)), sources: entries.filter(namesDocument) };
}

interface ExpandedIdListSetting extends OperatorIdListOptions {
  file?: OperatorIdListOptions['sources'][number] | undefined;
  url?: string | undefined;
}

function idListSettingSchemas(
  loadContext: ConfigLoadContext,
  format: OperatorIdListFormat,
): { [K in keyof ExpandedIdListSetting]-?: z.ZodType<ExpandedIdListSetting[K]> } {
  const document = fileOrUrlSchema(loadContext, format.parse);
  return {
    ids: z.array(nonEmptyStringSchema()).default([]).describe('Ids listed directly in the configuration.'),
    sources: z
      .array(document)
      .default([])
      .describe('Files or URLs that list more ids. They are reloaded while the gateway runs.'),
    file: document.optional().describe('A single file that lists more ids; a shorthand for `sources`.'),
    url: httpUrlSchema().optional().describe('A single URL that lists more ids; a shorthand for `sources`.'),
  };
}

const toOperatorListOptions = ({ ids, sources, file, url }: ExpandedIdListSetting): OperatorIdListOptions => ({
  ids,
  sources: [...sources, ...(file ? [file] : []), ...(url ? [{ url }] : [])],
});

function revokedCredentialsSchema(loadContext: ConfigLoadContext): z.ZodType<OperatorIdListOptions, IdListSetting> {
  // A credential id may itself be a URL, so in an array of revoked credentials only an entry that ends in .yaml or .yml
  // is treated as a document.
  return z.preprocess(
    (setting: IdListSetting) => expandIdListShorthand(setting, (entry) => /\.ya?ml$/i.test(entry)),
    z.strictObject(idListSettingSchemas(loadContext, REVOKED_CREDENTIALS_LIST_FORMAT)).transform(toOperatorListOptions),
  );
}

function toRegistryIssuersUrl(registry: string): string {
  const location = registry.replace(/(\/|\/\{did\})$/, '');
  return ISSUER_REGISTRY_URL_PATTERN.test(location) ? location : `${location.replace(/\/v4$/, '')}/v4/issuers`;
}

function participantsSchema(loadContext: ConfigLoadContext): z.ZodType<ParticipantListOptions, ParticipantsSetting> {
  const expand = (setting: ParticipantsSetting): unknown => {
    const location = isObject(setting) && Object.keys(setting).length === 1 ? setting.url : setting;
    if (typeof location === 'string' && ISSUER_REGISTRY_URL_PATTERN.test(location.trim())) {
      return { registry: location };
    }
    return expandIdListShorthand(setting, (entry) => isHttpUrl(entry) || /\.(ya?ml|json)$/i.test(entry));
  };
  const registry = httpUrlSchema()
    .transform(toRegistryIssuersUrl)
    .optional()
    .describe(
      'The URL of an EBSI-style trusted issuers registry. The gateway looks up each organisation at /v4/issuers/{did}.',
    );
  return z.preprocess(
    expand,
    z
      .strictObject({ ...idListSettingSchemas(loadContext, PARTICIPANT_LIST_FORMAT), registry })
      .transform((setting) => ({ ...toOperatorListOptions(setting), registry: setting.registry })),
  );
}

type TrustOptionsWithAllFields = Required<CredentialTrustOptions>;
type TrustSettingSchemaWithDefault<
  Key extends keyof TrustOptionsWithAllFields,
  Input = TrustOptionsWithAllFields[Key],
> = z.ZodDefault<z.ZodType<TrustOptionsWithAllFields[Key], Input>>;

interface CredentialTrustSchemas {
  status: TrustSettingSchemaWithDefault<'status'>;
  attesters: TrustSettingSchemaWithDefault<'attesters', AttesterSetting[]>;
  representationPolicies: TrustSettingSchemaWithDefault<'representationPolicies'>;
  participants: z.ZodOptional<z.ZodType<ParticipantListOptions, ParticipantsSetting>>;
  revokedCredentials: z.ZodOptional<z.ZodType<OperatorIdListOptions, IdListSetting>>;
  withheldClaims: TrustSettingSchemaWithDefault<'withheldClaims'>;
  defaultDomain: z.ZodOptional<z.ZodString>;
  powerExtensions: TrustSettingSchemaWithDefault<'powerExtensions'>;
  gzipStatusListIssuers: TrustSettingSchemaWithDefault<'gzipStatusListIssuers'>;
  statusCacheSeconds: TrustSettingSchemaWithDefault<'statusCacheSeconds'>;
}

/** The settings under `trust` that concern credentials rather than certificates. */
export function credentialTrustSchemas(loadContext: ConfigLoadContext): CredentialTrustSchemas {
  return {
    status: (
      revocationStrictnessSchema() as z.ZodType<
        TrustOptionsWithAllFields['status'],
        TrustOptionsWithAllFields['status']
      >
    )
      .default('require')
      .describe(
        "What happens when a credential's status list cannot be obtained: `require` rejects the credential, and `best-effort` accepts it with a warning. `off` never checks the status.",
      ),
    attesters: z
      .array(attesterSchema())
      .default([])
      .describe(
        'Third parties that may sign mandates on behalf of other organisations. Each entry is an organisation id, or an object with further settings.',
      ),
    representationPolicies: z
      .array(nonEmptyStringSchema().regex(/^[0-2](\.\d+)+$/, 'must be an OID, such as 2.16.724.1.3.5.8'))
      .default(LEGAL_REPRESENTATIVE_POLICY_OIDS)
      .describe(
        "The certificate policy OIDs which show that a certificate's subject is the organisation's legal representative.",
      ),
    participants: participantsSchema(loadContext)
      .optional()
      .describe(
        "The organisations that count as participants: a list of ids, a file or URL in DOME's trustedIssuers format, or an object that combines them.",
      ),
    revokedCredentials: revokedCredentialsSchema(loadContext)
      .optional()
      .describe(
        "The credentials that the operator has revoked: a list of ids, a file or URL in DOME's revoked_credentials format, or an object that combines them.",
      ),
    withheldClaims: (
      z.enum(WITHHELD_CLAIMS_MODES) as z.ZodType<
        TrustOptionsWithAllFields['withheldClaims'],
        TrustOptionsWithAllFields['withheldClaims']
      >
    )
      .default('standard')
      .describe(
        'When an SD-JWT may contain undisclosed claims or decoy digests: if none could hide its expiry or status (`standard`), if its `exp` is visible (`allow`), only inside `mandatee` (`refuse`), or never (`refuse-all`).',
      ),
    defaultDomain: nonEmptyStringSchema()
      .optional()
      .describe('The domain assumed for a power of type `Domain` that does not state one.'),
    powerExtensions: z
      .array(
        nonEmptyStringSchema().refine((member) => !isStandardPowerField(member), 'is a standard member of a power'),
      )
      .default([])
      .describe(
        'Extra fields of a power, such as `maxAmount`, that your apps enforce themselves. A power with any other unknown field grants nothing.',
      ),
    gzipStatusListIssuers: z
      .array(organizationIdSchema())
      .default([])
      .describe(
        "The organisation ids of issuers whose token status lists use gzip and put the most significant bit first, as DOME's issuer does.",
      ),
    statusCacheSeconds: (integerSchema(0, 86_400) as z.ZodType<number, number>)
      .default(60)
      .describe(
        'The maximum time for which a status list, the list of revoked credentials or the participant list is cached, even if the list states a longer lifetime.',
      ),
  };
}
