import { z } from 'zod';
import { parseHost } from '../gate/host.js';
import { findRuleIssues } from '../gate/rule.js';
import { DOME_DOMAIN } from '../mandate/taxonomy.js';
import { clientPolicyFields } from './clients.js';
import { booleanSchema, nonEmptyString, originSchema, type LoadContext } from './fields.js';
import { clientWalletSchema } from './wallet.js';

const stringListSchema = (): z.ZodArray<z.ZodString> => z.array(nonEmptyString()).min(1);

const ruleSchema = z
  .strictObject({
    path: nonEmptyString().describe('A prefix of whole segments, in which {name} stands for any one segment.'),
    methods: stringListSchema()
      .optional()
      .describe('The methods that the rule matches, or all if absent; GET covers HEAD.'),
    host: nonEmptyString()
      .optional()
      .describe('The host that the rule matches, or *. and a domain, or all hosts if absent.'),
    power: z
      .strictObject({
        function: nonEmptyString().describe("The power's function, such as ProductOffering."),
        action: nonEmptyString().describe("The power's action, such as Create."),
      })
      .optional()
      .describe('The power that the caller needs; a rule has either this or allow.'),
    allow: z
      .enum(['authenticated', 'anyone', 'nobody'])
      .optional()
      .describe('Admits every live session, also requests without a token, or none.'),
    participant: booleanSchema()
      .optional()
      .describe("Whether the caller's organisation has to be in trust.participants."),
    organizationParameter: nonEmptyString()
      .optional()
      .describe("The {name} in the path that has to be the caller's organisation id."),
    audiences: stringListSchema()
      .optional()
      .describe('The token has to be for one of these, in place of gate.audiences.'),
    encodedSlashes: booleanSchema().optional().describe('Lets %2F stand inside a segment, as it does in NGSI-LD ids.'),
    preflights: booleanSchema()
      .optional()
      .describe(
        'Whether CORS preflights for these requests pass without a token; by default as gate.preflights says, and at a site not.',
      ),
  })
  .superRefine((rule, context) => {
    for (const fault of findRuleIssues(rule)) context.addIssue({ code: 'custom', ...fault });
  });

export const gateSchema = z
  .strictObject({
    domain: nonEmptyString()
      .default(DOME_DOMAIN)
      .describe('The domain that the API is classed in, which Domain powers have to name.'),
    organization: nonEmptyString()
      .optional()
      .describe('The organisation that runs the API, which Organization powers have to name.'),
    audiences: stringListSchema()
      .optional()
      .describe('The token has to be for one of these, or for any audience if absent.'),
    preflights: booleanSchema()
      .optional()
      .describe(
        "Whether apps' CORS preflights reach an API without a token; true if absent, with a warning. It does not apply to sites.",
      ),
    rules: z
      .array(ruleSchema)
      .default([])
      .describe(
        'The first rule that matches decides, and with none the gate refuses; if the list is empty, sites take any login.',
      ),
  })
  .prefault({});

const sitesSchema = (place: LoadContext) =>
  z
    .array(
      z
        .strictObject({
          origin: originSchema()
            .refine((given) => parseHost(new URL(given).host) !== undefined, 'must name one host')
            .describe('Where browsers find the site, such as `https://wiki.example.org`. It is also its client id.'),
          name: nonEmptyString().optional().describe("The name that the pages show; by default the site's host."),
          ...clientPolicyFields(),
          wallet: clientWalletSchema(place),
        })
        .transform((site) => ({ ...site, name: site.name ?? new URL(site.origin).host })),
    )
    .default([])
    .describe('The sites whose visitors the gateway logs in itself, with a cookie.');

export const gateSection = (place: LoadContext) =>
  gateSchema
    .unwrap()
    .extend({ sites: sitesSchema(place) })
    .prefault({})
    .describe('What /gate/check admits.');
