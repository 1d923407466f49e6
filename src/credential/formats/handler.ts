import type { JsonObject } from '../../common/json.js';
import type { JwsWithUndecodedPayload } from '../../jws/compact.js';
import type { ClaimReader } from '../read/claim-reader.js';
import type { WithheldClaimsAnalysis } from './sd-jwt-withheld-claims.js';

/** A credential whose JWS header has been parsed. Its signature is not verified yet. */
export interface UnverifiedSignedCredential {
  jws: JwsWithUndecodedPayload;
  /** Decodes the claims. Call it after verifying the signature, so that a tampered payload is reported as a forgery. */
  decodeClaims(): JsonObject;
}

/** Everything in which the verification of one credential format differs from the other formats. */
export interface CredentialFormatHandler {
  /** The format's name for use in error messages, such as "an SD-JWT". */
  description: string;
  /** True if the serialized credential is in this format. Only the default format omits this method. */
  matches?(text: string): boolean;
  /** Parses a serialized credential without verifying it. Throws a `Refusal` if it is malformed. */
  parse(text: string): UnverifiedSignedCredential;
  /** Returns the object and claim name that hold the credential's types. `document` is the `vc` claim, or the payload. */
  locateTypes(payload: ClaimReader, document: ClaimReader): [claims: ClaimReader, name: string];
  /** True if a configured type IRI also matches a credential that lists only the IRI's last segment (a JSON-LD term). */
  usesJsonLdTerms: boolean;
  /** The claim path under which error messages refer to the mandate. */
  mandatePath: string;
  /** Returns the value of every claim in which this format may carry the mandate; undefined for each absent claim. */
  listMandateCandidates(document: ClaimReader, subject: ClaimReader | undefined): unknown[];
  /** True if the JWT's `iss`, or its absence, is to be compared with the signing organisation. */
  isIssuerIdentifier(iss: string | undefined): boolean;
  /** True if the credential's `aud` may name its holder instead of the verifier. */
  allowsHolderAudience: boolean;
  /** True if a delegated power may embed a credential of this format as its parent. */
  canBeParent: boolean;
  /** Reports where the holder may have withheld claims. Only formats with selective disclosure have this method. */
  findWithheldClaims?(
    payload: ClaimReader,
    enclosing: readonly ClaimReader[],
    mandatee: ClaimReader,
  ): WithheldClaimsAnalysis;
}
