import { z } from 'zod';
import { LIMITS } from '../../common/limits.js';
import { printable } from '../../common/text.js';
import { invalidDetails, powersFor, readApprovals, type Approval } from '../../approval/details.js';
import { OAuthError } from '../../http/oauth-error.js';
import { parseParameters, text, type Parameters } from '../../http/parameters.js';
import type { LoginRequest } from '../../login/record.js';
import type { Hinted } from '../../tokens/token-service.js';
import { appNameOf, assertMayUseCode, isPublic, profileOf, type Client } from '../clients/client.js';
import type { Uses } from '../deps.js';
import { resourceFields, resourcesAsked } from '../resource-indicators.js';
import { grantedScopes, words } from '../scope.js';

export type AuthorizationRequestParts = Uses<'tokens' | 'requests', 'walletProfiles' | 'transactionData'>;

export const RESPONSE_MODES = ['query', 'form_post'];

const INTERACTIVE_PROMPTS = ['login', 'select_account', 'consent'];
const MAX_HINT_LENGTH = 32 * 1024;
const sha256 = (): z.ZodString => text().regex(/^[\w-]{43}$/, 'is not a SHA-256 digest in base64url');

const fields = z.object({
  response_type: text(),
  response_mode: text().optional(),
  scope: text().optional(),
  state: text(LIMITS.stateLength).optional(),
  nonce: text().optional(),
  prompt: text().optional(),
  // A request object gives it as a number.
  max_age: z.preprocess(
    (value) => (typeof value === 'number' ? String(value) : value),
    text()
      .regex(/^\d{1,10}$/, 'is not a number of seconds')
      .transform(Number)
      .optional(),
  ),
  ui_locales: text(200).optional(),
  id_token_hint: text(MAX_HINT_LENGTH).optional(),
  code_challenge: sha256().optional(),
  code_challenge_method: text().optional(),
  dpop_jkt: sha256().optional(),
  ...resourceFields,
});

export const PARAMETER_NAMES = [...Object.keys(fields.shape), 'redirect_uri', 'authorization_details'];

type Fields = z.infer<typeof fields>;

export interface AuthorizationRequest {
  login: LoginRequest;
  /** `prompt=none`. */
  silent: boolean;
  /** Any other `prompt`, or `max_age=0`: the user has to act, whatever session they have. */
  interactive: boolean;
  maxAgeSeconds: number | undefined;
  hintedOrganization: string | undefined;
}

function checkResponse(
  client: Client,
  { response_type: type, response_mode: mode = 'query', state = '' }: Fields,
): void {
  if (type !== 'code') throw new OAuthError('unsupported_response_type', 'The only response_type is code.');
  if (!RESPONSE_MODES.includes(mode)) {
    throw new OAuthError('invalid_request', `The only response_modes are ${RESPONSE_MODES.join(' and ')}.`);
  }
  if (mode === 'form_post' && printable(state) !== state) {
    throw new OAuthError('invalid_request', 'state has a control character, which a form would not carry unchanged.');
  }
  assertMayUseCode(client);
}

function checkPkce(client: Client, { code_challenge: challenge, code_challenge_method: method }: Fields): void {
  if (challenge === undefined && (isPublic(client) || client.requirePkce || method !== undefined)) {
    throw new OAuthError('invalid_request', 'code_challenge is missing: this request must use PKCE.');
  }
  if (challenge !== undefined && method !== 'S256') {
    throw new OAuthError('invalid_request', 'code_challenge_method must be S256.');
  }
}

function promptOf({ prompt, max_age: maxAge }: Fields): Pick<AuthorizationRequest, 'silent' | 'interactive'> {
  const prompts = words(prompt);
  if (prompts.includes('none') && prompts.length > 1) {
    throw new OAuthError('invalid_request', 'prompt=none cannot be combined with another value.');
  }
  // Core §3.1.2.1 makes max_age=0 the same as prompt=login, so it must not rest on two replicas' clocks.
  const interactive = maxAge === 0 || prompts.some((each) => INTERACTIVE_PROMPTS.includes(each));
  return { silent: prompts.includes('none'), interactive };
}

function hintOf({ tokens }: AuthorizationRequestParts, client: Client, hint: string | undefined): Hinted | undefined {
  if (hint === undefined) return undefined;
  // A hint only narrows who may log in, so one that can no longer be verified does no harm.
  const claims = tokens.readIdToken(hint) ?? tokens.readRetiredIdToken(hint);
  if (claims?.aud !== client.client_id) {
    throw new OAuthError('invalid_request', 'id_token_hint is not an ID token that was issued to this client.');
  }
  return claims;
}

/** Whatever passes through the browser, its user could change; and anyone can speak as a public client. */
function approvalIn(client: Client, details: unknown, pushed: boolean): Approval[] | undefined {
  if (details === undefined) return undefined;
  if (!pushed || isPublic(client)) {
    throw invalidDetails('authorization_details must be pushed to /oidc/par, by a client that authenticates.');
  }
  if (!client.approvals) throw invalidDetails('This client is not registered with approvals: true.');
  return readApprovals(details);
}

/** OpenID Connect Core §3.1.2.2, for a request whose client and redirect address are already known to be good. */
export function readAuthorizationRequest(
  parts: AuthorizationRequestParts,
  client: Client,
  redirectUri: string,
  parameters: Parameters,
  { pushed }: { pushed: boolean },
): AuthorizationRequest {
  const given = parseParameters(fields, parameters);
  checkResponse(client, given);
  checkPkce(client, given);
  const scope = grantedScopes(client, given.scope);
  const approval = approvalIn(client, parameters.authorization_details, pushed);
  const hint = hintOf(parts, client, given.id_token_hint);
  const { profiles = parts.settings.walletProfiles, crossDevice } = client.wallet;

  const login = {
    authorization: {
      clientId: client.client_id,
      redirectUri,
      scope,
      resources: resourcesAsked(client, given),
      nonce: given.nonce,
      codeChallenge: given.code_challenge,
      dpopJkt: given.dpop_jkt,
      approval,
    },
    state: given.state,
    formPost: given.response_mode === 'form_post' || undefined,
    appName: appNameOf(client),
    uiLocales: given.ui_locales,
    expectedSubject: hint?.sub,
    // One key can hold the mandates of several companies.
    expectedOrganization: approval && hint?.organization.id,
    transactionData: approval && parts.settings.transactionData,
    terms: {
      requires: { ...client.requires, powers: [...client.requires.powers, ...powersFor(approval)] },
      domains: client.domains,
      subject: client.subject,
      permissions: scope.includes('permissions'),
      vc: scope.includes('learcredential') ? profileOf(client).vc : undefined,
    },
    // A wallet that follows no redirect can only log in across devices.
    profiles: profiles.filter((name) => crossDevice || parts.requests.profiles[name].followsRedirect),
    crossDevice,
    signOnGroup: approval ? undefined : client.signOnGroup,
  };
  return { login, ...promptOf(given), maxAgeSeconds: given.max_age, hintedOrganization: hint?.organization.id };
}
