// Verifies a credential's signature: a compact JAdES baseline B signature with attached payload (ETSI TS 119 182-1), or
// a plain JWS with `x5c`.
import { hash } from 'node:crypto';
import { isObject, toArray, type JsonObject } from '../common/json.js';
import { INPUT_LIMITS } from '../common/limits.js';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import type { SignerTrust } from '../eidas/signer.js';
import { isJwsSignedBy, type JwsWithUndecodedPayload } from '../jws/compact.js';
import { diagnoseSigningMistake, diagnoseKeyWithoutJwsAlg } from '../jws/diagnosis.js';

/** A certificate chain as in the `x5c` header: base64 DER, leaf certificate first. */
export type X5cChain = readonly [string, ...string[]];

// The JAdES headers that `crit` may list. `sigD` and `b64` are excluded, because detached and unencoded payloads are
// not supported.
const ALLOWED_JADES_CRIT_HEADERS = new Set([
  'sigT',
  'iat',
  'x5t#o',
  'sigX5ts',
  'sigPId',
  'sigPl',
  'srCms',
  'srAts',
  'adoTst',
]);
const ACCEPTED_ALG_PATTERN = /^((RS|PS|ES)(256|384|512)|EdDSA|Ed25519)$/;
const PEM_PREFIX_PATTERN = /^\s*(-----BEGIN|LS0tLS1CRUdJTi)/;

export function parseX5c(x5c: unknown, field: string): X5cChain {
  const fix = "Put the certificate first in x5c, as standard base64 of its DER, then its issuers'.";
  const [first, ...others] = Array.isArray(x5c) ? (x5c as unknown[]) : [];
  if (typeof first !== 'string' || !others.every((entry) => typeof entry === 'string')) {
    throw new Refusal(
      'malformed',
      `${field} holds ${quoteUntrustedValue(x5c, 40)} where a list of certificates belongs.`,
      { fix },
    );
  }
  const chain: X5cChain = [first, ...others];
  if (chain.length > INPUT_LIMITS.certificatesInChain) {
    throw new Refusal('too_large', `${field} holds over ${INPUT_LIMITS.certificatesInChain} certificates.`);
  }
  if (chain.some((entry) => PEM_PREFIX_PATTERN.test(entry))) {
    throw new Refusal('malformed', `${field} holds PEM text, or base64 of it, instead of base64 of DER.`, { fix });
  }
  return chain;
}

/**
 * RFC 7515 §4.1.11: the `crit` header may list only header parameters that are present and that the verifier
 * understands.
 */
function checkCritHeader(header: JsonObject): void {
  const { crit } = header;
  if (crit === undefined) return;
  const invalidCrit = (problem: string): Refusal =>
    new Refusal('malformed', `The header's crit ${problem}.`, {
      fix: 'Leave crit out, or list in it only JAdES headers that are present.',
    });
  if (!Array.isArray(crit) || crit.length === 0) {
    throw invalidCrit(`holds ${quoteUntrustedValue(crit)} instead of header names`);
  }
  if (new Set(crit).size !== crit.length) throw invalidCrit('repeats a name');
  for (const name of crit as unknown[]) {
    if (typeof name !== 'string' || !ALLOWED_JADES_CRIT_HEADERS.has(name)) {
      throw invalidCrit(`names ${quoteUntrustedValue(name)}, which is not a JAdES header of an attached signature`);
    }
    if (header[name] === undefined) throw invalidCrit(`names ${quoteUntrustedValue(name)}, which is absent`);
  }
}

/**
 * Returns the node:crypto name of a digest algorithm, which signers give as an XML URI, an IANA name or a JOSE short
 * name.
 */
function parseJadesDigestAlgorithm(name: unknown, field: string): string {
  const [, sha3Marker, bits] =
    /(?:^|#)s(?:ha(?:(3-)|-)?)?(224|256|384|512)$/i.exec(typeof name === 'string' ? name : '') ?? [];
  if (bits === undefined) {
    throw new Refusal('unsupported', `${field} uses the digest algorithm ${quoteUntrustedValue(name)}.`);
  }
  return `sha${sha3Marker ?? ''}${bits}`;
}

function checkCertificateThumbprints(header: JsonObject, certificate: string): void {
  const checkThumbprint = (field: string, algorithm: string, claimed: unknown): void => {
    const actual = hash(algorithm, Buffer.from(certificate, 'base64'), 'buffer');
    if (typeof claimed === 'string' && actual.equals(Buffer.from(claimed, 'base64url'))) return;
    throw new Refusal('signature_invalid', `The header's ${field} is not the digest of the first certificate in x5c.`, {
      fix: "Put the signer's certificate first in x5c, and compute the digest over its DER.",
    });
  };
  const checkDigestReference = (field: string, claimed: unknown): void => {
    if (!isObject(claimed)) throw new Refusal('malformed', `The header's ${field} has no digAlg and digVal.`);
    checkThumbprint(field, parseJadesDigestAlgorithm(claimed.digAlg, field), claimed.digVal);
  };
  if (header['x5t#S256'] !== undefined) checkThumbprint('x5t#S256', 'sha256', header['x5t#S256']);
  if (header.x5t !== undefined) checkThumbprint('x5t', 'sha1', header.x5t);
  if (header['x5t#o'] !== undefined) checkDigestReference('x5t#o', header['x5t#o']);
  // ETSI TS 119 182-1 §5.2.2.3: the first `sigX5ts` entry refers to the signing certificate, and the others to its
  // issuers.
  if (header.sigX5ts !== undefined) checkDigestReference('sigX5ts', toArray(header.sigX5ts)[0]);
}

/**
 * Verifies the JWS signature with the first certificate in `x5c`. The caller must still check that this certificate is
 * trusted.
 */
export function verifyJadesSignature(
  jws: JwsWithUndecodedPayload,
  signers: Pick<SignerTrust, 'getCertificateKey'>,
): X5cChain {
  const { header } = jws;
  const chain = parseX5c(header.x5c, "The header's x5c");
  checkCritHeader(header);
  const key = signers.getCertificateKey(chain[0]);
  if (typeof header.alg !== 'string' || !ACCEPTED_ALG_PATTERN.test(header.alg)) {
    const message = `The signature algorithm ${quoteUntrustedValue(header.alg)} is not accepted.`;
    const fix = 'Sign with RS, PS or ES at 256, 384 or 512, or with EdDSA.';
    throw diagnoseKeyWithoutJwsAlg(key, 'unsupported') ?? new Refusal('unsupported', message, { fix });
  }
  if (!isJwsSignedBy(jws, key)) {
    const message = 'The signature does not verify with the first certificate in x5c.';
    const fix = "Use the text exactly as it was issued. Its issuer must put the signer's certificate first in x5c.";
    throw diagnoseSigningMistake(jws, key) ?? new Refusal('signature_invalid', message, { fix });
  }
  checkCertificateThumbprints(header, chain[0]);
  return chain;
}

/**
 * JAdES baseline B requires exactly one signing time. A violation is only a warning, because no check relies on the
 * time that the signer claims.
 */
export function findMissingOrDuplicateSigningTime({ iat, sigT }: JsonObject): string | undefined {
  if (iat === undefined && sigT === undefined) return 'The header states no signing time (iat or sigT).';
  if (iat !== undefined && sigT !== undefined) return 'The header states its signing time twice (iat and sigT).';
  return undefined;
}
