// Credentials that their issuer did sign, each with one fault of form.
import { hash } from 'node:crypto';
import { deflateSync } from 'node:zlib';
import { REVOKED_CREDENTIALS_LIST_FORMAT } from '../../src/credential/operator-lists/formats.js';
import { applyDisclosures } from '../../src/credential/formats/sd-jwt-disclosures.js';
import { readTokenStatusList } from '../../src/credential/status/formats.js';
import { mandate } from '../support/mandates.js';
import { decode } from '../support/wallet.js';
import { encode, issueAndVerify } from './support.js';

const refusal = (reason, words) => ({ valid: false, reason, message: expect.stringContaining(words) });

test.each([
  ['text', 'unreadable', refusal('malformed', 'has no digAlg and digVal')],
  ['MD5', { digAlg: 'md5', digVal: 'AAAA' }, refusal('unsupported', 'uses the digest algorithm')],
])('a certificate digest in x5t#o that is %s is refused', async (_, stated, expected) => {
  expect(await issueAndVerify({ header: { 'x5t#o': stated } })).toMatchObject(expected);
});

test('an SD-JWT with a mandate in two places is refused', async () => {
  const { credentialSubject } = decode((await mandate()).credential).claims.vc;
  const verdict = await issueAndVerify({ format: 'dc+sd-jwt', claims: { credentialSubject } });
  expect(verdict).toMatchObject(refusal('malformed', 'more than one mandate'));
});

test.each([
  ['an SD-JWT', 'dc+sd-jwt', 'https://issuer.test', true],
  ['an SD-JWT', 'dc+sd-jwt', 'https:', false],
  ['a JWT', 'jwt_vc_json', 'https://issuer.test', false],
])('%s (%s) with the iss %s leaves the issuer to its certificate: %s', async (_, format, iss, valid) => {
  const verdict = await issueAndVerify({ format, claims: { iss }, vc: { issuer: undefined } });
  expect(verdict).toMatchObject(valid ? { valid } : { valid, reason: 'issuer_mismatch' });
});

describe('disclosures', () => {
  const disclosing = (parts) => [{ _sd: [hash('sha256', encode(parts), 'base64url')] }, [encode(parts)]];

  test.each([
    ['an object for a disclosure', disclosing({ 0: 'salt', 1: 'a', 2: 1, length: 3 }), 'without a salt'],
    ['a number for a name', disclosing(['salt', 1, 'value']), 'discloses a claim under the name'],
    ['a number for a digest', [{ _sd: [1] }, []], 'where a digest belongs'],
    ['"..." in an object', [{ a: { '...': 'digest' } }, []], 'not an array element of its own'],
  ])('with %s are refused', (_, given, why) => expect(() => applyDisclosures(...given)).toThrow(why));
});

test.each([
  ['a list for its typ', ['statuslist+jwt'], {}, 'its typ is'],
  ['a list for its ttl', 'statuslist+jwt', { ttl: [] }, 'its ttl is'],
])('a status list token with %s is refused', (_, typ, more, why) => {
  const sub = 'https://issuer.test/status';
  const lst = deflateSync(Buffer.alloc(1)).toString('base64url');
  const payload = { sub, iat: 1_700_000_000, status_list: { bits: 1, lst }, ...more };
  expect(() => readTokenStatusList({ header: { typ }, payload }, sub)).toThrow(why);
});

test('a key without a value in a list of revoked credentials is an empty list', () => {
  expect(REVOKED_CREDENTIALS_LIST_FORMAT.parse(Buffer.from('? revoked_credentials'))).toEqual([]);
});
