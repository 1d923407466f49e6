import { z } from 'zod';
import type { Clock } from '../common/clock.js';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import type { Accepted, CredentialFormat, Verifier } from '../credential/verdict.js';
import { decryptResponse } from './response-encryption.js';
import { checkSubmission, satisfiesDefinition } from './presentation-exchange.js';
import { assertAudience, assertCurrent, assertNonce } from './proof-claims.js';
import { assertHeldBy, openPresentation } from './holder-proof.js';
import { acceptCredential, type Claimed, type Proven } from './presented-credential.js';
import { typesToAsk } from './dcql.js';
import { responseKeyOf, type WalletRequest } from './request.js';
import { assertTransactionData } from './formats/sd-jwt-transaction-data.js';
import { presentationIn } from './vp-token.js';

// Serialisers write null or nothing for a member that they do not use.
const text = z.preprocess((value) => (value === null || value === '' ? undefined : value), z.string().optional());

// OpenID4VP §8.2: whatever else an answer holds is ignored, so a member is held to a type only where it is read.
const answer = z.object({
  state: z.unknown().optional(),
  vp_token: z.unknown().optional(),
  presentation_submission: z.unknown().optional(),
  error: text,
  error_description: text.catch(undefined),
});
const sealed = z.object({ response: text });
const stated = z.object({ state: text });

/** The parameters of a wallet's answer, decrypted. */
export type Answer = z.infer<typeof answer>;

function parse<T>(schema: z.ZodType<T>, parameters: object): T {
  const { data, error } = schema.safeParse(parameters);
  if (!error) return data;
  throw new Refusal('malformed', `The answer's ${String(error.issues[0]?.path[0])} is not a single string.`);
}

/** Decrypts an answer where the request asked for that, and checks that it is to this request. */
export async function readAnswer(request: WalletRequest, parameters: object): Promise<Answer> {
  const key = responseKeyOf(request);
  const response = key && parse(sealed, parameters).response;
  const read = parse(answer, key && response ? await decryptResponse(response, key) : parameters);
  // OpenID4VP §8.3.1: a wallet that cannot encrypt may still report an error.
  if (key && !response && read.error === undefined) {
    throw new Refusal('malformed', 'The answer must be encrypted, and is not.');
  }
  if (!('state' in request.channel)) return read;

  const { state } = parse(stated, read);
  // An error often comes from a wallet that could not read the request, and with it the state.
  if (state !== request.channel.state && (state !== undefined || read.error === undefined)) {
    throw new Refusal('nonce_mismatch', `The answer's state is ${state ? 'that of another request' : 'missing'}.`);
  }
  return read;
}

// OpenID4VP §14.9: what the wallet chose is held to the query again. With DCQL, the client's terms judge the type.
async function assertAnswersQuery(
  request: WalletRequest,
  format: CredentialFormat,
  { mandate }: Accepted,
): Promise<void> {
  if (mandate.format !== format) {
    throw new Refusal('malformed', `A ${mandate.format} credential cannot be presented as ${format}.`);
  }
  if (request.profile.query !== 'presentation_definition') return;
  const asked = typesToAsk(format, request.credentialTypes, request.query);
  if (!(await satisfiesDefinition(asked, mandate.types))) {
    throw new Refusal('insufficient_power', `The credential is a ${quote(mandate.types)}, which was not asked for.`);
  }
}

export interface ResponseParts {
  verifier: Verifier;
  now: Clock;
  leewaySeconds: number;
}

/** Checks that the answer proves a valid mandate, for this request alone. Rejects with a `Refusal`. */
export async function verifyAnswer(
  request: WalletRequest,
  { vp_token: vpToken, presentation_submission: submission }: Answer,
  claimed: Claimed,
  { verifier, now, leewaySeconds }: ResponseParts,
): Promise<Proven & { presentation: string }> {
  const { profile, channel, identity } = request;
  if (vpToken === undefined) throw new Refusal('malformed', 'The answer has neither a vp_token nor an error.');

  const { presentation, format } = presentationIn(vpToken, profile);
  if (profile.query === 'presentation_definition') checkSubmission(submission);
  const { credential, proof } = openPresentation(presentation, format);
  const audience = 'origin' in channel ? `origin:${channel.origin}` : identity.clientId;
  assertNonce(proof.payload, request.nonce);
  assertAudience(proof.payload, profile.alsoAudience ? [audience, profile.alsoAudience] : [audience]);
  if (request.transactionData && format === 'dc+sd-jwt') assertTransactionData(proof.payload, request.transactionData);
  assertCurrent(proof.payload, now() / 1000, leewaySeconds);

  const verdict = await acceptCredential(verifier, credential, claimed);
  assertHeldBy(proof, verdict, profile.checksIssuer);
  await assertAnswersQuery(request, format, verdict);
  return { verdict, credential, presentation };
}
