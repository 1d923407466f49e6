// A wallet's encrypted answer, held to RFC 7516 §4.1 and §5.2.
import { CompactEncrypt, importJWK } from 'jose';
import { INPUT_LIMITS } from '../../src/common/limits.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { begin } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { qrCodeOn } from '../support/page.js';
import { fetchRequest, parametersFor, post, presentation } from '../support/wallet.js';

const gateway = gatewayFor(() => testGateway({ wallet: { encryptResponse: true } }));

async function answer({ header, party = {}, padding, change = (jwe) => jwe }) {
  const { page } = await begin(gateway);
  const request = await fetchRequest(qrCodeOn(page.text), gateway.route);
  const parameters = { ...parametersFor(request, presentation(request, await mandate())), padding };
  const [jwk] = request.client_metadata.jwks.keys;
  const jwe = await new CompactEncrypt(Buffer.from(JSON.stringify(parameters)))
    .setProtectedHeader({ alg: jwk.alg, kid: jwk.kid, enc: 'A128GCM', ...header })
    .setKeyManagementParameters(party)
    .encrypt(await importJWK(jwk), { crit: { novel: true } });
  return post(request, { response: change(jwe) }, gateway);
}

const withPart = (index, change) => (jwe) => {
  const parts = jwe.split('.');
  return parts.with(index, change(parts[index])).join('.');
};

test.each([
  ['compressed', { header: { zip: 'DEF' } }],
  ['with apu and apv', { party: { apu: Buffer.from('wallet'), apv: Buffer.from('nonce') } }],
  ['with a header that we do not know', { header: { novel: 1 } }],
])('an answer is taken %s', async (_name, how) => expect((await answer(how)).status).toBe(200));

test.each([
  [
    'inflates past the limit',
    { header: { zip: 'DEF' }, padding: 'x'.repeat(INPUT_LIMITS.presentationBodyBytes) },
    /limit/,
  ],
  ['marks an unknown header as critical', { header: { novel: 1, crit: ['novel'] } }, /novel/],
  ['has a cipher that was not offered', { header: { enc: 'A128CBC-HS256' } }, /enc/],
  ['has an encrypted key beside direct agreement', { change: withPart(1, () => 'AAAA') }, /decryption|Encrypted Key/],
  ['has a shortened tag', { change: withPart(4, (tag) => tag.slice(0, 16)) }, /decryption|Tag/],
])('an answer is refused that %s', async (_name, how, cause) => {
  const { status, json } = await answer(how);
  expect([status, json.reason, json.error_description]).toEqual([400, 'malformed', expect.stringMatching(cause)]);
});
