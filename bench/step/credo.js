// The same step in Credo. Its issuer is a did:key, so it has no certificate path, CRL or source of power to check.
import { issueMandate } from '../../dist/sandbox/sample-mandates.js';
import { newAgent } from '../../test/outside/wallets/credo-agent.js';
import { newKey, present } from '../lib/company.js';
import { compete } from './measure.js';

const agent = await newAgent({ openid4vc: { verifier: { baseUrl: 'https://login.test/oid4vp' } } });
const { verifier } = agent.openid4vc;
const { verifierId } = await verifier.createVerifier();
const { didState } = await agent.dids.create({
  method: 'key',
  options: { createKey: { type: { kty: 'EC', crv: 'P-256' } } },
});
const requestSigner = { method: 'did', didUrl: didState.didDocument.verificationMethod[0].id };
const query = {
  credentials: [{ id: 'lear', format: 'jwt_vc_json', meta: { type_values: [['LEARCredentialEmployee']] } }],
};
const issuer = newKey();

function newEmployee() {
  const holder = newKey();
  const credential = issueMandate({
    signer: { ...issuer, subject: {} },
    holder,
    header: { kid: issuer.kid, iat: undefined },
    claims: { iss: issuer.did, sub: holder.did },
    vc: { '@context': ['https://www.w3.org/2018/credentials/v1'], issuer: issuer.did },
  });
  return { holder, credential };
}

compete({
  ask: () =>
    verifier.createAuthorizationRequest({ verifierId, requestSigner, responseMode: 'direct_post', dcql: { query } }),
  answer({ verificationSession: { id, requestPayload: request } }) {
    const token = JSON.stringify({ lear: [present(newEmployee(), request)] });
    return { verificationSessionId: id, authorizationResponse: { state: request.state, vp_token: token } };
  },
  async verify(answer) {
    const { dcql } = await verifier.verifyAuthorizationResponse(answer);
    if (!dcql.presentationResult.can_be_satisfied) throw new Error('Credo did not accept the answer');
  },
});
