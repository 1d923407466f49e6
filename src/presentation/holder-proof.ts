import { hash } from 'node:crypto';
import { isObject, toArray, type JsonObject } from '../common/json.js';
import { Refusal, undefinedIfRefused } from '../common/refusal.js';
import { quote } from '../common/text.js';
import { getSdHashAlgorithm } from '../credential/formats/sd-jwt-disclosures.js';
import type { Accepted, CredentialFormat } from '../credential/verdict.js';
import { toCanonicalDid, toDidKey, importPublicJwk, isDidKeyOrDidJwk } from '../did/index.js';
import { isJwsSignedBy, parseJws, type Jws } from '../jws/compact.js';
import { diagnoseMistakeIfSignedByKey } from '../jws/diagnosis.js';

/** A presentation taken apart. Nothing in it is verified. */
export interface ParsedPresentation {
  credential: string;
  /** The JWT that the holder signed: the presentation itself, or an SD-JWT's key binding. */
  proof: Jws;
}

const ENVELOPED_CREDENTIAL_PREFIX = /^data:application\/vc\+(?:ld\+)?(?:json\+)?jwt[,;]/;

/** The one credential in a `verifiableCredential` claim. */
export function extractSingleCredential(claim: unknown): string {
  const credentials = toArray(claim);
  if (credentials.length !== 1) {
    throw new Refusal('malformed', `The presentation holds ${credentials.length} credentials; one was asked for.`);
  }
  const [entry] = credentials;
  // Data Model 2.0 §4.13 puts a JWT into a data URL.
  const credential =
    isObject(entry) && typeof entry.id === 'string' && ENVELOPED_CREDENTIAL_PREFIX.test(entry.id) ? entry.id : entry;
  if (typeof credential !== 'string') {
    throw new Refusal('unsupported', 'The presented credential is not a JWT.', { fix: 'Present it as jwt_vc_json.' });
  }
  return credential.replace(ENVELOPED_CREDENTIAL_PREFIX, '');
}

function parseJwtPresentation(presentation: string): ParsedPresentation {
  const proof = parseJws(presentation, 'The presentation');
  const { vp = proof.payload } = proof.payload;
  if (!isObject(vp) || vp.verifiableCredential === undefined) {
    throw new Refusal('malformed', 'The JWT is no presentation: it has no vp.verifiableCredential.', {
      fix: "Wrap the credential in a presentation, signed with the mandatee's key.",
    });
  }
  return { credential: extractSingleCredential(vp.verifiableCredential), proof };
}

// RFC 9901 §4.3.
function parseSdJwtPresentation(presentation: string): ParsedPresentation {
  const end = presentation.lastIndexOf('~') + 1;
  const credential = presentation.slice(0, end);
  if (end === presentation.length) {
    throw new Refusal('holder_mismatch', "The SD-JWT has no key-binding JWT, so nothing proves the mandatee's key.");
  }
  const proof = parseJws(presentation.slice(end), 'The key-binding JWT');
  if (proof.header.typ !== 'kb+jwt') {
    throw new Refusal('malformed', `The key-binding JWT's typ is ${quote(proof.header.typ)}, not "kb+jwt".`);
  }
  if (proof.payload.iat === undefined) throw new Refusal('malformed', 'The key-binding JWT has no iat.');

  const { payload } = parseJws(credential.slice(0, credential.indexOf('~')), 'The credential');
  if (proof.payload.sd_hash !== hash(getSdHashAlgorithm(payload), credential, 'base64url')) {
    throw new Refusal('signature_invalid', "The key-binding JWT's sd_hash is not that of the disclosures presented.");
  }
  return { credential, proof };
}

export function parsePresentation(presentation: string, format: CredentialFormat): ParsedPresentation {
  const presented = format === 'dc+sd-jwt' ? parseSdJwtPresentation(presentation) : parseJwtPresentation(presentation);
  // Whoever signs with their own eIDAS certificate may mark JAdES's signing time critical.
  const { crit = ['sigT'] } = presented.proof.header;
  if (JSON.stringify(crit) !== '["sigT"]') {
    throw new Refusal('malformed', `The presentation marks ${quote(crit)} as critical, which is not understood.`);
  }
  return presented;
}

/** The first of the proof's own statements about its key that points at somebody other than the holder. */
function findConflictingSignerClaim(header: JsonObject, issuer: unknown, holder: string): string | undefined {
  const isHolder = (did: string): boolean => did === holder || undefinedIfRefused(() => toCanonicalDid(did)) === holder;
  const { kid, jwk } = header;
  // A kid that is no DID, such as "#key-1" or a thumbprint, names nobody.
  if (typeof kid === 'string' && kid.startsWith('did:') && !isHolder(kid)) return `kid ${quote(kid)}`;
  if (typeof issuer === 'string' && isDidKeyOrDidJwk(issuer) && !isHolder(issuer)) return `iss ${quote(issuer)}`;
  if (jwk !== undefined && undefinedIfRefused(() => toDidKey(importPublicJwk(jwk))) !== holder)
    return 'the jwk in its header';
  return undefined;
}

/** The key always comes from the credential. What the proof says of itself only chooses the reason. */
export function assertSignedByHolder(proof: Jws, { holderKey }: Accepted, checksIssuer: boolean): void {
  const holder = toDidKey(holderKey);
  const signed = isJwsSignedBy(proof, holderKey);
  const other = findConflictingSignerClaim(
    proof.header,
    checksIssuer || !signed ? proof.payload.iss : undefined,
    holder,
  );
  const fix = 'Present the credential from the wallet that it was issued to.';
  if (other !== undefined) {
    const message = `The credential is for ${quote(holder)}, but the presentation is by ${other}.`;
    throw new Refusal('holder_mismatch', message, { fix });
  }
  if (!signed) {
    const message = `The presentation is not signed with the mandatee's key, ${quote(holder)}.`;
    throw diagnoseMistakeIfSignedByKey(proof, holderKey) ?? new Refusal('signature_invalid', message, { fix });
  }
}
