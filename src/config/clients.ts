import { z } from 'zod';
import { resolveDidToKey, importPublicJwk } from '../did/index.js';
import { JWS_ALGORITHMS } from '../jws/compact.js';
import {
  CLIENT_AUTH_METHODS,
  getAllowedAuthMethods,
  GRANT_TYPES,
  hasRegisteredKeys,
  isDidKeyClientId,
  findRedirectUriIssue,
} from '../oidc/clients/client.js';
import { CLIENT_DEFAULTS, type Client } from '../oidc/clients/client.js';
import { readClientList } from '../oidc/clients/dome-client-list.js';
import {
  booleanSchema,
  httpUrlSchema,
  integerSchema,
  isPlainHttp,
  refineByMessage,
  nonEmptyString,
  oneOrMore,
  originSchema,
  fileOrUrlSchema,
  refineByThrowing,
  type LoadContext,
} from './fields.js';
import type { SettingPath } from './finding.js';
import { clientWalletSchema } from './wallet.js';

const redirectUriSchema = () => nonEmptyString().superRefine(refineByMessage(findRedirectUriIssue));

const requiredPowerSchema = z.strictObject({
  function: nonEmptyString().describe('The function, such as `Onboarding`.'),
  action: oneOrMore(nonEmptyString()).default([]).describe('The action, or several that are all needed.'),
  type: nonEmptyString()
    .optional()
    .describe(
      "The power's type; without it, `Domain`, or `Organization` for `gate.organization` or for an id in `domain`.",
    ),
  domain: nonEmptyString()
    .optional()
    .describe("The domain that the power must hold in; without it, any of the client's."),
});

const clientMetadataFields = {
  client_id: nonEmptyString()
    .superRefine(refineByThrowing((id) => isDidKeyClientId(id) && resolveDidToKey(id)))
    .describe("The client's id; a did:key is also its key."),
  client_secret: nonEmptyString().optional().describe('For `client_secret_basic` and `client_secret_post`.'),
  client_name: nonEmptyString().optional().describe('The name that the login page shows.'),
  client_uri: httpUrlSchema()
    .optional()
    .describe("The app's home; its origin counts as registered, like the redirect URIs'."),
  redirect_uris: z.array(redirectUriSchema()).default([]).describe('Where logins may return to, compared exactly.'),
  post_logout_redirect_uris: z
    .array(redirectUriSchema())
    .default([])
    .describe('Where logouts may return to, compared exactly.'),
  backchannel_logout_uri: httpUrlSchema()
    .refine((given) => !given.includes('#'), 'may not have a fragment')
    .refine(
      (given) => !URL.parse(given)?.username && !URL.parse(given)?.password,
      'may not hold a user name or password',
    )
    .optional()
    .describe('Where a logout token is posted whenever one of its sessions ends early.'),
  backchannel_logout_session_required: booleanSchema()
    .optional()
    .describe('Changes nothing: a logout token always has `sid`.'),
  grant_types: z
    .array(z.enum(GRANT_TYPES))
    .default(CLIENT_DEFAULTS.grant_types)
    .describe('The grants that the client may use; none for an API that only introspects.'),
  response_types: z.array(z.literal('code')).optional().describe('Only `code` exists.'),
  token_endpoint_auth_method: z
    .enum(CLIENT_AUTH_METHODS)
    .optional()
    .describe(
      'By default either secret method if there is a secret, else `private_key_jwt`; `none` makes a public client.',
    ),
  token_endpoint_auth_signing_alg: z.enum(JWS_ALGORITHMS).optional().describe('The only algorithm for its assertions.'),
  jwks: z
    .strictObject({
      keys: z
        .array(z.record(z.string(), z.unknown()).superRefine(refineByThrowing(importPublicJwk)))
        .min(1)
        .describe('Public JWKs.'),
    })
    .optional()
    .describe('The keys for `private_key_jwt` and request objects.'),
  jwks_uri: httpUrlSchema().optional().describe('Where those keys are fetched from instead.'),
  scope: nonEmptyString()
    .optional()
    .describe('The scopes that the client may have, separated by spaces; by default all but `receipt`.'),
  id_token_signed_response_alg: z
    .enum(['ES256', 'RS256'])
    .default('ES256')
    .describe('RS256 needs an RSA key in `signingKeys`.'),
  access_token_signed_response_alg: z
    .enum(['ES256', 'RS256'])
    .default('ES256')
    .describe('The same for its access tokens.'),
  dpop_bound_access_tokens: booleanSchema().default(false).describe('Refuses token requests without a DPoP proof.'),
};

const clientSchema = z.strictObject({
  ...clientMetadataFields,
  profile: z.enum(['standard', 'dome']).default('standard').describe("`dome` allows what DOME's apps send."),
  approvals: booleanSchema().default(false).describe('Lets it push `authorization_details` for its users to approve.'),
  requirePkce: booleanSchema().default(false).describe('Demands PKCE of a confidential client too.'),
  accessTokenSeconds: integerSchema(1, 86_400).optional().describe('Overrides `session.accessTokenSeconds`.'),
  signOnGroup: nonEmptyString()
    .optional()
    .describe('Clients and sites of one group share a wallet login, and a logout, in each browser.'),
  refreshGraceSeconds: integerSchema(0, 300)
    .optional()
    .describe('Overrides `session.refreshGraceSeconds`, and is the only grace for a public client without DPoP.'),
  assertionSeconds: integerSchema(1, 7 * 86_400)
    .default(CLIENT_DEFAULTS.assertionSeconds)
    .describe('The longest life of its assertions. Each is remembered for as long as it lasts.'),
  requestOrigins: z.array(originSchema()).default([]).describe('More origins that its `request_uri` may have.'),
  subject: z
    .enum(['key', 'member'])
    .default('key')
    .describe("What `sub` names: the wallet's key, or a member of one organisation, whichever key they hold."),
  trustStatedEmail: booleanSchema().optional().describe('Overrides `trust.trustStatedEmail`.'),
  defaultResource: redirectUriSchema()
    .optional()
    .describe('The audience of its access tokens where a request names none.'),
  resources: z
    .array(redirectUriSchema())
    .default([])
    .describe('The APIs that it may name with `resource`, as token audiences.'),
  requires: z
    .strictObject({
      powers: z.array(requiredPowerSchema).default([]).describe('All of these.'),
      credentialTypes: z
        .array(nonEmptyString())
        .default([])
        .describe('One of these: `employee`, `machine` or a type name.'),
      participant: booleanSchema().default(false).describe('The organisation must be in `trust.participants`.'),
    })
    .prefault({})
    .describe('What a mandate needs in order to log in to this client.'),
  domains: z
    .array(nonEmptyString())
    .min(1)
    .optional()
    .describe('Its tokens carry only the powers that hold in these domains.'),
});

/** What a site may say too. */
export const clientPolicyFields = () =>
  clientSchema.pick({ requires: true, domains: true, subject: true, signOnGroup: true }).shape;

function findClientConflicts(given: Client): [SettingPath, string][] {
  const methods = getAllowedAuthMethods(given);
  const faults: [SettingPath, string | false][] = [
    [
      [],
      methods.length === 0 && 'needs a client_secret or keys; a public client says token_endpoint_auth_method: none',
    ],
    [['client_secret'], methods.some((m) => m.startsWith('client_secret')) && !given.client_secret && 'is required'],
    [['client_secret'], methods.includes('none') && !!given.client_secret && 'is never checked with method none'],
    [
      [],
      methods.includes('private_key_jwt') &&
        !hasRegisteredKeys(given) &&
        'private_key_jwt needs jwks, jwks_uri or a did:key id',
    ],
    [
      ['backchannel_logout_uri'],
      // Back-Channel Logout §2.2.
      methods.includes('none') &&
        isPlainHttp(given.backchannel_logout_uri ?? '') &&
        'must be https for a public client',
    ],
    [['jwks_uri'], !!given.jwks && !!given.jwks_uri && 'cannot stand beside jwks'],
    [
      ['redirect_uris'],
      given.grant_types.includes('authorization_code') &&
        given.redirect_uris.length === 0 &&
        'needs an address; a client that logs no user in leaves authorization_code out of grant_types',
    ],
    [
      ['grant_types'],
      given.grant_types.includes('client_credentials') &&
        !methods.includes('private_key_jwt') &&
        "client_credentials needs private_key_jwt, with the mandatee's key",
    ],
  ];
  return faults.filter((fault): fault is [SettingPath, string] => fault[1] !== false);
}

export const clientSections = (place: LoadContext) => ({
  clients: z
    .array(
      clientSchema.extend({ wallet: clientWalletSchema(place) }).superRefine((given, context) => {
        for (const [path, message] of findClientConflicts(given)) context.addIssue({ code: 'custom', path, message });
      }),
    )
    .default([])
    .describe('The apps, APIs and machines, in the names of RFC 7591.'),
  clientLists: z
    .array(fileOrUrlSchema(place, readClientList))
    .default([])
    .describe("Files or URLs in the format of DOME's trusted services list; their clients get the `dome` profile."),
  clientListDomains: z
    .array(nonEmptyString())
    .min(1)
    .optional()
    .describe('The `domains` of every client from `clientLists`, such as `[DOME]`.'),
  clientListSeconds: integerSchema(1, 86_400)
    .default(60)
    .describe('How often a list at a URL is read again; a file is read every two seconds.'),
  machines: z
    .strictObject({
      open: booleanSchema()
        .default(false)
        .describe('Lets a machine with a valid credential log in without being listed as a client.'),
    })
    .prefault({})
    .describe('Logins by `client_credentials`.'),
});
