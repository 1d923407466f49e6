// LEARCredentials signed with throwaway certificates, for the sandbox and for tests.
import { hash, randomBytes, randomUUID, type JsonWebKey } from 'node:crypto';
import { epochSeconds } from '../common/clock.js';
import { isObject, type JsonObject } from '../common/json.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { signJws } from '../jws/compact.js';
import { LEGACY_TYPE_NAMES, type MandateKind } from '../mandate/model.js';
import type { IssuedCertificate } from './certificates.js';

type Time = Date | number;

/** Merged into what it is laid over, object by object. Lists replace, and undefined removes. */
export type JsonOverrides = JsonObject;

export interface MandateOptions {
  signer: IssuedCertificate;
  /** The organizationIdentifier of the company that issues the credential. `iss` is its did:elsi. */
  issuerOrganization: string;
  /** A JWT names the holder by `did`; an SD-JWT also by `jwk`, in `cnf`. */
  holder: { did: string; jwk?: JsonWebKey };
  /** Binds the mandate to this certificate of the holder's, instead of to the did:key. */
  holderCertificate?: IssuedCertificate;
  format?: CredentialFormat;
  kind?: MandateKind;
  id?: string;
  /** Each is laid over `{ id: 'p1', type: 'Domain', domain: ['DOME'] }`, numbered by its position. */
  powers: JsonOverrides[];
  /** By default from an hour ago until half a year from now. */
  validFrom?: Time;
  validUntil?: Time;
  /** An entry of a `StatusList`. */
  status?: JsonOverrides;
  /** The credential that the powers are delegated from. */
  parent?: string;
  /** The signer attests the powers, as a third party. */
  attested?: boolean;
  mandator: JsonOverrides;
  mandatee: JsonOverrides;
  /** Overlays, from the innermost to the outermost. In an SD-JWT `vc` and `claims` are the same object. */
  mandate?: JsonOverrides;
  vc?: JsonOverrides;
  claims?: JsonOverrides;
  header?: JsonOverrides;
  /** The claims of an SD-JWT that become disclosures, as paths such as `mandate.power.0.action`. */
  disclosable?: string[];
}

const HOUR_MS = 3_600_000;
const DEFAULT_DISCLOSABLE_CLAIMS = ['mandate.mandator', 'mandate.mandatee', 'mandate.power'];

export function applyOverrides(base: JsonObject, ...layers: (JsonOverrides | undefined)[]): JsonObject {
  const result = { ...base };
  for (const [name, value] of layers.flatMap((layer) => Object.entries(layer ?? {}))) {
    const existing = result[name];
    if (value === undefined) delete result[name];
    else result[name] = isObject(value) && isObject(existing) ? applyOverrides(existing, value) : value;
  }
  return result;
}

/** Describes the mandatee of a parent credential as the mandator of a credential that is delegated from it. */
export function readParentMandatee(credential: string): JsonOverrides {
  const payload = Buffer.from(credential.split('.')[1] ?? '', 'base64url').toString();
  const { vc } = JSON.parse(payload) as { vc?: { credentialSubject?: { mandate?: { mandatee?: JsonObject } } } };
  const { id, email, serialNumber, firstName, lastName } = vc?.credentialSubject?.mandate?.mandatee ?? {};
  return { id, email, serialNumber, commonName: [firstName, lastName].filter(Boolean).join(' ') || undefined };
}

function buildMandate(options: MandateOptions): JsonObject {
  const { signer, holder, holderCertificate, powers, parent, attested } = options;
  let powerSource: JsonObject | undefined;
  if (attested) powerSource = { type: 'attestation', evidence: signer.x5c[0] };
  if (parent !== undefined) powerSource = { type: 'LEARCredential', format: 'jwt_vc_json', evidence: parent };
  const { organizationIdentifier, organizationName: organization, commonName, country } = signer.subject;
  const key = holderCertificate ? { x5c: holderCertificate.x5c } : { id: holder.did };
  return applyOverrides(
    {
      mandator: options.mandator,
      mandatee: applyOverrides(key, options.mandatee),
      power: powers.map((power, index) =>
        applyOverrides({ id: `p${index + 1}`, type: 'Domain', domain: ['DOME'] }, { powerSource }, power),
      ),
    },
    { attester: attested ? { organizationIdentifier, organization, commonName, country } : undefined },
    options.mandate,
  );
}

/** Replaces the claims at `paths` with digests (RFC 9901 §4.2), and adds their disclosures to `disclosures`. */
function replaceWithDigests(value: unknown, path: string, paths: readonly string[], disclosures: string[]): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const addDisclosure = (...parts: unknown[]): string => {
    const disclosure = Buffer.from(JSON.stringify([randomBytes(16).toString('base64url'), ...parts]));
    disclosures.push(disclosure.toString('base64url'));
    return hash('sha256', disclosure.toString('base64url'), 'base64url');
  };
  const members = Object.entries(value).map(([name, member]) => ({
    name,
    member: replaceWithDigests(member, `${path}${name}.`, paths, disclosures),
    hidden: paths.includes(path + name),
  }));
  if (Array.isArray(value))
    return members.map(({ member, hidden }) => (hidden ? { '...': addDisclosure(member) } : member));
  const plainClaims = members.filter(({ hidden }) => !hidden).map(({ name, member }) => [name, member] as const);
  const digests = members.filter(({ hidden }) => hidden).map(({ name, member }) => addDisclosure(name, member));
  return { ...Object.fromEntries(plainClaims), ...(digests.length > 0 && { _sd: digests.sort() }) };
}

/** Signs a LEARCredential, and returns a compact JWS or an SD-JWT with all its disclosures. */
export function signMandate(options: MandateOptions): string {
  const { signer, holder, kind = 'employee', id = `urn:uuid:${randomUUID()}`, status } = options;
  const from = new Date(options.validFrom ?? Date.now() - HOUR_MS);
  const until = new Date(options.validUntil ?? Date.now() + 182 * 24 * HOUR_MS);
  const mandate = buildMandate(options);
  const iss = `did:elsi:${options.issuerOrganization}`;
  const [nbf, exp] = [from, until].map((date) => epochSeconds(date.getTime()));
  const envelope = { iss, jti: id, iat: nbf, nbf, exp };
  const sign = (typ: string, payload: unknown): string => {
    const header = applyOverrides({ typ, x5c: signer.x5c, iat: epochSeconds(Date.now()) }, options.header);
    return signJws(header, payload as JsonObject, signer.privateKey);
  };

  if (options.format === 'dc+sd-jwt') {
    const cnf = holder.jwk ? { jwk: holder.jwk } : { kid: holder.did };
    const baseClaims = { ...envelope, vct: `learcredential.${kind}.sd.1`, _sd_alg: 'sha-256', cnf, mandate };
    const claims = applyOverrides(baseClaims, status, options.vc, options.claims);
    const disclosures: string[] = [];
    const payload = replaceWithDigests(claims, '', options.disclosable ?? DEFAULT_DISCLOSABLE_CLAIMS, disclosures);
    return [sign('dc+sd-jwt', payload), ...disclosures, ''].join('~');
  }
  const vc = {
    '@context': ['https://www.w3.org/ns/credentials/v2'],
    id,
    type: ['VerifiableCredential', LEGACY_TYPE_NAMES[kind]],
    issuer: iss,
    validFrom: from.toISOString(),
    validUntil: until.toISOString(),
    credentialSubject: { mandate },
  };
  return sign('JWT', applyOverrides({ ...envelope, vc: applyOverrides(vc, status, options.vc) }, options.claims));
}
