// Sphereon's client. It reads and checks the request, holds the presentation to the query and sends it; signatures and
// encryption it leaves to its caller.
import { createHash, X509Certificate } from 'node:crypto';
import { OP } from '@sphereon/did-auth-siop';
import { CompactEncrypt, compactVerify } from 'jose';
import { resolveDidToKey } from '../../../dist/did/index.js';

const keyOf = ({ method, x5c, didUrl }) =>
  method === 'x5c' ? new X509Certificate(Buffer.from(x5c[0], 'base64')).publicKey : resolveDidToKey(didUrl);

const client = OP.builder()
  .withHasher((data, algorithm) => createHash(algorithm.replace('-', '')).update(data).digest())
  .withVerifyJwtCallback(async (signer, { raw }) => !!(await compactVerify(raw, keyOf(signer))))
  .withCreateJwtCallback(() => Promise.reject(new Error('No ID token was asked for')))
  .build();

async function encrypt({ authorizationResponsePayload: payload, clientMetadata }) {
  const jwk = await OP.extractEncJwksFromClientMetadata(clientMetadata);
  const [enc] = clientMetadata.encrypted_response_enc_values_supported;
  const jwe = new CompactEncrypt(Buffer.from(JSON.stringify(payload)));
  return { response: await jwe.setProtectedHeader({ alg: jwk.alg, kid: jwk.kid, enc }).encrypt(jwk) };
}

let verified;

/** Gives the claims of the request behind a link. */
export async function open(link) {
  verified = await client.verifyAuthorizationRequest(link);
  return verified.payload;
}

/** Answers the request that was opened last. */
export async function answer({ did, vpToken }) {
  const response = await client.createAuthorizationResponse(verified, {
    issuer: did,
    dcqlResponse: { dcqlPresentation: vpToken },
  });
  const sent = await client.submitAuthorizationResponse(response, encrypt);
  return { status: sent.status, redirectUri: await sent.json().then((json) => json.redirect_uri) };
}
