import type { JsonObject } from '../common/json.js';
import { findMandateKind } from '../credential/read/credential-kind.js';
import type { CredentialFormat } from '../credential/verdict.js';
import type { MandateKind } from '../mandate/model.js';
import { PRESENTATION_FORMAT_HANDLERS } from './formats/index.js';
import type { ClaimPath } from './formats/sd-jwt-claim-paths.js';
import {
  isClaimPathCoveredByRegistration,
  getRegistrationCertClaimPaths,
  type RegistrationCertificate,
} from './registration-certificate.js';

const MANDATE_KIND_BY_TYPE_NAME = new Map<string, MandateKind>([
  ['employee', 'employee'],
  ['learcredentialemployee', 'employee'],
  ['machine', 'machine'],
  ['learcredentialmachine', 'machine'],
]);

export interface CredentialQueryOptions {
  /** Additional credential type names to request, such as a new version of a type or its expanded IRI. */
  extraTypes: string[];
  /** Key identifiers of the CAs whose credentials wallets should prefer (OpenID4VP §6.1.1.1). */
  trustedAuthorities: string[];
  claimSets: ClaimPath[][];
  registration?: RegistrationCertificate | undefined;
}

/**
 * Returns the credential type names to request in a format. An empty `acceptedTypes` means that the client accepts
 * every LEARCredential type.
 */
export function getCredentialTypesToRequest(
  format: CredentialFormat,
  acceptedTypes: string[],
  { extraTypes }: CredentialQueryOptions,
): string[] {
  const typeNames = (acceptedTypes.length > 0 ? acceptedTypes : ['employee', 'machine']).flatMap((name) => {
    const kind = MANDATE_KIND_BY_TYPE_NAME.get(name.toLowerCase());
    if (!kind) return [name];
    const extra = extraTypes.filter((type) => findMandateKind([type], 'type', format, [type]) === kind);
    const handlers = [PRESENTATION_FORMAT_HANDLERS[format], ...Object.values(PRESENTATION_FORMAT_HANDLERS)];
    return [...handlers.flatMap(({ knownTypes }) => knownTypes[kind]), ...extra];
  });
  return [...new Set(typeNames)];
}

/**
 * Returns the claim sets that the registration certificate covers, because a wallet may reject a request for
 * unregistered claims. If it covers none, all claim sets are returned.
 */
function preferRegisteredClaimSets(
  format: CredentialFormat,
  types: string[],
  { claimSets, registration }: CredentialQueryOptions,
): ClaimPath[][] {
  const registered = registration && getRegistrationCertClaimPaths(registration, format, types);
  const registeredSets = registered
    ? claimSets.filter((set) => set.every((path) => isClaimPathCoveredByRegistration(registered, path)))
    : [];
  return registeredSets.length > 0 ? registeredSets : claimSets;
}

function buildCredentialQuery(
  format: CredentialFormat,
  acceptedTypes: string[],
  options: CredentialQueryOptions,
): JsonObject {
  const types = getCredentialTypesToRequest(format, acceptedTypes, options);
  const authorityKeyIds = options.trustedAuthorities;
  const handler = PRESENTATION_FORMAT_HANDLERS[format];
  return {
    id: handler.queryId,
    format,
    ...(authorityKeyIds.length > 0 && { trusted_authorities: [{ type: 'aki', values: authorityKeyIds }] }),
    ...handler.buildQuery(types, handler.selectsClaims ? preferRegisteredClaimSets(format, types, options) : []),
  };
}

/** Builds the DCQL query that requests a single LEARCredential in any one of the given formats. */
export function buildDcqlQuery(
  formats: CredentialFormat[],
  acceptedTypes: string[],
  options: CredentialQueryOptions,
): JsonObject {
  const credentials = formats.map((format) => buildCredentialQuery(format, acceptedTypes, options));
  if (formats.length === 1) return { credentials };
  return {
    credentials,
    credential_sets: [{ options: formats.map((format) => [PRESENTATION_FORMAT_HANDLERS[format].queryId]) }],
  };
}

export function buildVpFormatsSupported(formats: CredentialFormat[]): JsonObject {
  return Object.fromEntries(
    formats.map((format) => [format, PRESENTATION_FORMAT_HANDLERS[format].supportedAlgorithms]),
  );
}
