// Builds and sends the sandbox wallet's authorization response (OpenID4VP 1.0 §8). The wallet deliberately sends
// invalid credentials too, so that the gateway's checks can be tested.
import { createPrivateKey, createPublicKey, type JsonWebKey } from 'node:crypto';
import { CompactEncrypt } from 'jose/jwe/compact/encrypt';
import { epochSeconds } from '../../common/clock.js';
import type { JsonObject } from '../../common/json.js';
import { sha256Base64url, randomToken } from '../../common/secrets.js';
import type { CredentialFormat } from '../../credential/verdict.js';
import { signJws } from '../../jws/compact.js';
import type { HttpReply, SendHttpRequest } from '../http-client.js';
import type { SandboxCredentialIssuer } from '../credentials.js';
import type { SandboxUser } from '../users.js';
import { InvalidCredentialSpec } from '../credential-spec.js';
import type { OpenId4VpRequestObject } from './request.js';

/** A sandbox user, together with the issuer that signs the user's credential. */
export interface SandboxUserWithIssuer {
  user: SandboxUser;
  credentials: SandboxCredentialIssuer;
}

function chooseCredentialFormat({
  dcql_query: query,
  transaction_data: transaction,
}: OpenId4VpRequestObject): CredentialFormat {
  const formats = query?.credentials.map(({ format }) => format) ?? ['jwt_vc_json'];
  const prefersSdJwt = transaction !== undefined || !formats.includes('jwt_vc_json');
  return prefersSdJwt ? 'dc+sd-jwt' : 'jwt_vc_json';
}

function buildPresentation(request: OpenId4VpRequestObject, { did, key }: SandboxUser, credential: string): string {
  if (key === undefined) {
    throw new InvalidCredentialSpec('The sandbox’s wallet does not hold the key of that credential.');
  }
  const privateKey = createPrivateKey(key);
  const kid = `${did}#${did.split(':')[2]}`;
  const proof = { aud: request.client_id, nonce: request.nonce, iat: epochSeconds(Date.now()) };
  if (credential.endsWith('~')) {
    // OpenID4VP 1.0 §B.3.3.1: the key binding JWT carries the hashes of the request's transaction data.
    const hashes = {
      sd_hash: sha256Base64url(credential),
      transaction_data_hashes: request.transaction_data?.map(sha256Base64url),
    };
    return credential + signJws({ typ: 'kb+jwt', kid }, { ...proof, ...hashes }, privateKey);
  }
  const vp = {
    '@context': ['https://www.w3.org/2018/credentials/v1'],
    type: ['VerifiablePresentation'],
    holder: did,
    verifiableCredential: [credential],
  };
  return signJws({ typ: 'JWT', kid }, { iss: did, ...proof, vp }, privateKey);
}

function buildVpTokenParameters(
  request: OpenId4VpRequestObject,
  format: CredentialFormat,
  presentation: string,
): JsonObject {
  const { dcql_query: query, presentation_definition: definition } = request;
  if (query) {
    const { id = '' } =
      query.credentials.find((credential) => credential.format === format) ?? query.credentials[0] ?? {};
    return { vp_token: { [id]: [presentation] } };
  }
  const nested = { format: 'jwt_vc_json', path: '$.vp.verifiableCredential[0]' };
  const descriptor = {
    id: definition?.input_descriptors[0]?.id,
    format: 'jwt_vp_json',
    path: '$',
    path_nested: nested,
  };
  const submission = { id: randomToken(), definition_id: definition?.id, descriptor_map: [descriptor] };
  return { vp_token: presentation, presentation_submission: submission };
}

async function postAuthorizationResponse(
  send: SendHttpRequest,
  request: OpenId4VpRequestObject,
  result: JsonObject,
): Promise<HttpReply> {
  const parameters = { ...result, state: request.state };
  const [jwk] = request.client_metadata?.jwks?.keys ?? [];
  if (request.response_mode === 'direct_post.jwt' && jwk) {
    const response = await new CompactEncrypt(new TextEncoder().encode(JSON.stringify(parameters)))
      .setProtectedHeader({ alg: 'ECDH-ES', enc: 'A128GCM', kid: jwk.kid as string })
      .encrypt(createPublicKey({ key: jwk as JsonWebKey, format: 'jwk' }));
    return send(request.response_uri, { form: { response } });
  }
  const formFields = Object.entries(parameters).map(
    ([name, value]) => [name, typeof value === 'object' ? JSON.stringify(value) : value] as const,
  );
  return send(request.response_uri, { form: Object.fromEntries(formFields) });
}

export async function presentCredential(
  send: SendHttpRequest,
  request: OpenId4VpRequestObject,
  { user, credentials }: SandboxUserWithIssuer,
): Promise<HttpReply> {
  const format = user.format ?? chooseCredentialFormat(request);
  const presentation = buildPresentation(request, user, await credentials.issue(user, format));
  return postAuthorizationResponse(send, request, buildVpTokenParameters(request, format, presentation));
}

export const declinePresentationRequest = (
  send: SendHttpRequest,
  request: OpenId4VpRequestObject,
): Promise<HttpReply> => postAuthorizationResponse(send, request, { error: 'access_denied' });
