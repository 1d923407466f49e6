import { z } from 'zod';
import { explain, Refusal } from '../../common/refusal.js';
import { quote } from '../../common/text.js';
import { OAuthError, unavailable } from '../../http/oauth-error.js';
import { parseParameters, text } from '../../http/parameters.js';
import { newReference } from '../../login/page-error.js';
import { verifyMachine } from '../../presentation/machine-presentation.js';
import type { Claimed } from '../../presentation/presented-credential.js';
import { admit } from '../../session/client-policy.js';
import { claimedActor, recordLogin, recordRefusal } from '../../session/audit.js';
import { verifyAssertion } from '../clients/client-assertion.js';
import {
  assertListsRead,
  authenticateClient,
  invalidClient,
  offeredBy,
  type ClientAuthParts,
} from '../clients/client-auth.js';
import { canonicalId } from '../clients/client-index.js';
import { authMethodsOf, CLIENT_DEFAULTS, cureFor, isDidClient, profileOf, type Client } from '../clients/client.js';
import {
  accessTokenSeconds,
  bindingProof,
  tokenResponse,
  type TokenRequest,
  type TokenResponse,
  type GrantParts,
} from './common.js';
import type { Uses } from '../deps.js';
import { loggable, refusedRequest } from '../refusal-log.js';
import { audienceOf, resourceFields } from '../resource-indicators.js';
import { namedScopes } from '../scope.js';

export type MachineGrantParts = ClientAuthParts & GrantParts & Uses<'presentations', 'openToMachines'>;

const fields = z.object({ scope: text().optional(), ...resourceFields });

const notForMachines = (advice: string): OAuthError =>
  new OAuthError('unauthorized_client', `client_credentials is for clients registered for it. ${advice}`);

/** One key is one client: a machine cannot shed the terms of its entry by spelling its did:key in another way. */
function machineClient({ registry, settings }: MachineGrantParts, id: string): Client {
  const open = settings.openToMachines && isDidClient(id);
  const registered = registry.find(id) ?? (open ? registry.findByKey(id) : undefined);
  if (registered) return registered;
  assertListsRead(registry);
  if (!open) throw invalidClient(`The client ${quote(id)} is not registered.`);
  return { ...CLIENT_DEFAULTS, client_id: canonicalId(id), grant_types: ['client_credentials'] };
}

// DOME's machines name no scope, and the APIs that they call read the credential.
function machineScope(client: Client, asked: string | undefined): string[] {
  const registered = (name: string): boolean =>
    client.scope === undefined || namedScopes(client, client.scope).includes(name);
  const wanted = asked === undefined ? ['learcredential'] : namedScopes(client, asked);
  return ['machine', ...['learcredential', 'permissions'].filter((name) => wanted.includes(name) && registered(name))];
}

/** How far a login came. */
interface Attempt {
  claimed: Claimed;
  subjectKind?: Client['subject'];
  /** From here on, a refusal may quote the credential. */
  asserted?: true;
}

async function logIn(parts: MachineGrantParts, request: TokenRequest, attempt: Attempt): Promise<TokenResponse> {
  const { req, form, path } = request;
  const { clientId, assertion: jws } = offeredBy(req, form);
  if (!jws) {
    await authenticateClient(parts, req, form, path);
    throw notForMachines('It needs a LEARCredentialMachine in a private_key_jwt assertion.');
  }
  const client = machineClient(parts, clientId);
  if (!authMethodsOf(client).includes('private_key_jwt')) {
    throw invalidClient('This client does not use private_key_jwt.');
  }
  const assertion = await verifyAssertion(parts, { ...client, client_id: clientId }, jws, { path, machine: true });
  if (!client.grant_types.includes('client_credentials')) {
    throw notForMachines(cureFor(client, 'client_credentials in grant_types'));
  }

  const given = parseParameters(fields, form);
  const scope = machineScope(client, given.scope);
  const audience = audienceOf(client, given, [], parts.site.issuer);
  attempt.asserted = true;
  attempt.subjectKind = client.subject;
  const began = parts.now();
  const proven = await verifyMachine(assertion.claims, assertion.key, attempt.claimed, parts.presentations);
  // A machine that nobody registered is presumably one of DOME's.
  const vcForm = parts.registry.find(client.client_id) ? profileOf(client).vc : 'dome';
  const terms = {
    ...client,
    permissions: scope.includes('permissions'),
    vc: scope.includes('learcredential') ? vcForm : undefined,
  };
  const admission = admit(proven, terms, 'machine', began);
  // Only now is anything written, so that a stranger with a self-made key cannot fill the store.
  const proof = bindingProof(parts, client, request);
  const jkt = proof?.thumbprint;
  await proof?.spend(admission);
  await assertion.spend(admission, { req });

  const facts = { ...admission, clientId: client.client_id, scope, needsParticipant: client.requires.participant };
  const session = await parts.sessions.begin(facts, accessTokenSeconds(parts, client));
  recordLogin(parts.telemetry, session, parts.requestIdOf(req));
  return tokenResponse(parts, client, { session, participant: session.participant, scope, audience, jkt });
}

/** RFC 6749 §4.4, for a machine whose client assertion holds its LEARCredential. */
export async function machineGrant(parts: MachineGrantParts, request: TokenRequest): Promise<TokenResponse> {
  const attempt: Attempt = { claimed: {} };
  try {
    return await logIn(parts, request, attempt);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { reason } = error;
    const record = { reason, reference: newReference(), way: 'machine', requestId: parts.requestIdOf(request.req) };
    const { fields: asked } = refusedRequest(parts, request.req, { authenticates: true });
    const facts = {
      ...claimedActor(attempt.claimed, attempt.subjectKind),
      ...asked,
      description: attempt.asserted ? undefined : loggable(error.message),
    };
    recordRefusal(parts.telemetry, 'refused', { ...record, ...facts });
    if (error.transient) throw unavailable({ reason, message: explain(error) }, record.reference);
    throw invalidClient(explain(error), reason, record.reference);
  }
}
