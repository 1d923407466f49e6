import type { KeyObject } from 'node:crypto';
import { isObject, type JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import { toDidKey } from '../did/index.js';
import { assertProofIsFresh } from './proof-claims.js';
import type { ParsedPresentation } from './formats/handler.js';
import { detectPresentationFormat } from './formats/index.js';
import { extractSingleCredential } from './formats/jwt-vc.js';
import { assertSignedByHolder, parsePresentation } from './holder-proof.js';
import { verifyPresentedCredential, type ClaimedIdentity, type VerifiedPresentation } from './presented-credential.js';
import type { PresentationVerifierDeps } from './response.js';
import { unwrapBase64 } from './vp-token.js';

// As seconds this is the year 5138, and as milliseconds 1973, so the two cannot be confused.
const MIN_MILLISECOND_TIMESTAMP = 1e11;

/** DOME's machines write their JWT times in milliseconds. */
export function normalizeJwtTimesToSeconds(claims: JsonObject): JsonObject {
  const toSeconds = (time: unknown): unknown =>
    typeof time === 'number' && time > MIN_MILLISECOND_TIMESTAMP ? time / 1000 : time;
  return { ...claims, iat: toSeconds(claims.iat), nbf: toSeconds(claims.nbf), exp: toSeconds(claims.exp) };
}

function extractPresentationFromAssertion(assertion: JsonObject): Partial<ParsedPresentation> & { credential: string } {
  const { vp_token: token, vp, verifiableCredential = isObject(vp) ? vp.verifiableCredential : undefined } = assertion;
  if (typeof token === 'string') {
    const presentation = unwrapBase64(token).trim();
    return parsePresentation(presentation, detectPresentationFormat(presentation));
  }
  if (verifiableCredential !== undefined) return { credential: extractSingleCredential(verifiableCredential) };
  throw new Refusal('malformed', 'The client assertion has neither a vp_token nor a verifiableCredential claim.');
}

/**
 * Checks the credential inside a client assertion that `key` has signed. The assertion, which is single-use and made
 * out to the gateway, is the proof of possession; a presentation inside it has neither nonce nor audience.
 */
export async function verifyMachinePresentation(
  assertion: JsonObject,
  key: KeyObject,
  claimed: ClaimedIdentity,
  { verifier, now, leewaySeconds }: PresentationVerifierDeps,
): Promise<VerifiedPresentation> {
  const { credential, proof } = extractPresentationFromAssertion(assertion);
  // Some machines make their presentation once and wrap it in each new assertion, so its age is not held against it.
  if (proof)
    assertProofIsFresh({ ...normalizeJwtTimesToSeconds(proof.payload), iat: undefined }, now() / 1000, leewaySeconds);

  const verdict = await verifyPresentedCredential(verifier, credential, claimed);
  const { mandatee, kind, types } = verdict.mandate;
  if (toDidKey(key) !== toDidKey(verdict.holderKey)) {
    const signer = quote(toDidKey(key));
    throw new Refusal(
      'holder_mismatch',
      `The credential is for ${quote(mandatee.id)}; ${signer} signed the assertion.`,
    );
  }
  if (proof) assertSignedByHolder(proof, verdict, true);
  if (kind !== 'machine') {
    throw new Refusal('unsupported', `A machine logs in with a LEARCredentialMachine; this is a ${quote(types)}.`);
  }
  return { verdict, credential };
}
