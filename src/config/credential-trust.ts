import { z } from 'zod';
import { isObject } from '../common/json.js';
import { isHttpUrl } from '../common/text.js';
import { PARTICIPANTS, REVOKED_CREDENTIALS, type ListFormat } from '../credential/operator-lists/formats.js';
import { WITHHELD_CLAIMS, type CredentialTrustOptions, type IdList, type Participants } from '../credential/options.js';
import { isStandardMember } from '../credential/read/powers.js';
import type { Attester } from '../mandate/model.js';
import { organizationId } from '../mandate/taxonomy.js';
import { httpUrl, integer, name, source, strictness, type Place } from './fields.js';

// Spain's policies for the representative of a legal person, and of an entity without legal personality.
const REPRESENTATION_POLICIES = ['2.16.724.1.3.5.8', '2.16.724.1.3.5.9'];
const REGISTRY = /^https?:\/\/.*\/v\d+\/issuers(\/|\/\{did\})?$/i;

type AttesterSetting = string | { organization: string; serialNumbers?: string[]; functions?: string[] };

/** A document's path or URL, a list of ids, or the long form. */
type ListSetting<More = object> =
  string | string[] | ({ ids?: string[]; sources?: string[]; file?: string; url?: string } & More);
type ParticipantsSetting = ListSetting<{ registry?: string }>;

const organization = (): z.ZodType<string, string> => name().transform(organizationId);

function attester(): z.ZodType<Attester, AttesterSetting> {
  return z.preprocess(
    (entry: AttesterSetting) => (typeof entry === 'string' ? { organization: entry } : entry),
    z.strictObject({
      organization: organization().describe(
        "The attester's organizationIdentifier; alone, it may stand for the entry.",
      ),
      serialNumbers: z
        .array(name())
        .default([])
        .describe('Serial numbers of staff who may attest with their own certificates.'),
      functions: z.array(name()).optional().describe('The only functions that it may attest; without the list, any.'),
    }),
  );
}

/**
 * Writes the short forms of a list as the long one, so that a fault is reported once and by its cause. A string names
 * a document. An array holds ids, among which `isDocument` tells the documents.
 */
function longForm(given: unknown, isDocument: (entry: string) => boolean): unknown {
  if (typeof given === 'string') return { sources: [given] };
  if (!Array.isArray(given)) return given;
  const entries = (given as unknown[]).filter((entry) => entry !== null);
  const named = (entry: unknown): boolean => typeof entry === 'string' && isDocument(entry.trim());
  return { ids: entries.filter((entry) => !named(entry)), sources: entries.filter(named) };
}

interface LongForm extends IdList {
  file?: IdList['sources'][number] | undefined;
  url?: string | undefined;
}

function listFields(place: Place, format: ListFormat): { [K in keyof LongForm]-?: z.ZodType<LongForm[K]> } {
  const document = source(place, format.parse);
  return {
    ids: z.array(name()).default([]).describe('Ids, written here.'),
    sources: z.array(document).default([]).describe('Files or URLs that hold more; they are read again while running.'),
    file: document.optional().describe('One such file.'),
    url: httpUrl().optional().describe('One such URL.'),
  };
}

const joined = ({ ids, sources, file, url }: LongForm): IdList => ({
  ids,
  sources: [...sources, ...(file ? [file] : []), ...(url ? [{ url }] : [])],
});

function revokedCredentials(place: Place): z.ZodType<IdList, ListSetting> {
  // A credential's id may be a URL, so in an array only a YAML file's name is taken for a document.
  return z.preprocess(
    (given: ListSetting) => longForm(given, (entry) => /\.ya?ml$/i.test(entry)),
    z.strictObject(listFields(place, REVOKED_CREDENTIALS)).transform(joined),
  );
}

function issuersAddress(registry: string): string {
  const address = registry.replace(/(\/|\/\{did\})$/, '');
  return REGISTRY.test(address) ? address : `${address.replace(/\/v4$/, '')}/v4/issuers`;
}

function participants(place: Place): z.ZodType<Participants, ParticipantsSetting> {
  const expand = (given: ParticipantsSetting): unknown => {
    const address = isObject(given) && Object.keys(given).length === 1 ? given.url : given;
    if (typeof address === 'string' && REGISTRY.test(address.trim())) return { registry: address };
    return longForm(given, (entry) => isHttpUrl(entry) || /\.(ya?ml|json)$/i.test(entry));
  };
  const registry = httpUrl()
    .transform(issuersAddress)
    .optional()
    .describe('An EBSI-style registry, asked at /v4/issuers/{did} for each organisation.');
  return z.preprocess(
    expand,
    z
      .strictObject({ ...listFields(place, PARTICIPANTS), registry })
      .transform((given) => ({ ...joined(given), registry: given.registry })),
  );
}

type Options = Required<CredentialTrustOptions>;
type Defaulted<Key extends keyof Options, Input = Options[Key]> = z.ZodDefault<z.ZodType<Options[Key], Input>>;

interface Fields {
  status: Defaulted<'status'>;
  attesters: Defaulted<'attesters', AttesterSetting[]>;
  representationPolicies: Defaulted<'representationPolicies'>;
  participants: z.ZodOptional<z.ZodType<Participants, ParticipantsSetting>>;
  revokedCredentials: z.ZodOptional<z.ZodType<IdList, ListSetting>>;
  withheldClaims: Defaulted<'withheldClaims'>;
  defaultDomain: z.ZodOptional<z.ZodString>;
  powerExtensions: Defaulted<'powerExtensions'>;
  gzipStatusListIssuers: Defaulted<'gzipStatusListIssuers'>;
  statusCacheSeconds: Defaulted<'statusCacheSeconds'>;
}

/** The keys of `trust` that concern credentials rather than certificates. */
export function credentialTrustFields(place: Place): Fields {
  return {
    status: (strictness() as z.ZodType<Options['status'], Options['status']>)
      .default('require')
      .describe(
        'Whether a credential whose status cannot be had is refused, accepted with a warning, or never asked about.',
      ),
    attesters: z
      .array(attester())
      .default([])
      .describe('Third parties that may vouch for mandates of other organisations: ids, or objects that say more.'),
    representationPolicies: z
      .array(name().regex(/^[0-2](\.\d+)+$/, 'must be an OID, such as 2.16.724.1.3.5.8'))
      .default(REPRESENTATION_POLICIES)
      .describe("Certificate policies that mark their subject as the organisation's legal representative."),
    participants: participants(place)
      .optional()
      .describe(
        "The onboarded organisations: a list of ids, a file or URL in DOME's trustedIssuers format, or an object.",
      ),
    revokedCredentials: revokedCredentials(place)
      .optional()
      .describe(
        "Credentials to refuse: a list of ids, a file or URL in DOME's revoked_credentials format, or an object.",
      ),
    withheldClaims: (z.enum(WITHHELD_CLAIMS) as z.ZodType<Options['withheldClaims'], Options['withheldClaims']>)
      .default('standard')
      .describe(
        'When an SD-JWT may have decoys or withheld claims: if none can hide its end or its status (`standard`), if `exp` is in the clear (`allow`), only in `mandatee` (`refuse`), or never (`refuse-all`).',
      ),
    defaultDomain: name().optional().describe('The domain of a Domain power that names none.'),
    powerExtensions: z
      .array(name().refine((member) => !isStandardMember(member), 'is a standard member of a power'))
      .default([])
      .describe(
        'Members of a power, such as `maxAmount`, that your apps enforce themselves. A power with any other unknown member grants nothing.',
      ),
    gzipStatusListIssuers: z
      .array(organization())
      .default([])
      .describe("Issuers whose token status lists are gzip with the high bit first, as DOME's issuer writes them."),
    statusCacheSeconds: (integer(0, 86_400) as z.ZodType<number, number>)
      .default(60)
      .describe('The longest that a status, revocation or participant list is kept, whatever lifetime it states.'),
  };
}
