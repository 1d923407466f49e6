// Builds and signs LEARCredentials, as JWT VCs or as SD-JWT VCs.
import { hash, randomBytes, randomUUID, type JsonWebKey } from 'node:crypto';
import { epochSeconds } from '../common/clock.js';
import { isObject, type JsonObject } from '../common/json.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { signJws } from '../jws/compact.js';
import { LEGACY_CREDENTIAL_TYPE_NAMES, type MandateKind } from '../mandate/model.js';
import type { IssuedCertificate } from './certificates.js';

type DateOrEpochMs = Date | number;

/**
 * JSON that is deep-merged into a base object. An array replaces the base's array, and undefined deletes the member.
 */
export type JsonOverrides = JsonObject;

export interface SignMandateOptions {
  signer: IssuedCertificate;
  /**
   * The organizationIdentifier of the issuing company. The credential's `iss` is `did:elsi:` followed by this value.
   */
  issuerOrganization: string;
  /** The holder's key. Both formats name the holder by `did`; an SD-JWT also carries `jwk` in its `cnf` claim. */
  holder: { did: string; jwk?: JsonWebKey };
  /** Binds the mandate to the holder's X.509 certificate instead of to the holder's did:key. */
  holderCertificate?: IssuedCertificate;
  format?: CredentialFormat;
  kind?: MandateKind;
  id?: string;
  /**
   * The mandate's powers. Each power defaults to type `Domain`, domain `DOME`, and an id by position (`p1`, `p2`, ...).
   */
  powers: JsonOverrides[];
  /**
   * The start of the validity period. By default the credential is valid from one hour ago until half a year from now.
   */
  validFrom?: DateOrEpochMs;
  validUntil?: DateOrEpochMs;
  /** The credential's status claims, as returned by `IssuerStatusList.entry`. */
  status?: JsonOverrides;
  /** The signed parent credential from which the powers are delegated. */
  parent?: string;
  /** True if the signer is a third party, such as a notary, that attests the company's mandate. */
  attested?: boolean;
  mandator: JsonOverrides;
  mandatee: JsonOverrides;
  /**
   * Overrides for the `mandate` object. The next three options override the VC, the JWT claims and the JWS header. In
   * an SD-JWT, `vc` and `claims` both apply to the payload.
   */
  mandate?: JsonOverrides;
  vc?: JsonOverrides;
  claims?: JsonOverrides;
  header?: JsonOverrides;
  /** The selectively disclosable claims of an SD-JWT, as dotted paths such as `mandate.power.0.action`. */
  disclosable?: string[];
}

const HOUR_MS = 3_600_000;
const DEFAULT_DISCLOSABLE_CLAIMS = ['mandate.mandator', 'mandate.mandatee', 'mandate.power'];

export function deepMergeJsonOverrides(base: JsonObject, ...layers: (JsonOverrides | undefined)[]): JsonObject {
  const result = { ...base };
  for (const [name, value] of layers.flatMap((layer) => Object.entries(layer ?? {}))) {
    const existing = result[name];
    if (value === undefined) delete result[name];
    else result[name] = isObject(value) && isObject(existing) ? deepMergeJsonOverrides(existing, value) : value;
  }
  return result;
}

/**
 * Reads the mandatee of a parent credential, and returns that person as the `mandator` claims of a delegated
 * credential.
 */
export function readParentMandateeAsMandator(credential: string): JsonOverrides {
  const payload = Buffer.from(credential.split('.')[1] ?? '', 'base64url').toString();
  const { vc } = JSON.parse(payload) as { vc?: { credentialSubject?: { mandate?: { mandatee?: JsonObject } } } };
  const { id, email, serialNumber, firstName, lastName } = vc?.credentialSubject?.mandate?.mandatee ?? {};
  return { id, email, serialNumber, commonName: [firstName, lastName].filter(Boolean).join(' ') || undefined };
}

function buildMandateClaim(options: SignMandateOptions): JsonObject {
  const { signer, holder, holderCertificate, powers, parent, attested } = options;
  let powerSource: JsonObject | undefined;
  if (attested) powerSource = { type: 'attestation', evidence: signer.x5c[0] };
  if (parent !== undefined) powerSource = { type: 'LEARCredential', format: 'jwt_vc_json', evidence: parent };
  const { organizationIdentifier, organizationName: organization, commonName, country } = signer.subject;
  const key = holderCertificate ? { x5c: holderCertificate.x5c } : { id: holder.did };
  return deepMergeJsonOverrides(
    {
      mandator: options.mandator,
      mandatee: deepMergeJsonOverrides(key, options.mandatee),
      power: powers.map((power, index) =>
        deepMergeJsonOverrides({ id: `p${index + 1}`, type: 'Domain', domain: ['DOME'] }, { powerSource }, power),
      ),
    },
    { attester: attested ? { organizationIdentifier, organization, commonName, country } : undefined },
    options.mandate,
  );
}

/**
 * Replaces the claims at `paths` with SD-JWT digests (RFC 9901 §4.2), and appends their disclosures to `disclosures`.
 */
function replaceClaimsWithSdJwtDigests(
  value: unknown,
  path: string,
  paths: readonly string[],
  disclosures: string[],
): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const addDisclosure = (...parts: unknown[]): string => {
    const disclosure = Buffer.from(JSON.stringify([randomBytes(16).toString('base64url'), ...parts]));
    disclosures.push(disclosure.toString('base64url'));
    return hash('sha256', disclosure.toString('base64url'), 'base64url');
  };
  const members = Object.entries(value).map(([name, member]) => ({
    name,
    member: replaceClaimsWithSdJwtDigests(member, `${path}${name}.`, paths, disclosures),
    hidden: paths.includes(path + name),
  }));
  if (Array.isArray(value)) {
    return members.map(({ member, hidden }) => (hidden ? { '...': addDisclosure(member) } : member));
  }
  const plainClaims = members.filter(({ hidden }) => !hidden).map(({ name, member }) => [name, member] as const);
  const digests = members.filter(({ hidden }) => hidden).map(({ name, member }) => addDisclosure(name, member));
  return { ...Object.fromEntries(plainClaims), ...(digests.length > 0 && { _sd: digests.sort() }) };
}

/** Signs a LEARCredential, and returns a compact JWS or an SD-JWT with all its disclosures. */
export function signMandate(options: SignMandateOptions): string {
  const { signer, holder, kind = 'employee', id = `urn:uuid:${randomUUID()}`, status } = options;
  const from = new Date(options.validFrom ?? Date.now() - HOUR_MS);
  const until = new Date(options.validUntil ?? Date.now() + 182 * 24 * HOUR_MS);
  const mandate = buildMandateClaim(options);
  const iss = `did:elsi:${options.issuerOrganization}`;
  const [nbf, exp] = [from, until].map((date) => epochSeconds(date.getTime()));
  const envelope = { iss, jti: id, iat: nbf, nbf, exp };
  const sign = (typ: string, payload: unknown): string => {
    const header = deepMergeJsonOverrides({ typ, x5c: signer.x5c, iat: epochSeconds(Date.now()) }, options.header);
    return signJws(header, payload as JsonObject, signer.privateKey);
  };

  if (options.format === 'dc+sd-jwt') {
    const cnf = holder.jwk ? { jwk: holder.jwk } : { kid: holder.did };
    const baseClaims = { ...envelope, vct: `learcredential.${kind}.sd.1`, _sd_alg: 'sha-256', cnf, mandate };
    const claims = deepMergeJsonOverrides(baseClaims, status, options.vc, options.claims);
    const disclosures: string[] = [];
    const payload = replaceClaimsWithSdJwtDigests(
      claims,
      '',
      options.disclosable ?? DEFAULT_DISCLOSABLE_CLAIMS,
      disclosures,
    );
    return [sign('dc+sd-jwt', payload), ...disclosures, ''].join('~');
  }
  const vc = {
    '@context': ['https://www.w3.org/ns/credentials/v2'],
    id,
    type: ['VerifiableCredential', LEGACY_CREDENTIAL_TYPE_NAMES[kind]],
    issuer: iss,
    validFrom: from.toISOString(),
    validUntil: until.toISOString(),
    credentialSubject: { mandate },
  };
  return sign(
    'JWT',
    deepMergeJsonOverrides({ ...envelope, vc: deepMergeJsonOverrides(vc, status, options.vc) }, options.claims),
  );
}
