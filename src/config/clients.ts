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
import { parseDomeClientList } from '../oidc/clients/dome-client-list.js';
import {
  booleanSchema,
  httpUrlSchema,
  integerSchema,
  isNonLoopbackPlainHttp,
  zodRefinementFromIssueFinder,
  nonEmptyStringSchema,
  itemOrArraySchema,
  originSchema,
  fileOrUrlSchema,
  zodRefinementFromThrowingCheck,
  type ConfigLoadContext,
} from './fields.js';
import type { SettingPath } from './finding.js';
import { clientWalletOverridesSchema } from './wallet.js';

const redirectUriSchema = () => nonEmptyStringSchema().superRefine(zodRefinementFromIssueFinder(findRedirectUriIssue));

const requiredPowerSchema = z.strictObject({
  function: nonEmptyStringSchema().describe('The function of the required power, such as `Onboarding`.'),
  action: itemOrArraySchema(nonEmptyStringSchema())
    .default([])
    .describe('The action of the required power, or a list of actions that are all required.'),
  type: nonEmptyStringSchema()
    .optional()
    .describe(
      'The type of the required power. If omitted, a `Domain` power is accepted, and so is an `Organization` power for `gate.organization` or for the organisation id given in `domain`.',
    ),
  domain: nonEmptyStringSchema()
    .optional()
    .describe(
      "The domain in which the required power must be valid. If omitted, any of the client's `domains` is accepted.",
    ),
});

const clientMetadataSchemas = {
  client_id: nonEmptyStringSchema()
    .superRefine(zodRefinementFromThrowingCheck((id) => isDidKeyClientId(id) && resolveDidToKey(id)))
    .describe("The OAuth client id. If the id is a did:key, it also provides the client's public key."),
  client_secret: nonEmptyStringSchema()
    .optional()
    .describe("The client's secret, for the `client_secret_basic` and `client_secret_post` authentication methods."),
  client_name: nonEmptyStringSchema().optional().describe("The client's name, as shown on the login page."),
  client_uri: httpUrlSchema()
    .optional()
    .describe(
      "The URL of the app's home page. Its origin counts as a registered origin of the client, as the origins of the redirect URIs do.",
    ),
  redirect_uris: z
    .array(redirectUriSchema())
    .default([])
    .describe('The URIs to which the browser may be redirected after a login. They are compared exactly.'),
  post_logout_redirect_uris: z
    .array(redirectUriSchema())
    .default([])
    .describe('The URIs to which the browser may be redirected after a logout. They are compared exactly.'),
  backchannel_logout_uri: httpUrlSchema()
    .refine((value) => !value.includes('#'), 'may not have a fragment')
    .refine(
      (value) => !URL.parse(value)?.username && !URL.parse(value)?.password,
      'may not hold a user name or password',
    )
    .optional()
    .describe(
      "The URL to which the gateway posts a back-channel logout token when one of the client's sessions ends before it expires.",
    ),
  backchannel_logout_session_required: booleanSchema()
    .optional()
    .describe('Accepted but has no effect, because a logout token always contains `sid`.'),
  grant_types: z
    .array(z.enum(GRANT_TYPES))
    .default(CLIENT_DEFAULTS.grant_types)
    .describe('The grant types that the client may use. Give an empty list for an API that only introspects tokens.'),
  response_types: z
    .array(z.literal('code'))
    .optional()
    .describe("The client's OAuth response types. Only `code` is supported."),
  token_endpoint_auth_method: z
    .enum(CLIENT_AUTH_METHODS)
    .optional()
    .describe(
      'How the client authenticates. By default, a client with a secret may use either secret method, and any other client uses `private_key_jwt`. `none` makes it a public client.',
    ),
  token_endpoint_auth_signing_alg: z
    .enum(JWS_ALGORITHMS)
    .optional()
    .describe("The only signature algorithm accepted for the client's `private_key_jwt` assertions."),
  jwks: z
    .strictObject({
      keys: z
        .array(z.record(z.string(), z.unknown()).superRefine(zodRefinementFromThrowingCheck(importPublicJwk)))
        .min(1)
        .describe("The client's public keys, as JWKs."),
    })
    .optional()
    .describe("The key set that verifies the client's `private_key_jwt` assertions and request objects."),
  jwks_uri: httpUrlSchema().optional().describe("The URL of the client's key set, as an alternative to `jwks`."),
  scope: nonEmptyStringSchema()
    .optional()
    .describe(
      'The scopes that the client may request, separated by spaces. The default is every scope except `receipt`.',
    ),
  id_token_signed_response_alg: z
    .enum(['ES256', 'RS256'])
    .default('ES256')
    .describe("The signature algorithm of the client's ID tokens. RS256 needs an RSA key in `signingKeys`."),
  access_token_signed_response_alg: z
    .enum(['ES256', 'RS256'])
    .default('ES256')
    .describe("The signature algorithm of the client's access tokens. RS256 needs an RSA key in `signingKeys`."),
  dpop_bound_access_tokens: booleanSchema()
    .default(false)
    .describe("Rejects the client's token requests unless they have a DPoP proof."),
};

const clientSchema = z.strictObject({
  ...clientMetadataSchemas,
  profile: z
    .enum(['standard', 'dome'])
    .default('standard')
    .describe(
      "The protocol profile of the client. `dome` also accepts the non-standard requests that DOME's apps send.",
    ),
  approvals: booleanSchema()
    .default(false)
    .describe(
      'Allows the client to send `authorization_details` in a pushed authorization request, for a user to approve with their wallet.',
    ),
  requirePkce: booleanSchema()
    .default(false)
    .describe('Requires PKCE even if the client is confidential. Public clients always need PKCE.'),
  accessTokenSeconds: integerSchema(1, 86_400)
    .optional()
    .describe('Overrides `session.accessTokenSeconds` for this client.'),
  signOnGroup: nonEmptyStringSchema()
    .optional()
    .describe(
      'The name of a single sign-on group. Within one browser, the clients and sites of a group share one wallet login and are logged out together.',
    ),
  refreshGraceSeconds: integerSchema(0, 300)
    .optional()
    .describe(
      'Overrides `session.refreshGraceSeconds` for this client. A public client without DPoP has no grace period for reusing a refresh token unless this is set.',
    ),
  assertionSeconds: integerSchema(1, 7 * 86_400)
    .default(CLIENT_DEFAULTS.assertionSeconds)
    .describe(
      "The maximum lifetime of the client's JWT assertions. To prevent replay, the gateway records each assertion until it expires.",
    ),
  requestOrigins: z
    .array(originSchema())
    .default([])
    .describe("Additional origins from which the gateway may fetch the client's `request_uri`."),
  subject: z
    .enum(['key', 'member'])
    .default('key')
    .describe(
      "What the `sub` claim identifies: `key` is the wallet's key, and `member` is a member of one organisation, whichever wallet key they use.",
    ),
  trustStatedEmail: booleanSchema().optional().describe('Overrides `trust.trustStatedEmail` for this client.'),
  defaultResource: redirectUriSchema()
    .optional()
    .describe("The audience of the client's access tokens when a request has no `resource` parameter."),
  resources: z
    .array(redirectUriSchema())
    .default([])
    .describe('The APIs that the client may request as access token audiences, with the `resource` parameter.'),
  requires: z
    .strictObject({
      powers: z
        .array(requiredPowerSchema)
        .default([])
        .describe('The powers that the mandate must have. All of them are required.'),
      credentialTypes: z
        .array(nonEmptyStringSchema())
        .default([])
        .describe(
          'The accepted credential types, of which the credential must have one: `employee`, `machine` or a type name.',
        ),
      participant: booleanSchema()
        .default(false)
        .describe("Whether the user's organisation must be listed in `trust.participants`."),
    })
    .prefault({})
    .describe('The requirements that a mandate must meet to log in to this client or site.'),
  domains: z
    .array(nonEmptyStringSchema())
    .min(1)
    .optional()
    .describe("Limits the powers in the client's tokens to those that are valid in the listed domains."),
});

/** The client settings that an entry of `gate.sites` accepts too. */
export const sharedClientAndSiteSchemas = () =>
  clientSchema.pick({ requires: true, domains: true, subject: true, signOnGroup: true }).shape;

function findInconsistentClientSettings(client: Client): [SettingPath, string][] {
  const methods = getAllowedAuthMethods(client);
  const conflicts: [SettingPath, string | false][] = [
    [
      [],
      methods.length === 0 && 'needs a client_secret or keys; a public client says token_endpoint_auth_method: none',
    ],
    [
      ['client_secret'],
      methods.some((method) => method.startsWith('client_secret')) && !client.client_secret && 'is required',
    ],
    [['client_secret'], methods.includes('none') && !!client.client_secret && 'is never checked with method none'],
    [
      [],
      methods.includes('private_key_jwt') &&
        !hasRegisteredKeys(client) &&
        'private_key_jwt needs jwks, jwks_uri or a did:key id',
    ],
    [
      ['backchannel_logout_uri'],
      // OpenID Connect Back-Channel Logout §2.2 allows an http logout URI only for confidential clients.
      methods.includes('none') &&
        isNonLoopbackPlainHttp(client.backchannel_logout_uri ?? '') &&
        'must be https for a public client',
    ],
    [['jwks_uri'], !!client.jwks && !!client.jwks_uri && 'cannot stand beside jwks'],
    [
      ['redirect_uris'],
      client.grant_types.includes('authorization_code') &&
        client.redirect_uris.length === 0 &&
        'needs an address; a client that logs no user in leaves authorization_code out of grant_types',
    ],
    [
      ['grant_types'],
      client.grant_types.includes('client_credentials') &&
        !methods.includes('private_key_jwt') &&
        "client_credentials needs private_key_jwt, with the mandatee's key",
    ],
  ];
  return conflicts.filter((conflict): conflict is [SettingPath, string] => conflict[1] !== false);
}

export const clientSectionSchemas = (loadContext: ConfigLoadContext) => ({
  clients: z
    .array(
      clientSchema.extend({ wallet: clientWalletOverridesSchema(loadContext) }).superRefine((client, context) => {
        for (const [path, message] of findInconsistentClientSettings(client)) {
          context.addIssue({ code: 'custom', path, message });
        }
      }),
    )
    .default([])
    .describe('The OAuth clients: apps, APIs and machines. Standard settings use the metadata names of RFC 7591.'),
  clientLists: z
    .array(fileOrUrlSchema(loadContext, parseDomeClientList))
    .default([])
    .describe(
      "Files or URLs that list more clients, in the format of DOME's trusted services list. These clients get the `dome` profile.",
    ),
  clientListDomains: z
    .array(nonEmptyStringSchema())
    .min(1)
    .optional()
    .describe('The `domains` setting for every client from `clientLists`, such as `[DOME]`.'),
  clientListSeconds: integerSchema(1, 86_400)
    .default(60)
    .describe(
      'How often a client list is fetched again from its URL. A client list in a file is reloaded every two seconds.',
    ),
  machines: z
    .strictObject({
      open: booleanSchema()
        .default(false)
        .describe('Lets a machine with a valid credential log in without being registered as a client.'),
    })
    .prefault({})
    .describe('Settings for machine logins, which use the `client_credentials` grant.'),
});
