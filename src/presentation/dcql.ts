import type { JsonObject } from '../common/json.js';
import { findMandateKind } from '../credential/read/credential-kind.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { JWS_ALGORITHMS } from '../jws/compact.js';
import type { MandateKind } from '../mandate/model.js';
import { ISSUER_DEPENDENT_VOCAB } from '../mandate/type-names.js';
import { buildDcqlClaims, type ClaimPath } from './formats/sd-jwt-claim-sets.js';
import {
  isClaimPathRegistered,
  getRegisteredClaimPaths,
  type RegistrationCertificate,
} from './registration-certificate.js';

// Each name is accepted in either format.
const KNOWN_CREDENTIAL_TYPES: Record<MandateKind, Record<CredentialFormat, string[]>> = {
  employee: {
    jwt_vc_json: ['LEARCredentialEmployee', 'learcredential.employee.w3c.4', 'LEARCredential'],
    'dc+sd-jwt': ['learcredential.employee.sd.1', 'eu.europa.ec.eudi.lce.1'],
  },
  machine: {
    jwt_vc_json: ['LEARCredentialMachine', 'learcredential.machine.w3c.3'],
    'dc+sd-jwt': ['learcredential.machine.sd.1', 'eu.europa.ec.eudi.lcm.1'],
  },
};

const MANDATE_KIND_BY_NAME = new Map<string, MandateKind>([
  ['employee', 'employee'],
  ['learcredentialemployee', 'employee'],
  ['machine', 'machine'],
  ['learcredentialmachine', 'machine'],
]);

export const DCQL_QUERY_IDS: Record<CredentialFormat, string> = {
  jwt_vc_json: 'lear_jwt_vc',
  'dc+sd-jwt': 'lear_sd_jwt',
};

export interface CredentialQueryOptions {
  /** More names to ask for, such as a new version of a type or its expanded IRI. */
  extraTypes: string[];
  /** Key identifiers of the CAs that wallets should prefer (OpenID4VP §6.1.1.1). */
  trustedAuthorities: string[];
  claimSets: ClaimPath[][];
  registration?: RegistrationCertificate | undefined;
}

/** The type names to ask for in a format, given those that the client accepts. None means all. */
export function getRequestedTypes(
  format: CredentialFormat,
  accepted: string[],
  { extraTypes }: CredentialQueryOptions,
): string[] {
  const wanted = (accepted.length > 0 ? accepted : ['employee', 'machine']).flatMap((name) => {
    const kind = MANDATE_KIND_BY_NAME.get(name.toLowerCase());
    if (!kind) return [name];
    const extra = extraTypes.filter((type) => findMandateKind([type], 'type', format, [type]) === kind);
    return [...KNOWN_CREDENTIAL_TYPES[kind][format], ...Object.values(KNOWN_CREDENTIAL_TYPES[kind]).flat(), ...extra];
  });
  return [...new Set(wanted)];
}

/** A wallet may refuse a request for more than was registered, so only the sets within that are asked for, if any is. */
function getRequestedClaimSets(types: string[], { claimSets, registration }: CredentialQueryOptions): ClaimPath[][] {
  const registered = registration && getRegisteredClaimPaths(registration, 'dc+sd-jwt', types);
  const within = registered
    ? claimSets.filter((set) => set.every((path) => isClaimPathRegistered(registered, path)))
    : [];
  return within.length > 0 ? within : claimSets;
}

function buildCredentialQuery(
  format: CredentialFormat,
  accepted: string[],
  options: CredentialQueryOptions,
): JsonObject {
  const types = getRequestedTypes(format, accepted, options);
  const values = options.trustedAuthorities;
  const query = {
    id: DCQL_QUERY_IDS[format],
    format,
    ...(values.length > 0 && { trusted_authorities: [{ type: 'aki', values }] }),
  };
  if (format === 'dc+sd-jwt') {
    return { ...query, meta: { vct_values: types }, ...buildDcqlClaims(getRequestedClaimSets(types, options)) };
  }
  // Appendix B.1.1 matches expanded types, and most wallets match the short ones, so both are offered.
  const expanded = types.filter((type) => /^\w+$/.test(type)).map((type) => ISSUER_DEPENDENT_VOCAB + type);
  return { ...query, meta: { type_values: [...types, ...expanded].map((type) => [type]) } };
}

/** Asks for one LEARCredential, in any one of the formats. */
export function buildDcqlQuery(
  formats: CredentialFormat[],
  accepted: string[],
  options: CredentialQueryOptions,
): JsonObject {
  const credentials = formats.map((format) => buildCredentialQuery(format, accepted, options));
  if (formats.length === 1) return { credentials };
  return { credentials, credential_sets: [{ options: formats.map((format) => [DCQL_QUERY_IDS[format]]) }] };
}

export function buildVpFormatsSupported(formats: CredentialFormat[]): JsonObject {
  const all: Record<CredentialFormat, JsonObject> = {
    jwt_vc_json: { alg_values: JWS_ALGORITHMS },
    'dc+sd-jwt': {
      'sd-jwt_alg_values': JWS_ALGORITHMS.filter((alg) => alg !== 'ES256K'),
      'kb-jwt_alg_values': JWS_ALGORITHMS,
    },
  };
  return Object.fromEntries(formats.map((format) => [format, all[format]]));
}
