import { randomToken } from '../../dist/common/secrets.js';
import { claimSets } from '../../dist/presentation/formats/sd-jwt-claim-sets.js';
import { identityFor } from '../../dist/presentation/verifier-identity.js';
import { FORMATS, walletProfiles } from '../../dist/presentation/wallet-profiles.js';
import { QUERY_IDS } from '../../dist/presentation/dcql.js';
import { signRequest } from '../../dist/presentation/request.js';
import { readAnswer, verifyAnswer } from '../../dist/presentation/response.js';
import { createVerifier } from '../../dist/verifier.js';
import { createCompany, newKey, present } from '../lib/company.js';
import { compete } from './measure.js';

const company = await createCompany();
const parts = { verifier: createVerifier({ trust: company.trust, offline: true }), now: Date.now, leewaySeconds: 60 };
const { did: kid, privateKey } = newKey();
const { oid4vp: profile } = walletProfiles({ clientIdPrefix: 'decentralized_identifier', formats: FORMATS });
const identity = identityFor(profile.clientId, { kid, privateKey });
const query = { extraTypes: [], trustedAuthorities: [], claimSets: claimSets({ status: true }) };

compete({
  ask() {
    const state = randomToken(32);
    const channel = { state, responseUri: `https://login.test/oid4vp/auth-response/${state}` };
    const expiresAt = Date.now() + 300_000;
    const request = { profile, identity, nonce: randomToken(32), credentialTypes: [], query, expiresAt, channel };
    return { request, jwt: signRequest(request, Date.now()) };
  },
  answer({ request, jwt }) {
    const claims = JSON.parse(Buffer.from(jwt.split('.')[1], 'base64url'));
    const token = JSON.stringify({ [QUERY_IDS.jwt_vc_json]: [present(company.newEmployee(), claims)] });
    return { request, parameters: { state: claims.state, vp_token: token } };
  },
  async verify({ request, parameters }) {
    await verifyAnswer(request, await readAnswer(request, parameters), {}, parts);
  },
});
