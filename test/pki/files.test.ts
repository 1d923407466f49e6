import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readCertificates, readCrls } from '../../src/pki/files.js';
import { createRootCa, issueCa, issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { encodeDerElement, encodeOid, encodeDerSequence } from '../../src/pki/der-writer.js';
import { DER_TAG } from '../../src/pki/der.js';
import { describeWith } from '../support/needs.js';
import { temporaryFolder } from '../support/servers.js';

let ca, seal, crl;
beforeAll(async () => {
  ca = await issueCa(await createRootCa());
  seal = await issueSealCertificate(ca);
  crl = await issueCrl(ca, { revoked: [seal] });
});

const keyPem = () => seal.privateKey.export({ type: 'pkcs8', format: 'pem' });
const namesIn = (content) => readCertificates(Buffer.from(content)).map(({ name }) => name);

test.each([
  ['DER', ({ der }) => der],
  ['DER with a line end', ({ der }) => Buffer.concat([der, Buffer.from('\r\n')])],
  ['bare base64', ({ der }) => der.toString('base64')],
  ['CRLF and a byte-order mark', ({ pem }) => `\uFEFF${pem.replaceAll('\n', '\r\n')}`],
  ['UTF-16', ({ pem }) => Buffer.from(`\uFEFF${pem}`, 'utf16le')],
  ['one line', ({ pem }) => pem.replaceAll('\n', ' ')],
  ['a JSON string', ({ pem }) => JSON.stringify(pem)],
  ['indented, below text in Latin-1', ({ pem }) => Buffer.from(`Emisión:\n${pem.replace(/^/gm, '   ')}`, 'latin1')],
  ['beside a key', ({ pem }) => keyPem() + pem],
  ['one file for both', () => crl.pem + seal.pem],
])('a certificate and a CRL are read from %s', async (_, save) => {
  expect(namesIn(save(seal))).toEqual(['GoodAir seal']);
  const [{ entries }] = await readCrls(Buffer.from(save(crl)));
  expect(entries.find(seal.serialNumber)).toMatchObject([{ reason: 1 }]);
  expect(entries.find(ca.serialNumber)).toEqual([]);
});

test.each([
  ['nothing', () => '', /empty/],
  ['a key', keyPem, /private key, not a certificate/],
  ['a CRL', () => crl.der, /revocation list \(CRL\), not a certificate/],
  ['a web page', () => '<!doctype html><p>Not found', /HTML/],
  ['half a PEM block', () => seal.pem + ca.pem.slice(0, 300), /block 2 has no END line/],
  ['a lost line', () => seal.pem.replace(/\n.{64}\n-----END|\n.{64}(?=\n.{1,64}\n-----END)/, ''), /damaged/],
  ['half the DER', () => seal.der.subarray(0, 200), /cut short/],
])('a file that holds %s says so', (_, content, why) => expect(() => namesIn(content())).toThrow(why));

describeWith({ tools: ['openssl'] }, "OpenSSL's containers", () => {
  const folder = temporaryFolder();
  const file = join(folder.path, 'in.pem');
  const convert = (content, ...args) => (writeFileSync(file, content), execFileSync('openssl', [...args, file]));
  afterAll(folder.remove);

  test.each(['PEM', 'DER'])('PKCS#7 in %s gives the signer first', (form) => {
    const bundle = convert(ca.pem + seal.pem, 'crl2pkcs7', '-nocrl', '-outform', form, '-certfile');
    expect(namesIn(bundle)).toEqual(['GoodAir seal', 'Demo Issuing CA']);
  });

  test('a text dump before the PEM is passed over', () => {
    expect(namesIn(convert(seal.pem, 'x509', '-text', '-in'))).toEqual(['GoodAir seal']);
  });

  test('PKCS#12 is recognised, and the error says how to convert it', () => {
    const store = convert(seal.pem + keyPem(), 'pkcs12', '-export', '-passout', 'pass:', '-in');
    expect(() => namesIn(store)).toThrow(/PKCS#12.*openssl pkcs12/);
  });
});

const root = await createRootCa();
const hex = (text) => Buffer.from(text, 'hex');

test.each([
  ['a lost BEGIN line', root.pem + root.pem.replace(/^.*/, ''), 'has no BEGIN line'],
  ['a sequence of one sequence', encodeDerSequence(encodeDerSequence()), 'this is not a certificate: it is'],
  [
    'an empty PKCS#7 bundle',
    encodeDerSequence(
      encodeOid('1.2.840.113549.1.7.2'),
      encodeDerElement(
        0xa0,
        encodeDerSequence(
          hex('020101'),
          encodeDerElement(DER_TAG.set),
          encodeDerSequence(encodeOid('1.2.840.113549.1.7.1')),
          encodeDerElement(DER_TAG.set),
        ),
      ),
    ),
    /^this is not a certificate$/,
  ],
])('a file with %s is refused', (_, file, why) => expect(() => readCertificates(Buffer.from(file))).toThrow(why));
