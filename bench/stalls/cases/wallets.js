// What whoever begins a login can send as its wallet.
import { CompactEncrypt } from 'jose';
import { INPUT_LIMITS } from '../../../dist/common/limits.js';
import { signJws } from '../../../dist/jws/compact.js';
import { issueMandate } from '../../../dist/sandbox/sample-mandates.js';
import { createRootCa, issueCertificate } from '../../../dist/issuing/certificates.js';
import { newKey, present } from '../../lib/company.js';
import { CLIENT } from '../../lib/servers.js';
import { fill, unsigned } from '../caller.js';

const BODY = INPUT_LIMITS.presentationBodyBytes - 1000;
const ENCODED = BODY * 0.74;
const VALUES = INPUT_LIMITS.jsonValues - 100;

const clientFor = (profile) => ({ ...CLIENT, client_id: profile, wallet: { profiles: [profile] } });
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const names = (count) => Object.fromEntries(Array.from({ length: count }, (_, index) => [`${index.toString(36)}x`, 0]));

export const settings = async (company) => ({
  wallet: await accessCertificate(company),
  clients: [CLIENT, ...['haip', 'draft', 'dome'].map(clientFor)],
});

async function accessCertificate({ save }) {
  const { pem, privateKey } = await issueCertificate(await createRootCa());
  return { certificate: save('access.pem', pem), certificateKey: privateKey.export({ type: 'pkcs8', format: 'pem' }) };
}

/** `make` gives what follows the state in the form, as it is sent. */
const answer = (name, profile, make) => ({
  name,
  async prepare({ share, caller, company }) {
    const { request } = await caller.begin({ client: clientFor(profile) });
    const form = `state=${request.state}&${await make(share, request, company)}`;
    return () => caller.send(request.response_uri, { form });
  },
});

async function encrypted({ client_metadata: metadata, state }, token) {
  const [jwk] = metadata.jwks.keys;
  const jwe = new CompactEncrypt(Buffer.from(JSON.stringify({ state, vp_token: token })));
  return `response=${await jwe.setProtectedHeader({ alg: jwk.alg, enc: 'A128GCM' }).encrypt(jwk)}`;
}

const jweHeader = (header) => `response=${encode({ alg: 'ECDH-ES', enc: 'A128GCM', ...header })}..aaaa.aaaa.aaaa`;
const SUBMISSION = { definition_id: 'lear_credential' };

const metadata = (name, make) => ({
  name,
  async prepare({ share, caller }) {
    const { requestUri } = await caller.begin({ client: clientFor('haip') });
    const form = `wallet_metadata=${JSON.stringify(make(share * (INPUT_LIMITS.formBodyBytes - 500)))}`;
    return () => caller.send(requestUri, { form });
  },
});

export const cases = [
  answer('a vp_token of spaces', 'dome', (share) => `vp_token=${fill('+', share * BODY)}`),
  answer('a vp_token of tildes', 'dome', (share) => `vp_token=${fill('~', share * BODY)}a`),
  answer(
    'an error of control characters',
    'dome',
    (share) => `error=a&error_description=${fill('\x01', share * BODY)}`,
  ),
  answer(
    'a presentation of distinct names',
    'dome',
    (share) => `vp_token=${unsigned(names(share * VALUES), names(share * VALUES))}`,
  ),
  answer('a presentation for many audiences', 'dome', (share, { nonce }) => {
    const claims = { nonce, aud: Array(share * VALUES).fill('\u2028\u2028\u2028'), verifiableCredential: 'a' };
    return `vp_token=${signJws({}, claims, newKey().privateKey)}`;
  }),
  answer('a large JWE', 'haip', (share, request) => encrypted(request, fill('a', share * ENCODED))),
  answer('a JWE header of empty objects', 'haip', (share) =>
    jweHeader({ a: JSON.parse(`[${fill('{},', share * ENCODED)}0]`) }),
  ),
  answer('a JWE header of combining marks', 'haip', (share) =>
    jweHeader({ crit: [`a${fill('\u0301\u0316', (share * ENCODED) / 2)}`] }),
  ),
  answer('a submission of distinct names', 'draft', (share, request, company) => {
    const submission = JSON.stringify({ ...SUBMISSION, descriptor_map: names(share * VALUES) });
    return `vp_token=${present(company.newEmployee(), request)}&presentation_submission=${submission}`;
  }),
  answer('a credential of new types under a definition', 'draft', (share, request, company) => {
    const holder = newKey();
    const others = Array.from({ length: share * 49 }, (_, index) => `${holder.did}${index}`.padEnd(3000, 'a'));
    const credential = issueMandate({
      signer: company.seal,
      holder,
      vc: { type: ['LEARCredentialEmployee', ...others] },
    });
    return `vp_token=${present({ credential, holder }, request)}&presentation_submission=${JSON.stringify(SUBMISSION)}`;
  }),
  metadata('wallet_metadata with many keys', (length) => ({
    jwks: { keys: Array(Math.floor(length / 16)).fill({ crv: 'P-256' }) },
    request_object_encryption_alg_values_supported: [],
  })),
  metadata('wallet_metadata with a long key id', (length) => ({
    jwks: { keys: [{ ...newKey().publicKey.export({ format: 'jwk' }), kid: fill('a', length) }] },
  })),
];
