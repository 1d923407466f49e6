import { z } from 'zod';
import { explainRefusal, Refusal } from '../../common/refusal.js';
import { quote } from '../../common/text.js';
import { OAuthError, createUnavailableError } from '../../http/oauth-error.js';
import { parseParameters, stringParameter } from '../../http/parameters.js';
import { generateSupportReference } from '../../login/page-error.js';
import { verifyMachinePresentation } from '../../presentation/machine-presentation.js';
import type { ClaimedIdentity } from '../../presentation/presented-credential.js';
import { enforceClientPolicy } from '../../session/client-policy.js';
import { claimedActor, auditLogin, auditRefusedLogin } from '../../session/audit.js';
import { verifyClientAssertion } from '../clients/client-assertion.js';
import {
  assertClientListsLoaded,
  authenticateClient,
  invalidClient,
  readClientCredentials,
  type ClientAuthDeps,
} from '../clients/client-auth.js';
import { toCanonicalClientId } from '../clients/client-index.js';
import {
  getAllowedAuthMethods,
  CLIENT_DEFAULTS,
  buildOperatorAdvice,
  isDidKeyClientId,
  getClientProfile,
  type Client,
} from '../clients/client.js';
import {
  getAccessTokenSeconds,
  readDpopProofForClient,
  buildTokenResponse,
  type TokenRequest,
  type TokenEndpointResponse,
  type GrantDeps,
} from './common.js';
import type { PickDeps } from '../deps.js';
import { sanitizeForLog, describeRefusedRequest } from '../refusal-log.js';
import { resolveTokenAudience, resourceParameterSchemas } from '../resource-indicators.js';
import { parseScopes } from '../scope.js';

export type MachineGrantDeps = ClientAuthDeps & GrantDeps & PickDeps<'presentations', 'openToMachines'>;

const machineGrantSchema = z.object({ scope: stringParameter().optional(), ...resourceParameterSchemas });

const createUnauthorizedClientError = (advice: string): OAuthError =>
  new OAuthError('unauthorized_client', `client_credentials is for clients registered for it. ${advice}`);

/**
 * Finds a machine's client by ID or by public key, so that a machine cannot evade its registered policy by encoding its
 * did:key differently.
 */
function resolveMachineClient({ registry, settings }: MachineGrantDeps, id: string): Client {
  const open = settings.openToMachines && isDidKeyClientId(id);
  const registered = registry.find(id) ?? (open ? registry.findByDidKey(id) : undefined);
  if (registered) return registered;
  assertClientListsLoaded(registry);
  if (!open) throw invalidClient(`The client ${quote(id)} is not registered.`);
  return { ...CLIENT_DEFAULTS, client_id: toCanonicalClientId(id), grant_types: ['client_credentials'] };
}

// The default scope is `learcredential`, because DOME's machines send no scope and the APIs that they call read the
// credential.
function resolveMachineScope(client: Client, asked: string | undefined): string[] {
  const registered = (name: string): boolean =>
    client.scope === undefined || parseScopes(client, client.scope).includes(name);
  const wanted = asked === undefined ? ['learcredential'] : parseScopes(client, asked);
  return ['machine', ...['learcredential', 'permissions'].filter((name) => wanted.includes(name) && registered(name))];
}

/** What is known about a machine login so far, for the audit record if the login fails. */
interface MachineLoginProgress {
  claimed: ClaimedIdentity;
  subjectKind?: Client['subject'];
  /**
   * Set once the client assertion is verified. Later error messages may quote the credential, so they are not logged.
   */
  assertionVerified?: true;
}

async function logInMachine(
  parts: MachineGrantDeps,
  request: TokenRequest,
  attempt: MachineLoginProgress,
): Promise<TokenEndpointResponse> {
  const { req, form, path } = request;
  const { clientId, assertion: jws } = readClientCredentials(req, form);
  if (!jws) {
    await authenticateClient(parts, req, form, path);
    throw createUnauthorizedClientError('It needs a LEARCredentialMachine in a private_key_jwt assertion.');
  }
  const client = resolveMachineClient(parts, clientId);
  if (!getAllowedAuthMethods(client).includes('private_key_jwt')) {
    throw invalidClient('This client does not use private_key_jwt.');
  }
  const assertion = await verifyClientAssertion(parts, { ...client, client_id: clientId }, jws, {
    path,
    machine: true,
  });
  if (!client.grant_types.includes('client_credentials')) {
    throw createUnauthorizedClientError(buildOperatorAdvice(client, 'client_credentials in grant_types'));
  }

  const given = parseParameters(machineGrantSchema, form);
  const scope = resolveMachineScope(client, given.scope);
  const audience = resolveTokenAudience(client, given, [], parts.issuerUrl.issuer);
  attempt.assertionVerified = true;
  attempt.subjectKind = client.subject;
  const began = parts.now();
  const proven = await verifyMachinePresentation(assertion.claims, assertion.key, attempt.claimed, parts.presentations);
  // An unregistered machine is presumably a DOME client, so its `vc` claim has DOME's format.
  const vcForm = parts.registry.find(client.client_id) ? getClientProfile(client).vc : 'dome';
  const terms = {
    ...client,
    permissions: scope.includes('permissions'),
    vc: scope.includes('learcredential') ? vcForm : undefined,
  };
  const admission = enforceClientPolicy(proven, terms, 'machine', began);
  // Nothing is written before the credential is verified, so that an attacker with a self-generated key cannot fill the
  // store.
  const proof = readDpopProofForClient(parts, client, request);
  const jkt = proof?.thumbprint;
  await proof?.consume(admission);
  await assertion.consume(admission, { req });

  const facts = { ...admission, clientId: client.client_id, scope, needsParticipant: client.requires.participant };
  const session = await parts.sessions.create(facts, getAccessTokenSeconds(parts, client));
  auditLogin(parts.telemetry, session, parts.getRequestId(req));
  return buildTokenResponse(parts, client, { session, participant: session.participant, scope, audience, jkt });
}

/** The client credentials grant (RFC 6749 §4.4), for a machine whose client assertion contains its LEARCredential. */
export async function handleMachineGrant(
  parts: MachineGrantDeps,
  request: TokenRequest,
): Promise<TokenEndpointResponse> {
  const attempt: MachineLoginProgress = { claimed: {} };
  try {
    return await logInMachine(parts, request, attempt);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { reason } = error;
    const record = {
      reason,
      reference: generateSupportReference(),
      way: 'machine',
      requestId: parts.getRequestId(request.req),
    };
    const { fields: asked } = describeRefusedRequest(parts, request.req, { authenticates: true });
    const facts = {
      ...claimedActor(attempt.claimed, attempt.subjectKind),
      ...asked,
      description: attempt.assertionVerified ? undefined : sanitizeForLog(error.message),
    };
    auditRefusedLogin(parts.telemetry, 'refused', { ...record, ...facts });
    if (error.transient) throw createUnavailableError({ reason, message: explainRefusal(error) }, record.reference);
    throw invalidClient(explainRefusal(error), reason, record.reference);
  }
}
