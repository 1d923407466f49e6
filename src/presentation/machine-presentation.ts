import type { KeyObject } from 'node:crypto';
import { isObject, type JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import { toDidKey } from '../did/index.js';
import { assertHolderProofIsFresh } from './proof-claims.js';
import type { ParsedPresentation } from './formats/handler.js';
import { detectPresentationFormat } from './formats/index.js';
import { extractSingleCredential } from './formats/jwt-vc.js';
import { assertSignedByHolder, parsePresentation } from './holder-proof.js';
import {
  verifyPresentedCredential,
  type ClaimedCredentialIdsForAudit,
  type VerifiedPresentation,
} from './presented-credential.js';
import type { PresentationVerifierDeps } from './response.js';
import { decodeIfBase64 } from './vp-token.js';

// Timestamps above this value are taken as milliseconds. It is the year 5138 in seconds and 1973 in milliseconds, so
// real dates are unambiguous.
const MIN_MILLISECOND_TIMESTAMP = 1e11;

/** Converts `iat`, `nbf` and `exp` to seconds if they are in milliseconds, as DOME's machine clients send them. */
export function normalizeJwtTimesToSeconds(claims: JsonObject): JsonObject {
  const toSeconds = (time: unknown): unknown =>
    typeof time === 'number' && time > MIN_MILLISECOND_TIMESTAMP ? time / 1000 : time;
  return { ...claims, iat: toSeconds(claims.iat), nbf: toSeconds(claims.nbf), exp: toSeconds(claims.exp) };
}

function extractPresentationFromAssertion(assertion: JsonObject): Partial<ParsedPresentation> & { credential: string } {
  const { vp_token: token, vp, verifiableCredential = isObject(vp) ? vp.verifiableCredential : undefined } = assertion;
  if (typeof token === 'string') {
    const presentation = decodeIfBase64(token).trim();
    return parsePresentation(presentation, detectPresentationFormat(presentation));
  }
  if (verifiableCredential !== undefined) return { credential: extractSingleCredential(verifiableCredential) };
  throw new Refusal('malformed', 'The client assertion has neither a vp_token nor a verifiableCredential claim.');
}

/**
 * Verifies the credential inside a client assertion that was signed with `key`. The single-use assertion, addressed to
 * the gateway, is the proof of possession, so a presentation nested in it needs no nonce or audience.
 */
export async function verifyMachinePresentation(
  assertion: JsonObject,
  key: KeyObject,
  claimed: ClaimedCredentialIdsForAudit,
  { verifier, now, leewaySeconds }: PresentationVerifierDeps,
): Promise<VerifiedPresentation> {
  const { credential, proof } = extractPresentationFromAssertion(assertion);
  // The presentation's `iat` is ignored, because some machine clients create one presentation and reuse it in every
  // client assertion.
  if (proof) {
    assertHolderProofIsFresh(
      { ...normalizeJwtTimesToSeconds(proof.payload), iat: undefined },
      now() / 1000,
      leewaySeconds,
    );
  }

  const verdict = await verifyPresentedCredential(verifier, credential, claimed);
  const { mandatee, kind, types } = verdict.mandate;
  if (toDidKey(key) !== toDidKey(verdict.holderKey)) {
    const signer = quoteUntrustedValue(toDidKey(key));
    throw new Refusal(
      'holder_mismatch',
      `The credential is for ${quoteUntrustedValue(mandatee.id)}; ${signer} signed the assertion.`,
    );
  }
  if (proof) assertSignedByHolder(proof, verdict, true);
  if (kind !== 'machine') {
    throw new Refusal(
      'unsupported',
      `A machine logs in with a LEARCredentialMachine; this is a ${quoteUntrustedValue(types)}.`,
    );
  }
  return { verdict, credential };
}
