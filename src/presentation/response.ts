import { z } from 'zod';
import type { Clock } from '../common/clock.js';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import type { Accepted, CredentialFormat, CredentialVerifier } from '../credential/verdict.js';
import { decryptWalletResponse } from './response-encryption.js';
import { assertSubmissionDefinitionId, satisfiesPresentationDefinition } from './presentation-exchange.js';
import { assertHolderProofAudience, assertHolderProofIsFresh, assertHolderProofNonce } from './proof-claims.js';
import { assertSignedByHolder, parsePresentation } from './holder-proof.js';
import {
  verifyPresentedCredential,
  type ClaimedCredentialIdsForAudit,
  type VerifiedPresentation,
} from './presented-credential.js';
import { getCredentialTypesToRequest } from './dcql.js';
import { getResponseKeyIfEncrypted, type PresentationRequestContext } from './request.js';
import { PRESENTATION_FORMAT_HANDLERS } from './formats/index.js';
import { extractPresentation } from './vp-token.js';

// Null and the empty string count as absent, because some wallets' serializers write them for unused parameters.
const optionalTextSchema = z.preprocess(
  (value) => (value === null || value === '' ? undefined : value),
  z.string().optional(),
);

// OpenID4VP §8.2: unrecognised response parameters must be ignored, so a parameter's type is validated only where the
// parameter is used.
const walletAuthorizationResponseSchema = z.object({
  state: z.unknown().optional(),
  vp_token: z.unknown().optional(),
  presentation_submission: z.unknown().optional(),
  error: optionalTextSchema,
  error_description: optionalTextSchema.catch(undefined),
});
const encryptedResponseSchema = z.object({ response: optionalTextSchema });
const stateParameterSchema = z.object({ state: optionalTextSchema });

/** The parameters of a wallet's OpenID4VP response, after decryption. */
export type WalletAuthorizationResponse = z.infer<typeof walletAuthorizationResponseSchema>;

function parseWalletResponseParameters<T>(schema: z.ZodType<T>, parameters: object): T {
  const { data, error } = schema.safeParse(parameters);
  if (!error) return data;
  throw new Refusal('malformed', `The answer's ${String(error.issues[0]?.path[0])} is not a single string.`);
}

/**
 * Parses a wallet's response, decrypting it if the request required encryption, and checks that its `state` matches the
 * request.
 */
export async function readWalletAuthorizationResponse(
  request: PresentationRequestContext,
  parameters: object,
): Promise<WalletAuthorizationResponse> {
  const key = getResponseKeyIfEncrypted(request);
  const response = key && parseWalletResponseParameters(encryptedResponseSchema, parameters).response;
  const parsed = parseWalletResponseParameters(
    walletAuthorizationResponseSchema,
    key && response ? await decryptWalletResponse(response, key) : parameters,
  );
  // OpenID4VP §8.3.1: a wallet that cannot encrypt may still send an error response unencrypted.
  if (key && !response && parsed.error === undefined) {
    throw new Refusal('malformed', 'The answer must be encrypted, and is not.');
  }
  if (!('state' in request.channel)) return parsed;

  const { state } = parseWalletResponseParameters(stateParameterSchema, parsed);
  // An error response may omit `state`, because a wallet that failed to parse the request does not know the state.
  if (state !== request.channel.state && (state !== undefined || parsed.error === undefined)) {
    throw new Refusal('nonce_mismatch', `The answer's state is ${state ? 'that of another request' : 'missing'}.`);
  }
  return parsed;
}

// OpenID4VP §14.9: the verifier must check that the presented credential matches its query. For DCQL requests, the
// credential's type is checked later against the client's requirements.
async function assertFormatAndPexDefinitionMatch(
  request: PresentationRequestContext,
  format: CredentialFormat,
  { mandate, document }: Accepted,
): Promise<void> {
  if (mandate.format !== format) {
    throw new Refusal('malformed', `A ${mandate.format} credential cannot be presented as ${format}.`);
  }
  if (request.profile.query !== 'presentation_definition') return;
  const requestedTypes = getCredentialTypesToRequest(format, request.credentialTypes, request.query);
  if (!(await satisfiesPresentationDefinition(requestedTypes, document, mandate.types))) {
    throw new Refusal(
      'insufficient_power',
      `The credential is a ${quoteUntrustedValue(mandate.types)}, which was not asked for.`,
    );
  }
}

export interface PresentationVerifierDeps {
  verifier: CredentialVerifier;
  now: Clock;
  leewaySeconds: number;
}

/**
 * Verifies that a wallet's response presents a valid mandate, with a holder's proof bound to this request. Rejects with
 * a `Refusal`.
 */
export async function verifyWalletAuthorizationResponse(
  request: PresentationRequestContext,
  { vp_token: vpToken, presentation_submission: submission }: WalletAuthorizationResponse,
  claimed: ClaimedCredentialIdsForAudit,
  { verifier, now, leewaySeconds }: PresentationVerifierDeps,
): Promise<VerifiedPresentation & { presentation: string }> {
  const { profile, channel, identity } = request;
  if (vpToken === undefined) throw new Refusal('malformed', 'The answer has neither a vp_token nor an error.');

  const { presentation, format } = extractPresentation(vpToken, profile);
  if (profile.query === 'presentation_definition') assertSubmissionDefinitionId(submission);
  const { credential, proof } = parsePresentation(presentation, format);
  const audience = 'origin' in channel ? `origin:${channel.origin}` : identity.clientId;
  assertHolderProofNonce(proof.payload, request.nonce);
  assertHolderProofAudience(proof.payload, profile.extraAudience ? [audience, profile.extraAudience] : [audience]);
  if (request.transactionData) {
    PRESENTATION_FORMAT_HANDLERS[format].assertTransactionData?.(proof.payload, request.transactionData);
  }
  assertHolderProofIsFresh(proof.payload, now() / 1000, leewaySeconds);

  const verdict = await verifyPresentedCredential(verifier, credential, claimed);
  assertSignedByHolder(proof, verdict, profile.checksIssuer);
  await assertFormatAndPexDefinitionMatch(request, format, verdict);
  return { verdict, credential, presentation };
}
