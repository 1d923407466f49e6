// Presentations of `jwt_vc_json` credentials: a W3C Verifiable Presentation that the holder signs as a JWT.
import { isObject, toArray } from '../../common/json.js';
import { Refusal } from '../../common/refusal.js';
import { JWS_ALGORITHMS, parseJws } from '../../jws/compact.js';
import { ISSUER_DEPENDENT_IRI_PREFIX } from '../../mandate/taxonomy.js';
import type { ParsedPresentation, PresentationFormatHandler } from './handler.js';

const ENVELOPED_CREDENTIAL_PREFIX = /^data:application\/vc\+(?:ld\+)?(?:json\+)?jwt[,;]/;

/**
 * Returns the credential in a `verifiableCredential` claim, and throws unless the claim holds exactly one JWT
 * credential.
 */
export function extractSingleCredential(claim: unknown): string {
  const credentials = toArray(claim);
  if (credentials.length !== 1) {
    throw new Refusal('malformed', `The presentation holds ${credentials.length} credentials; one was asked for.`);
  }
  const [entry] = credentials;
  // VC Data Model 2.0 §4.13: an enveloped credential wraps its JWT in a `data:` URL.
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

export const jwtVcPresentationHandler: PresentationFormatHandler = {
  queryId: 'lear_jwt_vc',
  knownTypes: {
    employee: ['LEARCredentialEmployee', 'learcredential.employee.w3c.4', 'LEARCredential'],
    machine: ['LEARCredentialMachine', 'learcredential.machine.w3c.3'],
  },
  supportedAlgorithms: { alg_values: JWS_ALGORITHMS },
  selectsClaims: false,
  buildQuery(types) {
    // OpenID4VP Appendix B.1.1 matches expanded type IRIs, but most wallets match short names, so the query lists both.
    const expanded = types.filter((type) => /^\w+$/.test(type)).map((type) => ISSUER_DEPENDENT_IRI_PREFIX + type);
    return { meta: { type_values: [...types, ...expanded].map((type) => [type]) } };
  },
  coversRegisteredType: () => true,
  parse: parseJwtPresentation,
};
