import { randomToken } from '../../dist/common/secrets.js';
import { getSdJwtDcqlClaimSets } from '../../dist/presentation/formats/sd-jwt-claim-sets.js';
import { buildVerifierIdentity } from '../../dist/presentation/verifier-identity.js';
import { CREDENTIAL_FORMATS, buildWalletProfiles } from '../../dist/presentation/wallet-profiles.js';
import { PRESENTATION_FORMAT_HANDLERS } from '../../dist/presentation/formats/index.js';
import { signRequestObject } from '../../dist/presentation/request.js';
import {
  readWalletAuthorizationResponse,
  verifyWalletAuthorizationResponse,
} from '../../dist/presentation/response.js';
import { createVerifier } from '../../dist/verifier.js';
import { createCompany, newKey, present } from '../lib/company.js';
import { compete } from './measure.js';

const company = await createCompany();
const parts = { verifier: createVerifier({ trust: company.trust, offline: true }), now: Date.now, leewaySeconds: 60 };
const { did: kid, privateKey } = newKey();
const { oid4vp: profile } = buildWalletProfiles({
  clientIdPrefix: 'decentralized_identifier',
  formats: CREDENTIAL_FORMATS,
});
const identity = buildVerifierIdentity(profile.clientId, { kid, privateKey });
const query = { extraTypes: [], trustedAuthorities: [], claimSets: getSdJwtDcqlClaimSets({ status: true }) };

compete({
  ask() {
    const state = randomToken(32);
    const channel = { state, responseUri: `https://login.test/oid4vp/auth-response/${state}` };
    const expiresAt = Date.now() + 300_000;
    const request = { profile, identity, nonce: randomToken(32), credentialTypes: [], query, expiresAt, channel };
    return { request, jwt: signRequestObject(request, Date.now()) };
  },
  answer({ request, jwt }) {
    const claims = JSON.parse(Buffer.from(jwt.split('.')[1], 'base64url'));
    const token = JSON.stringify({
      [PRESENTATION_FORMAT_HANDLERS.jwt_vc_json.queryId]: [present(company.newEmployee(), claims)],
    });
    return { request, parameters: { state: claims.state, vp_token: token } };
  },
  async verify({ request, parameters }) {
    await verifyWalletAuthorizationResponse(
      request,
      await readWalletAuthorizationResponse(request, parameters),
      {},
      parts,
    );
  },
});
