import type { JsonObject } from '../common/json.js';
import { Refusal, undefinedIfRefused } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import type { Accepted, CredentialFormat } from '../credential/verdict.js';
import { toCanonicalDidKey, toDidKey, importPublicJwk, isDidKeyOrDidJwk } from '../did/index.js';
import { isJwsSignedBy, type Jws } from '../jws/compact.js';
import { diagnoseMistakeIfSignedByKey } from '../jws/diagnosis.js';
import type { ParsedPresentation } from './formats/handler.js';
import { PRESENTATION_FORMAT_HANDLERS } from './formats/index.js';

export function parsePresentation(presentation: string, format: CredentialFormat): ParsedPresentation {
  const parsed = PRESENTATION_FORMAT_HANDLERS[format].parse(presentation);
  // The only `crit` header allowed is the JAdES signing time `sigT`, which holders who sign with their own eIDAS
  // certificate may mark as critical.
  const { crit = ['sigT'] } = parsed.proof.header;
  if (JSON.stringify(crit) !== '["sigT"]') {
    throw new Refusal(
      'malformed',
      `The presentation marks ${quoteUntrustedValue(crit)} as critical, which is not understood.`,
    );
  }
  return parsed;
}

/**
 * Describes the first of the proof's `kid`, `iss` and `jwk` values that identifies a key other than the holder's, if
 * any does.
 */
function describeConflictingSignerClaim(header: JsonObject, issuer: unknown, holder: string): string | undefined {
  const isHolder = (did: string): boolean =>
    did === holder || undefinedIfRefused(() => toCanonicalDidKey(did)) === holder;
  const { kid, jwk } = header;
  // A `kid` that is not a DID, such as "#key-1" or a thumbprint, is not compared with the holder's key.
  if (typeof kid === 'string' && kid.startsWith('did:') && !isHolder(kid)) return `kid ${quoteUntrustedValue(kid)}`;
  if (typeof issuer === 'string' && isDidKeyOrDidJwk(issuer) && !isHolder(issuer)) {
    return `iss ${quoteUntrustedValue(issuer)}`;
  }
  if (jwk !== undefined && undefinedIfRefused(() => toDidKey(importPublicJwk(jwk))) !== holder) {
    return 'the jwk in its header';
  }
  return undefined;
}

/**
 * Verifies the proof's signature with the holder key from the credential. Key hints in the proof are never used for
 * verification; a hint that names another key gives the reason `holder_mismatch`.
 */
export function assertSignedByHolder(proof: Jws, { holderKey }: Accepted, checksIssuer: boolean): void {
  const holder = toDidKey(holderKey);
  const isSigned = isJwsSignedBy(proof, holderKey);
  const conflictingSigner = describeConflictingSignerClaim(
    proof.header,
    checksIssuer || !isSigned ? proof.payload.iss : undefined,
    holder,
  );
  const fix = 'Present the credential from the wallet that it was issued to.';
  if (conflictingSigner !== undefined) {
    const message = `The credential is for ${quoteUntrustedValue(holder)}, but the presentation is by ${conflictingSigner}.`;
    throw new Refusal('holder_mismatch', message, { fix });
  }
  if (!isSigned) {
    const message = `The presentation is not signed with the mandatee's key, ${quoteUntrustedValue(holder)}.`;
    throw diagnoseMistakeIfSignedByKey(proof, holderKey) ?? new Refusal('signature_invalid', message, { fix });
  }
}
