// The wallet answers (OpenID4VP 1.0 §8). It sends a bad credential as readily as a good one: the gateway is to judge.
import { createPrivateKey, createPublicKey, type JsonWebKey } from 'node:crypto';
import { CompactEncrypt } from 'jose/jwe/compact/encrypt';
import { epochSeconds } from '../../common/clock.js';
import type { JsonObject } from '../../common/json.js';
import { digest, randomToken } from '../../common/secrets.js';
import type { CredentialFormat } from '../../credential/verdict.js';
import { signJws } from '../../jws/compact.js';
import type { Reply, Send } from '../http-client.js';
import type { Credentials } from '../credentials.js';
import type { Member } from '../users.js';
import { BadOrder } from '../credential-spec.js';
import type { VerifierRequest } from './request.js';

/** A member, with the issuer that signs for them. */
export interface Holder {
  member: Member;
  credentials: Credentials;
}

function formatFor({ dcql_query: query, transaction_data: transaction }: VerifierRequest): CredentialFormat {
  const formats = query?.credentials.map(({ format }) => format) ?? ['jwt_vc_json'];
  const prefersSdJwt = transaction !== undefined || !formats.includes('jwt_vc_json');
  return prefersSdJwt ? 'dc+sd-jwt' : 'jwt_vc_json';
}

function presentation(request: VerifierRequest, { did, key }: Member, credential: string): string {
  if (key === undefined) throw new BadOrder('The sandbox’s wallet does not hold the key of that credential.');
  const privateKey = createPrivateKey(key);
  const kid = `${did}#${did.split(':')[2]}`;
  const proof = { aud: request.client_id, nonce: request.nonce, iat: epochSeconds(Date.now()) };
  if (credential.endsWith('~')) {
    // §B.3.3.1.
    const hashes = { sd_hash: digest(credential), transaction_data_hashes: request.transaction_data?.map(digest) };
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

function parametersOf(request: VerifierRequest, format: CredentialFormat, presented: string): JsonObject {
  const { dcql_query: query, presentation_definition: definition } = request;
  if (query) {
    const { id = '' } = query.credentials.find((each) => each.format === format) ?? query.credentials[0] ?? {};
    return { vp_token: { [id]: [presented] } };
  }
  const nested = { format: 'jwt_vc_json', path: '$.vp.verifiableCredential[0]' };
  const descriptor = {
    id: definition?.input_descriptors[0]?.id,
    format: 'jwt_vp_json',
    path: '$',
    path_nested: nested,
  };
  const submission = { id: randomToken(), definition_id: definition?.id, descriptor_map: [descriptor] };
  return { vp_token: presented, presentation_submission: submission };
}

async function respond(send: Send, request: VerifierRequest, result: JsonObject): Promise<Reply> {
  const parameters = { ...result, state: request.state };
  const [jwk] = request.client_metadata?.jwks?.keys ?? [];
  if (request.response_mode === 'direct_post.jwt' && jwk) {
    const response = await new CompactEncrypt(new TextEncoder().encode(JSON.stringify(parameters)))
      .setProtectedHeader({ alg: 'ECDH-ES', enc: 'A128GCM', kid: jwk.kid as string })
      .encrypt(createPublicKey({ key: jwk as JsonWebKey, format: 'jwk' }));
    return send(request.response_uri, { form: { response } });
  }
  const asText = Object.entries(parameters).map(
    ([name, value]) => [name, typeof value === 'object' ? JSON.stringify(value) : value] as const,
  );
  return send(request.response_uri, { form: Object.fromEntries(asText) });
}

export async function present(send: Send, request: VerifierRequest, { member, credentials }: Holder): Promise<Reply> {
  const format = member.format ?? formatFor(request);
  const presented = presentation(request, member, await credentials.of(member, format));
  return respond(send, request, parametersOf(request, format, presented));
}

export const decline = (send: Send, request: VerifierRequest): Promise<Reply> =>
  respond(send, request, { error: 'access_denied' });
