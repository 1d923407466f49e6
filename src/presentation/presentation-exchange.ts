// Support for DIF Presentation Exchange 2.0, the query language that OpenID4VP used until draft 26.
import type { IPresentationDefinition, PEX } from '@sphereon/pex';
import { parseJsonObject, type JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import { JWS_ALGORITHMS } from '../jws/compact.js';

const PRESENTATION_DEFINITION_ID = 'lear_credential';
const DRAFT_VP_FORMAT_ALGORITHMS = { alg: [...JWS_ALGORITHMS] };

export const DRAFT_VP_FORMATS = { jwt_vc_json: DRAFT_VP_FORMAT_ALGORITHMS, jwt_vp_json: DRAFT_VP_FORMAT_ALGORITHMS };

export function buildPresentationDefinition(types: string[]): IPresentationDefinition {
  const type = { path: ['$.vc.type', '$.type'], filter: { type: 'array', contains: { enum: types } } };
  const descriptor = { id: PRESENTATION_DEFINITION_ID, name: 'LEARCredential', constraints: { fields: [type] } };
  return { id: PRESENTATION_DEFINITION_ID, input_descriptors: [descriptor] };
}

/**
 * Checks that the wallet's `presentation_submission` refers to the gateway's definition. Its JSONPath expressions are
 * never evaluated, and are not needed because the presentation holds a single credential.
 */
export function assertSubmissionDefinitionId(submission: unknown): void {
  if (typeof submission !== 'string') {
    throw new Refusal('malformed', 'The answer has no presentation_submission, or more than one.');
  }
  const { definition_id: id } = parseJsonObject(submission, 'The presentation_submission');
  if (id !== PRESENTATION_DEFINITION_ID) {
    throw new Refusal(
      'malformed',
      `The presentation_submission answers ${quoteUntrustedValue(id)}, not "${PRESENTATION_DEFINITION_ID}".`,
    );
  }
}

type PexCredential = Parameters<PEX['evaluateCredentials']>[1][number];

// Members of the W3C data model. PEX gets no others, because `proof`, `vc` and `compactSdJwtVc` would make it decode
// and evaluate a second, embedded credential that has not been verified.
const CREDENTIAL_FIELDS_PASSED_TO_PEX = [
  'id',
  'issuer',
  'issuanceDate',
  'expirationDate',
  'validFrom',
  'validUntil',
  'credentialSubject',
];

/**
 * Converts a verified credential to the decoded form that PEX evaluates. PEX cannot be given the JWT itself: it throws
 * on JWTs that the verifier accepts, such as a JWT with no `vc` claim, or whose `jti` differs from `vc.id`.
 */
function toPexCredential(document: JsonObject, types: readonly string[]): PexCredential {
  const members = CREDENTIAL_FIELDS_PASSED_TO_PEX.map((name) => [name, document[name] ?? undefined]);
  return {
    ...Object.fromEntries(members),
    // PEX throws unless a credential has `@context` and the base type; the verifier requires neither.
    '@context': document['@context'] ?? [],
    type: [...new Set(['VerifiableCredential', ...types])],
  } as PexCredential;
}

/**
 * True if a verified credential satisfies the presentation definition that the gateway built for `requestedTypes`.
 * `types` is the credential's list of types as the verifier read it. No JSONPath or filter from a wallet is evaluated.
 */
export async function satisfiesPresentationDefinition(
  requestedTypes: string[],
  document: JsonObject,
  types: readonly string[],
): Promise<boolean> {
  const pex = await import('@sphereon/pex');
  const definition = buildPresentationDefinition(requestedTypes);
  const result = new pex.PEX().evaluateCredentials(definition, [toPexCredential(document, types)]);
  return result.areRequiredCredentialsPresent !== pex.Status.ERROR;
}

/** Loads PEX and runs one evaluation, so that the first login in the `draft` profile does not pay for the start-up. */
export async function preloadPresentationExchange(): Promise<void> {
  await satisfiesPresentationDefinition(['LEARCredential'], {}, ['LEARCredential']);
}
