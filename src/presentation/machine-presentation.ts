import type { KeyObject } from 'node:crypto';
import { isObject, type JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import { didKeyOf } from '../did/index.js';
import { assertCurrent } from './proof-claims.js';
import { assertHeldBy, credentialIn, openPresentation, type Presented } from './holder-proof.js';
import { acceptCredential, type Claimed, type Proven } from './presented-credential.js';
import type { ResponseParts } from './response.js';
import { formatOf, unwrapBase64 } from './vp-token.js';

// As seconds this is the year 5138, and as milliseconds 1973, so the two cannot be confused.
const MILLISECONDS_FROM = 1e11;

/** DOME's machines write their JWT times in milliseconds. */
export function withTimesInSeconds(claims: JsonObject): JsonObject {
  const inSeconds = (time: unknown): unknown =>
    typeof time === 'number' && time > MILLISECONDS_FROM ? time / 1000 : time;
  return { ...claims, iat: inSeconds(claims.iat), nbf: inSeconds(claims.nbf), exp: inSeconds(claims.exp) };
}

function presentedIn(assertion: JsonObject): Partial<Presented> & { credential: string } {
  const { vp_token: token, vp, verifiableCredential = isObject(vp) ? vp.verifiableCredential : undefined } = assertion;
  if (typeof token === 'string') {
    const presentation = unwrapBase64(token).trim();
    return openPresentation(presentation, formatOf(presentation));
  }
  if (verifiableCredential !== undefined) return { credential: credentialIn(verifiableCredential) };
  throw new Refusal('malformed', 'The client assertion has neither a vp_token nor a verifiableCredential claim.');
}

/**
 * Checks the credential inside a client assertion that `key` has signed. The assertion, which is single-use and made
 * out to the gateway, is the proof of possession; a presentation inside it has neither nonce nor audience.
 */
export async function verifyMachine(
  assertion: JsonObject,
  key: KeyObject,
  claimed: Claimed,
  { verifier, now, leewaySeconds }: ResponseParts,
): Promise<Proven> {
  const { credential, proof } = presentedIn(assertion);
  // Some machines make their presentation once and wrap it in each new assertion, so its age is not held against it.
  if (proof) assertCurrent({ ...withTimesInSeconds(proof.payload), iat: undefined }, now() / 1000, leewaySeconds);

  const verdict = await acceptCredential(verifier, credential, claimed);
  const { mandatee, kind, types } = verdict.mandate;
  if (didKeyOf(key) !== didKeyOf(verdict.holderKey)) {
    const signer = quote(didKeyOf(key));
    throw new Refusal(
      'holder_mismatch',
      `The credential is for ${quote(mandatee.id)}; ${signer} signed the assertion.`,
    );
  }
  if (proof) assertHeldBy(proof, verdict, true);
  if (kind !== 'machine') {
    throw new Refusal('unsupported', `A machine logs in with a LEARCredentialMachine; this is a ${quote(types)}.`);
  }
  return { verdict, credential };
}
