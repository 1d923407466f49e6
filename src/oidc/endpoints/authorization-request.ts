import { z } from 'zod';
import { INPUT_LIMITS } from '../../common/limits.js';
import { toPrintable } from '../../common/text.js';
import {
  invalidAuthorizationDetailsError,
  getPowersRequiredByApprovals,
  parseAuthorizationDetails,
  type Approval,
} from '../../approval/details.js';
import { OAuthError } from '../../http/oauth-error.js';
import { validateRequestParameters, stringParameterSchema, type RequestParameters } from '../../http/parameters.js';
import type { LoginRequest } from '../../login/record.js';
import type { IdTokenHintClaims } from '../../tokens/token-service.js';
import {
  getClientDisplayName,
  assertCodeGrantAllowed,
  isPublicClient,
  getCompatibilityProfile,
  type Client,
} from '../clients/client.js';
import { resourceParameterSchemas, resolveResourceIndicators } from '../resource-indicators.js';
import { resolveGrantedScopes, splitOnSpaces } from '../scope.js';
import type { ProviderDeps } from '../deps.js';

export const RESPONSE_MODES = ['query', 'form_post'];

const INTERACTIVE_PROMPTS = ['login', 'select_account', 'consent'];
const MAX_ID_TOKEN_HINT_LENGTH = 32 * 1024;
const createBase64urlSha256Schema = (): z.ZodString =>
  stringParameterSchema().regex(/^[\w-]{43}$/, 'is not a SHA-256 digest in base64url');

const authorizationRequestSchema = z.object({
  response_type: stringParameterSchema(),
  response_mode: stringParameterSchema().optional(),
  scope: stringParameterSchema().optional(),
  state: stringParameterSchema(INPUT_LIMITS.stateLength).optional(),
  nonce: stringParameterSchema().optional(),
  prompt: stringParameterSchema().optional(),
  // In a request object, `max_age` is a JSON number instead of a string.
  max_age: z.preprocess(
    (value) => (typeof value === 'number' ? String(value) : value),
    stringParameterSchema()
      .regex(/^\d{1,10}$/, 'is not a number of seconds')
      .transform(Number)
      .optional(),
  ),
  ui_locales: stringParameterSchema(200).optional(),
  id_token_hint: stringParameterSchema(MAX_ID_TOKEN_HINT_LENGTH).optional(),
  code_challenge: createBase64urlSha256Schema().optional(),
  code_challenge_method: stringParameterSchema().optional(),
  dpop_jkt: createBase64urlSha256Schema().optional(),
  ...resourceParameterSchemas,
});

export const AUTHORIZATION_PARAMETER_NAMES = [
  ...Object.keys(authorizationRequestSchema.shape),
  'redirect_uri',
  'authorization_details',
];

type AuthorizationRequestFields = z.infer<typeof authorizationRequestSchema>;

export interface AuthorizationRequest {
  login: LoginRequest;
  /** True for `prompt=none`. */
  silent: boolean;
  /**
   * True for `prompt=login`, `select_account` or `consent`, and for `max_age=0`: the user must present a credential
   * even if a session exists.
   */
  interactive: boolean;
  maxAgeSeconds: number | undefined;
  hintedOrganization: string | undefined;
}

function validateResponseTypeAndMode(
  client: Client,
  { response_type: type, response_mode: mode = 'query', state = '' }: AuthorizationRequestFields,
): void {
  if (type !== 'code') throw new OAuthError('unsupported_response_type', 'The only response_type is code.');
  if (!RESPONSE_MODES.includes(mode)) {
    throw new OAuthError('invalid_request', `The only response_modes are ${RESPONSE_MODES.join(' and ')}.`);
  }
  if (mode === 'form_post' && toPrintable(state) !== state) {
    throw new OAuthError('invalid_request', 'state has a control character, which a form would not carry unchanged.');
  }
  assertCodeGrantAllowed(client);
}

function validatePkceChallenge(
  client: Client,
  { code_challenge: challenge, code_challenge_method: method }: AuthorizationRequestFields,
): void {
  if (challenge === undefined && (isPublicClient(client) || client.requirePkce || method !== undefined)) {
    throw new OAuthError('invalid_request', 'code_challenge is missing: this request must use PKCE.');
  }
  if (challenge !== undefined && method !== 'S256') {
    throw new OAuthError('invalid_request', 'code_challenge_method must be S256.');
  }
}

function parsePrompt({
  prompt,
  max_age: maxAge,
}: AuthorizationRequestFields): Pick<AuthorizationRequest, 'silent' | 'interactive'> {
  const prompts = splitOnSpaces(prompt);
  if (prompts.includes('none') && prompts.length > 1) {
    throw new OAuthError('invalid_request', 'prompt=none cannot be combined with another value.');
  }
  // OpenID Connect Core §3.1.2.1 equates `max_age=0` with `prompt=login`. Treat it so directly, since comparing times
  // would depend on the replicas' clocks.
  const interactive = maxAge === 0 || prompts.some((value) => INTERACTIVE_PROMPTS.includes(value));
  return { silent: prompts.includes('none'), interactive };
}

function readIdTokenHint(
  { tokens }: ProviderDeps,
  client: Client,
  hint: string | undefined,
): IdTokenHintClaims | undefined {
  if (hint === undefined) return undefined;
  // An `id_token_hint` only restricts who may log in, so a hint signed by a retired key is safe to use without
  // verification.
  const claims = tokens.verifyIdTokenIgnoringExpiry(hint) ?? tokens.decodeIdTokenOfRetiredKey(hint);
  if (claims?.aud !== client.client_id) {
    throw new OAuthError('invalid_request', 'id_token_hint is not an ID token that was issued to this client.');
  }
  return claims;
}

/**
 * Reads `authorization_details`, which only a confidential client may send, and only by PAR: the user could alter
 * parameters that pass through the browser, and anyone can impersonate a public client.
 */
function readAuthorizationDetails(client: Client, details: unknown, pushed: boolean): Approval[] | undefined {
  if (details === undefined) return undefined;
  if (!pushed || isPublicClient(client)) {
    throw invalidAuthorizationDetailsError(
      'authorization_details must be pushed to /oidc/par, by a client that authenticates.',
    );
  }
  if (!client.approvals) throw invalidAuthorizationDetailsError('This client is not registered with approvals: true.');
  return parseAuthorizationDetails(details);
}

/**
 * Validates an authorization request (OpenID Connect Core §3.1.2.2) whose client and redirect URI have already been
 * checked.
 */
export function validateAuthorizationRequest(
  deps: ProviderDeps,
  client: Client,
  redirectUri: string,
  parameters: RequestParameters,
  { pushed }: { pushed: boolean },
): AuthorizationRequest {
  const fields = validateRequestParameters(authorizationRequestSchema, parameters);
  validateResponseTypeAndMode(client, fields);
  validatePkceChallenge(client, fields);
  const scope = resolveGrantedScopes(client, fields.scope);
  const approval = readAuthorizationDetails(client, parameters.authorization_details, pushed);
  const hint = readIdTokenHint(deps, client, fields.id_token_hint);
  const { profiles = deps.config.wallet.profiles, crossDevice } = client.wallet;

  const login = {
    authorization: {
      clientId: client.client_id,
      redirectUri,
      scope,
      resources: resolveResourceIndicators(client, fields),
      nonce: fields.nonce,
      codeChallenge: fields.code_challenge,
      dpopJkt: fields.dpop_jkt,
      approval,
    },
    state: fields.state,
    formPost: fields.response_mode === 'form_post' || undefined,
    appName: getClientDisplayName(client),
    uiLocales: fields.ui_locales,
    expectedSubject: hint?.sub,
    // An approval is tied to the hint's organization as well as its subject, because one holder key can have mandates
    // from several companies.
    expectedOrganization: approval && hint?.organization.id,
    transactionData: approval && deps.config.wallet.transactionData,
    terms: {
      requires: { ...client.requires, powers: [...client.requires.powers, ...getPowersRequiredByApprovals(approval)] },
      domains: client.domains,
      subject: client.subject,
      permissions: scope.includes('permissions'),
      vc: scope.includes('learcredential') ? getCompatibilityProfile(client).vc : undefined,
    },
    // If the client disables cross-device login, omit the wallet profiles that do not follow redirects, since they
    // support nothing else.
    profiles: profiles.filter((name) => crossDevice || deps.presentationRequests.profiles[name].followsRedirect),
    crossDevice,
    signOnGroup: approval ? undefined : client.signOnGroup,
  };
  return { login, ...parsePrompt(fields), maxAgeSeconds: fields.max_age, hintedOrganization: hint?.organization.id };
}
