import { z } from 'zod';
import { formatRefusalWithFix, Refusal } from '../../common/refusal.js';
import { quoteUntrustedValue } from '../../common/text.js';
import { OAuthError, createUnavailableError } from '../../http/oauth-error.js';
import { validateRequestParameters, stringParameterSchema } from '../../http/parameters.js';
import { generateSupportReference } from '../../login/page-error.js';
import { verifyMachinePresentation } from '../../presentation/machine-presentation.js';
import type { ClaimedCredentialIdsForAudit } from '../../presentation/presented-credential.js';
import { enforcePolicyAndBuildAuthResult } from '../../session/client-policy.js';
import { toUnverifiedAuditActor, auditLogin, auditRefusedLogin } from '../../session/audit.js';
import { verifyClientAssertion } from '../clients/client-assertion.js';
import {
  assertClientListsLoaded,
  authenticateClient,
  invalidClientError,
  readClientCredentials,
} from '../clients/client-auth.js';
import { toCanonicalClientId } from '../clients/client-index.js';
import {
  getAllowedAuthMethods,
  CLIENT_DEFAULTS,
  buildClientSettingAdvice,
  isDidKeyClientId,
  getCompatibilityProfile,
  type Client,
} from '../clients/client.js';
import {
  getAccessTokenLifetimeSeconds,
  verifyDpopProofPerClientPolicy,
  issueTokenResponse,
  type TokenRequest,
  type TokenEndpointResponse,
} from './common.js';
import { sanitizeForLog, buildRefusedRequestLogFields } from '../refusal-log.js';
import { resolveTokenAudience, resourceParameterSchemas } from '../resource-indicators.js';
import { parseScopesExpandingAliases } from '../scope.js';
import type { ProviderDeps } from '../deps.js';

const clientCredentialsGrantSchema = z.object({
  scope: stringParameterSchema().optional(),
  ...resourceParameterSchemas,
});

const createUnauthorizedClientError = (advice: string): OAuthError =>
  new OAuthError('unauthorized_client', `client_credentials is for clients registered for it. ${advice}`);

/**
 * Finds a machine's client by ID or by public key, so that a machine cannot evade its registered policy by encoding its
 * did:key differently.
 */
function resolveMachineClient({ registry, config }: ProviderDeps, id: string): Client {
  const allowsUnregistered = config.machines.open && isDidKeyClientId(id);
  const registered = registry.find(id) ?? (allowsUnregistered ? registry.findByDidKey(id) : undefined);
  if (registered) return registered;
  assertClientListsLoaded(registry);
  if (!allowsUnregistered) throw invalidClientError(`The client ${quoteUntrustedValue(id)} is not registered.`);
  return { ...CLIENT_DEFAULTS, client_id: toCanonicalClientId(id), grant_types: ['client_credentials'] };
}

// The default scope is `learcredential`, because DOME's machines send no scope and the APIs that they call read the
// credential.
function resolveMachineScope(client: Client, requested: string | undefined): string[] {
  const isRegistered = (name: string): boolean =>
    client.scope === undefined || parseScopesExpandingAliases(client, client.scope).includes(name);
  const wanted = requested === undefined ? ['learcredential'] : parseScopesExpandingAliases(client, requested);
  return [
    'machine',
    ...['learcredential', 'permissions'].filter((name) => wanted.includes(name) && isRegistered(name)),
  ];
}

/** What is known about a machine login so far, for the audit record if the login fails. */
interface MachineLoginAuditContext {
  claimed: ClaimedCredentialIdsForAudit;
  subjectKind?: Client['subject'];
  /**
   * Set once the client assertion is verified. Later error messages may quote the credential, so they are not logged.
   */
  assertionVerified?: true;
}

async function logInMachine(
  deps: ProviderDeps,
  request: TokenRequest,
  progress: MachineLoginAuditContext,
): Promise<TokenEndpointResponse> {
  const { req, form, path } = request;
  const { clientId, assertion: jws } = readClientCredentials(req, form);
  if (!jws) {
    await authenticateClient(deps, req, form, path);
    throw createUnauthorizedClientError('It needs a LEARCredentialMachine in a private_key_jwt assertion.');
  }
  const client = resolveMachineClient(deps, clientId);
  if (!getAllowedAuthMethods(client).includes('private_key_jwt')) {
    throw invalidClientError('This client does not use private_key_jwt.');
  }
  const assertion = await verifyClientAssertion(deps, { ...client, client_id: clientId }, jws, {
    path,
    machine: true,
  });
  if (!client.grant_types.includes('client_credentials')) {
    throw createUnauthorizedClientError(buildClientSettingAdvice(client, 'client_credentials in grant_types'));
  }

  const parameters = validateRequestParameters(clientCredentialsGrantSchema, form);
  const scope = resolveMachineScope(client, parameters.scope);
  const audience = resolveTokenAudience(client, parameters, [], deps.issuerUrl.issuer);
  progress.assertionVerified = true;
  progress.subjectKind = client.subject;
  const startedAt = deps.now();
  const verified = await verifyMachinePresentation(
    assertion.claims,
    assertion.key,
    progress.claimed,
    deps.presentations,
  );
  // An unregistered machine is presumably a DOME client, so its `vc` claim has DOME's format.
  const vcForm = deps.registry.find(client.client_id) ? getCompatibilityProfile(client).vc : 'dome';
  const clientPolicy = {
    ...client,
    permissions: scope.includes('permissions'),
    vc: scope.includes('learcredential') ? vcForm : undefined,
  };
  const authentication = enforcePolicyAndBuildAuthResult(verified, clientPolicy, 'machine', startedAt);
  // Nothing is written before the credential is verified, so that an attacker with a self-generated key cannot fill the
  // store.
  const proof = verifyDpopProofPerClientPolicy(deps, client, request);
  const jkt = proof?.thumbprint;
  await proof?.consume(authentication);
  await assertion.consume(authentication, { req });

  const facts = { ...authentication, clientId: client.client_id, scope, needsParticipant: client.requires.participant };
  const session = await deps.sessions.create(facts, getAccessTokenLifetimeSeconds(deps, client));
  auditLogin(deps.telemetry, session, deps.getRequestId(req));
  return issueTokenResponse(deps, client, { session, participant: session.participant, scope, audience, jkt });
}

/** The client credentials grant (RFC 6749 §4.4), for a machine whose client assertion contains its LEARCredential. */
export async function handleClientCredentialsGrant(
  deps: ProviderDeps,
  request: TokenRequest,
): Promise<TokenEndpointResponse> {
  const progress: MachineLoginAuditContext = { claimed: {} };
  try {
    return await logInMachine(deps, request, progress);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { reason } = error;
    const record = {
      reason,
      reference: generateSupportReference(),
      way: 'machine',
      requestId: deps.getRequestId(request.req),
    };
    const { fields: requestFields } = buildRefusedRequestLogFields(deps, request.req, { authenticates: true });
    const facts = {
      ...toUnverifiedAuditActor(progress.claimed, progress.subjectKind),
      ...requestFields,
      description: progress.assertionVerified ? undefined : sanitizeForLog(error.message),
    };
    auditRefusedLogin(deps.telemetry, 'refused', { ...record, ...facts });
    if (error.transient) {
      throw createUnavailableError({ reason, message: formatRefusalWithFix(error) }, record.reference);
    }
    throw invalidClientError(formatRefusalWithFix(error), reason, record.reference);
  }
}
