import { z } from 'zod';
import { isObject } from '../common/json.js';
import { isHttpUrl } from '../common/text.js';
import {
  PARTICIPANTS_FORMAT,
  REVOKED_CREDENTIALS_FORMAT,
  type OperatorListFormat,
} from '../credential/operator-lists/formats.js';
import {
  WITHHELD_CLAIMS_MODES,
  type CredentialTrustOptions,
  type OperatorListOptions,
  type ParticipantListOptions,
} from '../credential/options.js';
import { isStandardMember } from '../credential/read/powers.js';
import type { Attester } from '../mandate/model.js';
import { stripDidElsiPrefix } from '../mandate/taxonomy.js';
import {
  httpUrlSchema,
  integerSchema,
  nonEmptyString,
  fileOrUrlSchema,
  strictnessSchema,
  type LoadContext,
} from './fields.js';

// Spain's policies for the representative of a legal person, and of an entity without legal personality.
const REPRESENTATION_POLICIES = ['2.16.724.1.3.5.8', '2.16.724.1.3.5.9'];
const ISSUER_REGISTRY_URL_PATTERN = /^https?:\/\/.*\/v\d+\/issuers(\/|\/\{did\})?$/i;

type AttesterSetting = string | { organization: string; serialNumbers?: string[]; functions?: string[] };

/** A document's path or URL, a list of ids, or the long form. */
type ListSetting<More = object> =
  string | string[] | ({ ids?: string[]; sources?: string[]; file?: string; url?: string } & More);
type ParticipantsSetting = ListSetting<{ registry?: string }>;

const organizationIdSchema = (): z.ZodType<string, string> => nonEmptyString().transform(stripDidElsiPrefix);

function attesterSchema(): z.ZodType<Attester, AttesterSetting> {
  return z.preprocess(
    (entry: AttesterSetting) => (typeof entry === 'string' ? { organization: entry } : entry),
    z.strictObject({
      organization: organizationIdSchema().describe(
        "The attester's organizationIdentifier; alone, it may stand for the entry.",
      ),
      serialNumbers: z
        .array(nonEmptyString())
        .default([])
        .describe('Serial numbers of staff who may attest with their own certificates.'),
      functions: z
        .array(nonEmptyString())
        .optional()
        .describe('The only functions that it may attest; without the list, any.'),
    }),
  );
}

/**
 * Writes the short forms of a list as the long one, so that a fault is reported once and by its cause. A string names
 * a document. An array holds ids, among which `isDocument` tells the documents.
 */
function expandListShorthand(given: unknown, isDocument: (entry: string) => boolean): unknown {
  if (typeof given === 'string') return { sources: [given] };
  if (!Array.isArray(given)) return given;
  const entries = (given as unknown[]).filter((entry) => entry !== null);
  const named = (entry: unknown): boolean => typeof entry === 'string' && isDocument(entry.trim());
  return { ids: entries.filter((entry) => !named(entry)), sources: entries.filter(named) };
}

interface ExpandedListSetting extends OperatorListOptions {
  file?: OperatorListOptions['sources'][number] | undefined;
  url?: string | undefined;
}

function idListFields(
  place: LoadContext,
  format: OperatorListFormat,
): { [K in keyof ExpandedListSetting]-?: z.ZodType<ExpandedListSetting[K]> } {
  const document = fileOrUrlSchema(place, format.parse);
  return {
    ids: z.array(nonEmptyString()).default([]).describe('Ids, written here.'),
    sources: z.array(document).default([]).describe('Files or URLs that hold more; they are read again while running.'),
    file: document.optional().describe('One such file.'),
    url: httpUrlSchema().optional().describe('One such URL.'),
  };
}

const toIdList = ({ ids, sources, file, url }: ExpandedListSetting): OperatorListOptions => ({
  ids,
  sources: [...sources, ...(file ? [file] : []), ...(url ? [{ url }] : [])],
});

function revokedCredentialsSchema(place: LoadContext): z.ZodType<OperatorListOptions, ListSetting> {
  // A credential's id may be a URL, so in an array only a YAML file's name is taken for a document.
  return z.preprocess(
    (given: ListSetting) => expandListShorthand(given, (entry) => /\.ya?ml$/i.test(entry)),
    z.strictObject(idListFields(place, REVOKED_CREDENTIALS_FORMAT)).transform(toIdList),
  );
}

function toRegistryIssuersUrl(registry: string): string {
  const address = registry.replace(/(\/|\/\{did\})$/, '');
  return ISSUER_REGISTRY_URL_PATTERN.test(address) ? address : `${address.replace(/\/v4$/, '')}/v4/issuers`;
}

function participantsSchema(place: LoadContext): z.ZodType<ParticipantListOptions, ParticipantsSetting> {
  const expand = (given: ParticipantsSetting): unknown => {
    const address = isObject(given) && Object.keys(given).length === 1 ? given.url : given;
    if (typeof address === 'string' && ISSUER_REGISTRY_URL_PATTERN.test(address.trim())) return { registry: address };
    return expandListShorthand(given, (entry) => isHttpUrl(entry) || /\.(ya?ml|json)$/i.test(entry));
  };
  const registry = httpUrlSchema()
    .transform(toRegistryIssuersUrl)
    .optional()
    .describe('An EBSI-style registry, asked at /v4/issuers/{did} for each organisation.');
  return z.preprocess(
    expand,
    z
      .strictObject({ ...idListFields(place, PARTICIPANTS_FORMAT), registry })
      .transform((given) => ({ ...toIdList(given), registry: given.registry })),
  );
}

type RequiredTrustOptions = Required<CredentialTrustOptions>;
type SchemaWithDefault<Key extends keyof RequiredTrustOptions, Input = RequiredTrustOptions[Key]> = z.ZodDefault<
  z.ZodType<RequiredTrustOptions[Key], Input>
>;

interface CredentialTrustFields {
  status: SchemaWithDefault<'status'>;
  attesters: SchemaWithDefault<'attesters', AttesterSetting[]>;
  representationPolicies: SchemaWithDefault<'representationPolicies'>;
  participants: z.ZodOptional<z.ZodType<ParticipantListOptions, ParticipantsSetting>>;
  revokedCredentials: z.ZodOptional<z.ZodType<OperatorListOptions, ListSetting>>;
  withheldClaims: SchemaWithDefault<'withheldClaims'>;
  defaultDomain: z.ZodOptional<z.ZodString>;
  powerExtensions: SchemaWithDefault<'powerExtensions'>;
  gzipStatusListIssuers: SchemaWithDefault<'gzipStatusListIssuers'>;
  statusCacheSeconds: SchemaWithDefault<'statusCacheSeconds'>;
}

/** The keys of `trust` that concern credentials rather than certificates. */
export function credentialTrustFields(place: LoadContext): CredentialTrustFields {
  return {
    status: (strictnessSchema() as z.ZodType<RequiredTrustOptions['status'], RequiredTrustOptions['status']>)
      .default('require')
      .describe(
        'Whether a credential whose status cannot be had is refused, accepted with a warning, or never asked about.',
      ),
    attesters: z
      .array(attesterSchema())
      .default([])
      .describe('Third parties that may vouch for mandates of other organisations: ids, or objects that say more.'),
    representationPolicies: z
      .array(nonEmptyString().regex(/^[0-2](\.\d+)+$/, 'must be an OID, such as 2.16.724.1.3.5.8'))
      .default(REPRESENTATION_POLICIES)
      .describe("Certificate policies that mark their subject as the organisation's legal representative."),
    participants: participantsSchema(place)
      .optional()
      .describe(
        "The onboarded organisations: a list of ids, a file or URL in DOME's trustedIssuers format, or an object.",
      ),
    revokedCredentials: revokedCredentialsSchema(place)
      .optional()
      .describe(
        "Credentials to refuse: a list of ids, a file or URL in DOME's revoked_credentials format, or an object.",
      ),
    withheldClaims: (
      z.enum(WITHHELD_CLAIMS_MODES) as z.ZodType<
        RequiredTrustOptions['withheldClaims'],
        RequiredTrustOptions['withheldClaims']
      >
    )
      .default('standard')
      .describe(
        'When an SD-JWT may have decoys or withheld claims: if none can hide its end or its status (`standard`), if `exp` is in the clear (`allow`), only in `mandatee` (`refuse`), or never (`refuse-all`).',
      ),
    defaultDomain: nonEmptyString().optional().describe('The domain of a Domain power that names none.'),
    powerExtensions: z
      .array(nonEmptyString().refine((member) => !isStandardMember(member), 'is a standard member of a power'))
      .default([])
      .describe(
        'Members of a power, such as `maxAmount`, that your apps enforce themselves. A power with any other unknown member grants nothing.',
      ),
    gzipStatusListIssuers: z
      .array(organizationIdSchema())
      .default([])
      .describe("Issuers whose token status lists are gzip with the high bit first, as DOME's issuer writes them."),
    statusCacheSeconds: (integerSchema(0, 86_400) as z.ZodType<number, number>)
      .default(60)
      .describe('The longest that a status, revocation or participant list is kept, whatever lifetime it states.'),
  };
}
