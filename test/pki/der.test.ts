// Each bound and rule of form in the readers of DER, PEM and PKCS#7, with an input that breaks it alone.
import { createPublicKey } from 'node:crypto';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { Certificate } from '../../src/pki/certificate.js';
import { encodeDerElement, encodeOid, encodeDerSequence } from '../../src/pki/der-writer.js';
import { Der, DER_TAG } from '../../src/pki/der.js';
import { readCertificates, readCrls } from '../../src/pki/files.js';
import { readBerChildren } from '../../src/pki/pkcs7.js';
import { readSignedDer, describeUnacceptableAlgorithm, describeUnacceptableKey } from '../../src/pki/signature.js';
import { verifyTimestampToken } from '../../src/pki/timestamp-token.js';
import { createRootCa, issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { getHttpUrlsFromGeneralNames } from '../../src/pki/extensions.js';

const hex = (text) => Buffer.from(text, 'hex');
const root = await createRootCa();

test.each([
  ['a length of five bytes', `04850100000000`, 'expect', 'a length that is not DER'],
  ['a short length in the long form', '04810100', 'expect', 'a length that is not DER'],
  ['a length with a leading zero', `04820080${'00'.repeat(128)}`, 'expect', 'a length that is not DER'],
  ['two values in an explicit tag', 'a00405000500', 'inner', 'other bytes follow the end of a value'],
  ['a negative number', '0201ff', 'unsignedInteger', 'a number out of range'],
  ['a number of 33 bytes', `0221${'01'.repeat(33)}`, 'unsignedInteger', 'a number out of range'],
  ['an empty BIT STRING', '0300', 'flags', 'a faulty BIT STRING'],
  ['eight unused bits', '030208ff', 'flags', 'a faulty BIT STRING'],
])('DER with %s is refused', (_, bytes, read, why) => expect(() => Der.parse(hex(bytes))[read]()).toThrow(why));

test.each([
  ['nested 18 deep', '3080'.repeat(18) + '0000'.repeat(18), 'not PKCS#7'],
  ['with 4097 parts', `3080${'0500'.repeat(4097)}0000`, 'too many parts'],
])('BER %s is refused', (_, bytes, why) => expect(() => readBerChildren(hex(bytes))).toThrow(why));

test.each([
  ['4097 blocks', '-----BEGIN A-----\n-----END A-----\n'.repeat(4097), 'over 4096 PEM blocks'],
  ['the END line of another label', root.pem.replace('END CERTIFICATE', 'END X509 CRL'), 'has no END line'],
  ["OpenSSL's trust settings", root.pem.replaceAll('CERTIFICATE', 'TRUSTED CERTIFICATE'), /this is .*trust/i],
  ['over 1 KB of padding', Buffer.concat([root.der, Buffer.alloc(1025)]), 'other bytes follow its end'],
])('a file with %s is refused', (_, file, why) => expect(() => readCertificates(Buffer.from(file))).toThrow(why));

test('text too long for a certificate is refused before it is decoded', () => {
  const padded = root.der.toString('base64') + '\n'.repeat(44_000);
  expect(() => Certificate.fromBase64(padded)).toThrow(expect.objectContaining({ reason: 'too_large' }));
});

test('a key of over 4 KB is not opened', () => {
  const [body, ...signature] = Der.parse(root.der).items();
  const fields = body.items().map(({ raw }) => raw);
  fields[6] = rsaKeyOf(40_000).export({ type: 'spki', format: 'der' });
  const certificate = Certificate.fromDer(
    encodeDerSequence(encodeDerSequence(...fields), ...signature.map(({ raw }) => raw)),
  );
  expect(() => certificate.publicKey).toThrow('is damaged or of an unknown type');
});

describe('a CRL', () => {
  const filler = (bytes) => ({ oid: '1.2.3.4', value: encodeDerElement(DER_TAG.octetString, Buffer.alloc(bytes)) });

  test('with a header of over 64 KB is refused', async () => {
    const { der } = await issueCrl(root, { extensions: [filler(66_000)] });
    await expect(readCrls(der)).rejects.toThrow('its header is too large');
  });

  test('with an entry of over 8 KB is refused', async () => {
    const { der } = await issueCrl(root, { revoked: [{ serialNumber: '01'.repeat(8200) }] });
    await expect(readCrls(der)).rejects.toThrow('an entry is too large');
  });
});

function rsaKeyOf(bits) {
  const n = Buffer.alloc(bits / 8, 0xff).toString('base64url');
  return createPublicKey({ key: { kty: 'RSA', n, e: 'AQAB' }, format: 'jwk' });
}

test.each([
  ['an RSA key of 8200 bits', () => rsaKeyOf(8200)],
  ['a key of type X25519', () => createKeyPair('x25519', {}).publicKey],
])('%s signs nothing', (name, key) => expect(describeUnacceptableKey(key())).toBe(name));

test.each([
  ['1.2.840.113549.1.1.4', 'MD5'],
  ['1.2.3.4', 'algorithm 1.2.3.4'],
])('the signature algorithm %s is refused as %s', (id, name) => {
  const signed = encodeDerSequence(
    encodeDerSequence(),
    encodeDerSequence(encodeOid(id)),
    encodeDerElement(DER_TAG.bitString, hex('00')),
  );
  expect(describeUnacceptableAlgorithm(readSignedDer(Der.parse(signed)))).toBe(name);
});

describe('a time-stamp token', () => {
  const TST_INFO = '1.2.840.113549.1.9.16.1.4';
  const tokenOf = (type, ...signers) => {
    const content = encodeDerSequence(encodeOid(type), encodeDerElement(0xa0, encodeDerElement(DER_TAG.octetString)));
    const signedData = encodeDerSequence(
      hex('020103'),
      encodeDerElement(DER_TAG.set),
      content,
      encodeDerElement(DER_TAG.set, ...signers),
    );
    return encodeDerSequence(encodeOid('1.2.840.113549.1.7.2'), encodeDerElement(0xa0, signedData));
  };

  test.each([
    ['other content', tokenOf('1.2.840.113549.1.7.1', encodeDerSequence()), 'of another type'],
    ['no signature', tokenOf(TST_INFO), 'a field is missing'],
    ['two signatures', tokenOf(TST_INFO, encodeDerSequence(), encodeDerSequence()), 'more than one signature'],
  ])('with %s is refused', (_, token, why) => expect(() => verifyTimestampToken(token, hex('00'))).toThrow(why));
});

const rawItems = (der) => der.items().map(({ raw }) => raw);

test('DER has no bytes after its end, and its keys and signatures have no spare bits', () => {
  expect(() => Der.parse(hex('050000'))).toThrow('other bytes follow its end');
  expect(() => Der.parse(hex('030201fe')).bitBytes()).toThrow('not whole bytes');
});

test('a name of over 4 KB is refused', async () => {
  const { der } = await issueSealCertificate(root, { subject: { commonName: 'x'.repeat(4096) } });
  expect(() => Certificate.fromDer(der).subject).toThrow('a name of over 4096 bytes');
});

test('a CRL that names two signature algorithms is refused', async () => {
  const [body, , signature] = rawItems(Der.parse((await issueCrl(root)).der));
  const mixed = encodeDerSequence(body, encodeDerSequence(encodeOid('1.2.840.10045.4.3.3')), signature);
  await expect(readCrls(mixed)).rejects.toThrow('two signature algorithms');
});

test('only a URI of a sane length is an address', () => {
  const names = [
    { form: 'uri', value: 'http://ca.test/crl' },
    { form: 'dns', value: 'http://ca.test/dns' },
    { form: 'uri', value: `http://ca.test/${'x'.repeat(8192)}` },
  ];
  expect(getHttpUrlsFromGeneralNames(names)).toEqual(['http://ca.test/crl']);
});

test('an RSA key may be one for PSS alone, but may not have the exponent 1', () => {
  const jwk = { kty: 'RSA', n: Buffer.alloc(256, 0xff).toString('base64url'), e: 'AQ' };
  expect(describeUnacceptableKey(createKeyPair('rsa-pss', { modulusLength: 2048 }).publicKey)).toBeUndefined();
  expect(describeUnacceptableKey(createPublicKey({ key: jwk, format: 'jwk' }))).toBe(
    'an RSA key with an unsafe exponent',
  );
});
