// A wallet that tests can make misbehave. Outside wallets are in test/interop.
import { hash } from 'node:crypto';
import { CompactEncrypt, importJWK } from 'jose';
import { toDidKey } from '../../src/did/index.js';
import { signJws } from '../../src/jws/compact.js';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { answerOf, formOf } from './agent.js';

export const seconds = () => Math.floor(Date.now() / 1000);

export function newHolder(type = 'ec', options = { namedCurve: 'P-256' }) {
  const { privateKey, publicKey } = createKeyPair(type, options);
  return { privateKey, publicKey, did: toDidKey(publicKey), jwk: publicKey.export({ format: 'jwk' }) };
}

/** A JWT's header and claims, unverified. */
export function decode(jwt) {
  const [header, claims] = jwt.split('.', 2).map((part) => JSON.parse(Buffer.from(part, 'base64url').toString()));
  return { header, claims };
}

/** The claims of the request behind a link. */
export async function fetchRequest(link, route = (url) => url) {
  const answer = await answerOf(await fetch(route(new URL(link).searchParams.get('request_uri'))));
  if (answer.status !== 200) throw new Error(`The request_uri answered ${answer.status}: ${answer.text}`);
  return decode(answer.text).claims;
}

/** A presentation in the credential's own format. `claims` and `header` overlay the usual ones. */
export function presentation(request, { credential, holder }, { claims = {}, header = {} } = {}) {
  const usual = { aud: request.client_id, nonce: request.nonce, iat: seconds() };
  if (credential.includes('~')) {
    const binding = { ...usual, sd_hash: hash('sha256', credential, 'base64url'), ...claims };
    return credential + signJws({ typ: 'kb+jwt', ...header }, binding, holder.privateKey);
  }
  const vp = { type: ['VerifiablePresentation'], verifiableCredential: [credential] };
  const kid = `${holder.did}#${holder.did.split(':')[2]}`;
  return signJws({ typ: 'JWT', kid, ...header }, { iss: holder.did, ...usual, vp, ...claims }, holder.privateKey);
}

/** The parameters of an answer that holds this presentation. */
export function parametersFor(request, presented) {
  const { state, presentation_definition: definition, dcql_query: query } = request;
  if (definition) {
    const nested = { format: 'jwt_vc_json', path: '$.vp.verifiableCredential[0]' };
    const map = [{ id: definition.input_descriptors[0].id, format: 'jwt_vp_json', path: '$', path_nested: nested }];
    const submission = { id: 'submission', definition_id: definition.id, descriptor_map: map };
    return { state, vp_token: presented, presentation_submission: JSON.stringify(submission) };
  }
  const format = presented.includes('~') ? 'dc+sd-jwt' : 'jwt_vc_json';
  const { id } = query.credentials.find((each) => each.format === format) ?? query.credentials[0];
  return { state, vp_token: { [id]: [presented] } };
}

export async function encrypt(request, parameters, enc = 'A128GCM') {
  const [jwk] = request.client_metadata.jwks.keys;
  const jwe = new CompactEncrypt(new TextEncoder().encode(JSON.stringify(parameters)));
  return jwe.setProtectedHeader({ alg: jwk.alg, kid: jwk.kid, enc }).encrypt(await importJWK(jwk));
}

/** Posts parameters as they are, but for a vp_token object, which becomes JSON. */
export async function post(request, parameters, { route = (url) => url, headers } = {}) {
  const { vp_token: token } = parameters;
  const body = formOf({ ...parameters, vp_token: typeof token === 'object' ? JSON.stringify(token) : token });
  return answerOf(await fetch(route(request.response_uri), { method: 'POST', body, headers }));
}

/** Answers a request as it asks to be answered. */
export async function present(request, mandate, { route, ...overlay } = {}) {
  const parameters = parametersFor(request, presentation(request, mandate, overlay));
  const encrypted = request.response_mode === 'direct_post.jwt';
  return post(request, encrypted ? { response: await encrypt(request, parameters) } : parameters, { route });
}
