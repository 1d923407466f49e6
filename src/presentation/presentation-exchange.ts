// Presentation Exchange 2.0, which OpenID4VP used until draft 26.
import type { IPresentationDefinition } from '@sphereon/pex';
import { LRUCache } from 'lru-cache';
import { parseJsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import { JWS_ALGORITHMS } from '../jws/compact.js';

const PRESENTATION_DEFINITION_ID = 'lear_credential';
const FORMAT_ALGORITHMS = { alg: [...JWS_ALGORITHMS] };

export const DRAFT_VP_FORMATS = { jwt_vc_json: FORMAT_ALGORITHMS, jwt_vp_json: FORMAT_ALGORITHMS };

export function buildPresentationDefinition(types: string[]): IPresentationDefinition {
  const type = { path: ['$.vc.type', '$.type'], filter: { type: 'array', contains: { enum: types } } };
  const descriptor = { id: PRESENTATION_DEFINITION_ID, name: 'LEARCredential', constraints: { fields: [type] } };
  return { id: PRESENTATION_DEFINITION_ID, input_descriptors: [descriptor] };
}

/** The submission must answer our definition. Its JSONPaths are never run: the presentation holds one credential. */
export function checkPresentationSubmission(submission: unknown): void {
  if (typeof submission !== 'string') {
    throw new Refusal('malformed', 'The answer has no presentation_submission, or more than one.');
  }
  const { definition_id: id } = parseJsonObject(submission, 'The presentation_submission');
  if (id !== PRESENTATION_DEFINITION_ID) {
    throw new Refusal(
      'malformed',
      `The presentation_submission answers ${quote(id)}, not "${PRESENTATION_DEFINITION_ID}".`,
    );
  }
}

// One evaluation costs as much as several logins, and depends on nothing but the two lists of types.
const evaluationCache = new LRUCache<string, boolean>({
  max: 1000,
  maxSize: 1_000_000,
  sizeCalculation: (_, key) => key.length,
});

async function evaluateWithPex(asked: string[], held: string[]): Promise<boolean> {
  const { PEX, Status } = await import('@sphereon/pex');
  const verified = {
    '@context': ['https://www.w3.org/ns/credentials/v2'],
    type: ['VerifiableCredential', ...held],
    issuer: 'urn:verified',
    issuanceDate: new Date(0).toISOString(),
    credentialSubject: {},
    proof: { type: 'JwtProof2020', created: '', proofPurpose: '', verificationMethod: '' },
  };
  const result = new PEX().evaluateCredentials(buildPresentationDefinition(asked), [verified]);
  return result.areRequiredCredentialsPresent !== Status.ERROR;
}

/** Whether a verified credential of these types satisfies the definition that asked for `asked`. */
export async function satisfiesPresentationDefinition(asked: string[], types: string[]): Promise<boolean> {
  // Other types change nothing, and with them each credential could be a new question.
  const held = asked.filter((type) => types.includes(type));
  const key = JSON.stringify([asked, held]);
  const answer = evaluationCache.get(key) ?? (await evaluateWithPex(asked, held));
  evaluationCache.set(key, answer);
  return answer;
}
