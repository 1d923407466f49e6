import { INPUT_LIMITS } from '../../src/common/limits.js';
import { isJwsSignedBy } from '../../src/jws/compact.js';
import { Certificate } from '../../src/pki/certificate.js';
import { encodeDerElement, encodeOid, encodeDerSequence } from '../../src/pki/der-writer.js';
import { Der } from '../../src/pki/der.js';
import { readCrls } from '../../src/pki/files.js';
import { createRootCa, issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { documentServer, loopback, outcomeOf, trusting } from './support.js';

let root;
beforeAll(async () => void (root = await createRootCa()));

/** Signed bytes with another field at that position. */
function altered({ der }, position, field) {
  const [body, ...rest] = Der.parse(der).items();
  const fields = body.items().map(({ raw }) => raw);
  return encodeDerSequence(encodeDerSequence(...fields.with(position, field)), ...rest.map(({ raw }) => raw));
}

function keyWithExponent(bytes) {
  const numbers = [257, bytes].map((length) => encodeDerElement(2, Buffer.alloc(length, 0x7f)));
  const bits = encodeDerElement(3, Buffer.concat([Buffer.of(0), encodeDerSequence(...numbers)]));
  return Certificate.fromDer(
    altered(
      root,
      6,
      encodeDerSequence(encodeDerSequence(encodeOid('1.2.840.113549.1.1.1'), encodeDerElement(5)), bits),
    ),
  ).publicKey;
}

test('a name past its limit is malformed', async () => {
  const seal = await issueSealCertificate(root, { subject: { description: 'x'.repeat(INPUT_LIMITS.nameBytes) } });
  expect(await outcomeOf(trusting([root]).validateChain(seal.x5c, Date.now()))).toMatch(/^malformed: .*a name of over/);
});

test('a key past its limit is not read, and one with a long exponent verifies nothing', () => {
  expect(() => keyWithExponent(INPUT_LIMITS.publicKeyBytes)).toThrow(
    expect.objectContaining({ reason: 'unsupported' }),
  );
  const jws = { compact: 'a.b.c', header: { alg: 'RS256' }, signature: Buffer.alloc(257) };
  expect(() => isJwsSignedBy(jws, keyWithExponent(9))).toThrow(/exponent/);
});

test('an OCSP answer past its limit does not count', async () => {
  const server = await documentServer();
  server.routes['/ocsp'] = Buffer.alloc(INPUT_LIMITS.ocspBytes + 1);
  const seal = await issueSealCertificate(root, { ocspUrls: [`${server.url}/ocsp`] });
  const trust = trusting([root], { revocation: 'require', outbound: loopback() });
  const outcome = await outcomeOf(trust.validateChain(seal.x5c, Date.now()));
  await server.close();
  expect(outcome).toMatch(/^revocation_unavailable: .*larger than/);
});

test('a CRL is refused for a huge entry, and for more parts than a file has', async () => {
  const crl = await issueCrl(root, { revoked: [root] });
  await expect(
    readCrls(altered(crl, 5, encodeDerSequence(encodeDerSequence(encodeDerElement(2, Buffer.alloc(9000, 1)))))),
  ).rejects.toThrow(/too large/);
  await expect(readCrls(Buffer.from('-----BEGIN A-----\n-----END A-----\n'.repeat(5000)))).rejects.toThrow(
    /PEM blocks/,
  );
  const nested = `3080${'0500'.repeat(3000)}0000`.repeat(2);
  const ber = Buffer.from(`3080${encodeOid('1.2.840.113549.1.7.2').toString('hex')}${nested}0000`, 'hex');
  await expect(readCrls(ber)).rejects.toThrow(/too many parts/);
});
