import { z } from 'zod';
import { normalizeHostname } from '../gate/host.js';
import { findRuleIssues } from '../gate/rule.js';
import { DOME_DOMAIN } from '../mandate/taxonomy.js';
import { sharedClientAndSiteSchemas } from './clients.js';
import { booleanSchema, nonEmptyStringSchema, originSchema, type ConfigLoadContext } from './fields.js';
import { clientWalletOverridesSchema } from './wallet.js';

const nonEmptyStringListSchema = (): z.ZodArray<z.ZodString> => z.array(nonEmptyStringSchema()).min(1);

const gateRuleSchema = z
  .strictObject({
    path: nonEmptyStringSchema().describe(
      'The path prefix that the rule matches, in whole segments. `{name}` matches any one segment.',
    ),
    methods: nonEmptyStringListSchema()
      .optional()
      .describe('The HTTP methods that the rule matches; all methods if omitted. GET also matches HEAD.'),
    host: nonEmptyStringSchema()
      .optional()
      .describe(
        'The host that the rule matches: a host name, or a wildcard such as `*.example.org`. All hosts if omitted.',
      ),
    power: z
      .strictObject({
        function: nonEmptyStringSchema().describe('The function of the required power, such as `ProductOffering`.'),
        action: nonEmptyStringSchema().describe('The action of the required power, such as `Create`.'),
      })
      .optional()
      .describe("The power that the caller's mandate must have. A rule has either `power` or `allow`."),
    allow: z
      .enum(['authenticated', 'anyone', 'nobody'])
      .optional()
      .describe(
        'Who is allowed: `authenticated` allows every caller with an active session, `anyone` also allows requests without a token, and `nobody` denies all requests.',
      ),
    participant: booleanSchema()
      .optional()
      .describe("Whether the caller's organisation must be listed in `trust.participants`."),
    organizationParameter: nonEmptyStringSchema()
      .optional()
      .describe("The name of the `{name}` segment in `path` whose value must equal the caller's organisation id."),
    audiences: nonEmptyStringListSchema()
      .optional()
      .describe('The access token audiences that the rule accepts. Overrides `gate.audiences`.'),
    encodedSlashes: booleanSchema()
      .optional()
      .describe('Allows an encoded slash (%2F) inside a path segment, as NGSI-LD ids need.'),
    preflights: booleanSchema()
      .optional()
      .describe(
        "Whether CORS preflights for the rule's requests are allowed without a token. The default is `gate.preflights` for an API, and false for a site.",
      ),
  })
  .superRefine((rule, context) => {
    for (const issue of findRuleIssues(rule)) context.addIssue({ code: 'custom', ...issue });
  });

export const gateWithoutSitesSchema = z
  .strictObject({
    domain: nonEmptyStringSchema()
      .default(DOME_DOMAIN)
      .describe(
        'The domain that the protected API belongs to. A power of type `Domain` is valid for the API only if it names this domain.',
      ),
    organization: nonEmptyStringSchema()
      .optional()
      .describe(
        'The id of the organisation that runs the protected API. A power of type `Organization` is valid for the API only if it names this organisation.',
      ),
    audiences: nonEmptyStringListSchema()
      .optional()
      .describe('The access token audiences that the gate accepts. If omitted, tokens for any audience are accepted.'),
    preflights: booleanSchema()
      .optional()
      .describe(
        'Whether CORS preflights from registered apps reach an API without a token. If omitted, they do, and the gateway logs a warning. Sites ignore this setting.',
      ),
    rules: z
      .array(gateRuleSchema)
      .default([])
      .describe(
        'The access rules. The first rule that matches a request decides, and a request that matches none is denied. If the list is empty, sites allow every logged-in user.',
      ),
  })
  .prefault({});

const protectedSitesSchema = (loadContext: ConfigLoadContext) =>
  z
    .array(
      z
        .strictObject({
          origin: originSchema()
            .refine((origin) => normalizeHostname(new URL(origin).host) !== undefined, 'must name one host')
            .describe(
              "The site's public origin, such as `https://wiki.example.org`. The origin is also the site's client id.",
            ),
          name: nonEmptyStringSchema()
            .optional()
            .describe("The site's name, as shown on the login pages. The default is the site's host."),
          ...sharedClientAndSiteSchemas(),
          wallet: clientWalletOverridesSchema(loadContext),
        })
        .transform((site) => ({ ...site, name: site.name ?? new URL(site.origin).host })),
    )
    .default([])
    .describe(
      'Web apps behind a reverse proxy, for which the gateway handles the login itself and keeps the session in a cookie.',
    );

export const gateWithSitesSchema = (loadContext: ConfigLoadContext) =>
  gateWithoutSitesSchema
    .unwrap()
    .extend({ sites: protectedSitesSchema(loadContext) })
    .prefault({})
    .describe('Which requests the forward-auth endpoint, /gate/check, allows.');
