// Rare certificates, CRLs and OCSP answers, each of which one condition alone decides.
import { createPublicKey, sign } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { Certificate } from '../../src/pki/certificate.js';
import { encodeElement, encodeOid, encodeSequence } from '../../src/pki/der-writer.js';
import { Der, TAG } from '../../src/pki/der.js';
import { EXTENSION_OID, filterHttpUrls } from '../../src/pki/extensions.js';
import { readCertificates, readCrls } from '../../src/pki/files.js';
import { HedgedStatusLookup } from '../../src/pki/hedged-lookup.js';
import { PathFinder } from '../../src/pki/paths.js';
import { describeUnacceptableKey } from '../../src/pki/signature.js';
import { createRoot, issueCa, issueCertificate, issueCrl, issueSeal } from '../../src/issuing/certificates.js';
import { temporaryFolder } from '../support/servers.js';
import { documentServer, HOUR, loopback, movableClock, outcomeOf, trusting, x5cOf } from './support.js';

const root = await createRoot();
const folder = temporaryFolder();
afterAll(folder.remove);
const hex = (text) => Buffer.from(text, 'hex');
const rawItems = (der) => der.items().map(({ raw }) => raw);

test('DER has no bytes after its end, and its keys and signatures have no spare bits', () => {
  expect(() => Der.parse(hex('050000'))).toThrow('other bytes follow its end');
  expect(() => Der.parse(hex('030201fe')).bitBytes()).toThrow('not whole bytes');
});

test.each([
  ['a lost BEGIN line', root.pem + root.pem.replace(/^.*/, ''), 'has no BEGIN line'],
  ['a sequence of one sequence', encodeSequence(encodeSequence()), 'this is not a certificate: it is'],
  [
    'an empty PKCS#7 bundle',
    encodeSequence(
      encodeOid('1.2.840.113549.1.7.2'),
      encodeElement(
        0xa0,
        encodeSequence(
          hex('020101'),
          encodeElement(TAG.set),
          encodeSequence(encodeOid('1.2.840.113549.1.7.1')),
          encodeElement(TAG.set),
        ),
      ),
    ),
    /^this is not a certificate$/,
  ],
])('a file with %s is refused', (_, file, why) => expect(() => readCertificates(Buffer.from(file))).toThrow(why));

test('a name of over 4 KB is refused', async () => {
  const { der } = await issueSeal(root, { subject: { commonName: 'x'.repeat(4096) } });
  expect(() => Certificate.fromDer(der).subject).toThrow('a name of over 4096 bytes');
});

test('a CRL that names two signature algorithms is refused', async () => {
  const [body, , signature] = rawItems(Der.parse((await issueCrl(root)).der));
  const mixed = encodeSequence(body, encodeSequence(encodeOid('1.2.840.10045.4.3.3')), signature);
  await expect(readCrls(mixed)).rejects.toThrow('two signature algorithms');
});

test('only a URI of a sane length is an address', () => {
  const names = [
    { form: 'uri', value: 'http://ca.test/crl' },
    { form: 'dns', value: 'http://ca.test/dns' },
    { form: 'uri', value: `http://ca.test/${'x'.repeat(8192)}` },
  ];
  expect(filterHttpUrls(names)).toEqual(['http://ca.test/crl']);
});

test('an RSA key may be one for PSS alone, but may not have the exponent 1', () => {
  const jwk = { kty: 'RSA', n: Buffer.alloc(256, 0xff).toString('base64url'), e: 'AQ' };
  expect(describeUnacceptableKey(createKeyPair('rsa-pss', { modulusLength: 2048 }).publicKey)).toBeUndefined();
  expect(describeUnacceptableKey(createPublicKey({ key: jwk, format: 'jwk' }))).toBe(
    'an RSA key with an unsafe exponent',
  );
});

describe('a path', () => {
  const judge = (trust, ...chain) => outcomeOf(trust.validateChain(x5cOf(...chain), Date.now()));
  const constrained = (...subtree) => {
    const value = encodeSequence(
      encodeElement(0xa0, encodeSequence(encodeElement(0x82, Buffer.from('goodair.example')), ...subtree)),
    );
    return issueCa(root, { extensions: [{ oid: EXTENSION_OID.nameConstraints, critical: true, value }] });
  };

  test('that was found for one chain is not lent to another of the same signer', async () => {
    const [trust, ca] = [trusting([root]), await issueCa(root)];
    const seal = await issueSeal(ca);
    expect(await judge(trust, seal, ca)).toBe('valid');
    expect(await judge(trust, seal, await issueCa(root))).toMatch(/^certificate_untrusted/);
  });

  test('passes no name and key twice', async () => {
    const ca = await issueCa(root);
    const chain = [await issueSeal(ca), await issueCa(ca, { key: ca.privateKey }), ca, root];
    const finder = new PathFinder([{ certificate: Certificate.fromDer(root.der), expires: true }]);
    const paths = finder.find(
      chain.map(({ der }) => Certificate.fromDer(der)),
      Date.now(),
    );
    expect(paths.map(({ certificates }) => certificates.length)).toEqual([2]);
  });

  test('with too many names to compare with its constraints is refused', async () => {
    const names = (wrap) => Array.from({ length: 160 }, (_, n) => wrap(encodeElement(0x82, Buffer.from(`${n}.test`))));
    const value = encodeSequence(encodeElement(0xa0, ...names(encodeSequence)));
    const ca = await issueCa(root, { extensions: [{ oid: EXTENSION_OID.nameConstraints, critical: true, value }] });
    const own = { oid: EXTENSION_OID.subjectAltName, value: encodeSequence(...names((name) => name)) };
    expect(await judge(trusting([root]), await issueSeal(ca, { extensions: [own] }), ca)).toMatch(/too many names/);
  });

  test('under a name constraint with a maximum is refused', async () => {
    const ca = await constrained(encodeElement(0x81, Buffer.of(1)));
    expect(await judge(trusting([root]), await issueSeal(ca), ca)).toMatch(/a minimum or a maximum/);
  });

  test('holds a CA in its middle to the name constraints too', async () => {
    const ca = await constrained();
    const name = {
      oid: EXTENSION_OID.subjectAltName,
      value: encodeSequence(encodeElement(0x82, Buffer.from('other.example'))),
    };
    const below = await issueCa(ca, { subject: { commonName: 'Lower CA' }, extensions: [name] });
    expect(await judge(trusting([root]), await issueSeal(below), below, ca)).toMatch(/Lower CA.*name constraints/);
  });
});

describe('status', () => {
  let server, seal, now, trust;
  beforeEach(async () => {
    [server, now] = [await documentServer(), movableClock()];
    seal = await issueSeal(root, { ocspUrls: [`${server.url}/ocsp`], crlUrls: [`${server.url}/crl`] });
    trust = trusting([root], { revocation: 'require', outbound: loopback(), now });
  });
  afterEach(() => server.close());

  const judge = (...others) => outcomeOf(trust.validateChain(x5cOf(seal, ...others), now()));
  const publish = async (signer, options, path = '/crl') =>
    (server.routes[path] = (await issueCrl(signer, options)).der);
  function keepLocally(...lists) {
    const crls = lists.map((_, index) => join(folder.path, `${index}.crl`));
    lists.forEach(({ der }, index) => writeFileSync(crls[index], der));
    trust = trusting([root], { revocation: 'require', outbound: loopback(), now, crls });
  }
  const onHold = () => [{ serialNumber: seal.serialNumber, reason: 'certificateHold' }];

  const timeOf = (at) => encodeElement(0x18, Buffer.from(new Date(at).toISOString().replace(/[-:T]|\.\d+/g, '')));
  const today = timeOf(Date.now());
  const HELD = encodeElement(0xa1, today, encodeElement(0xa0, hex('0a0106')));

  /** `change` may replace the fields of the CertID: algorithm, name hash, key hash and serial number. */
  function answerWith({ status = encodeElement(0x80), type = '1.3.6.1.5.5.7.48.1.1', change = {}, time = today }) {
    server.routes['/ocsp'] = (request) => {
      const certId = Object.assign(rawItems(Der.parse(request).inner().inner().inner().inner()), change);
      const data = encodeSequence(
        encodeElement(0xa2, encodeElement(4)),
        time,
        encodeSequence(encodeSequence(encodeSequence(...certId), status, time)),
      );
      const signature = encodeElement(3, Buffer.of(0), sign('sha256', data, root.privateKey));
      const basic = encodeSequence(data, encodeSequence(encodeOid('1.2.840.10045.4.3.2')), signature);
      return encodeSequence(
        hex('0a0100'),
        encodeElement(0xa0, encodeSequence(encodeOid(type), encodeElement(4, basic))),
      );
    };
  }

  test.each([
    ['this certificate', {}, /^valid/],
    ['an unknown digest', { change: { 0: encodeSequence(encodeOid('1.2.3.4')) } }, /about another certificate/],
    ["another CA's name", { change: { 1: encodeElement(4, Buffer.alloc(20)) } }, /about another certificate/],
    ["another CA's key", { change: { 2: encodeElement(4, Buffer.alloc(20)) } }, /about another certificate/],
    ['another serial number', { change: { 3: hex('020101') } }, /about another certificate/],
    ['an unknown type', { type: '1.2.3.4' }, /of an unknown type/],
  ])('an OCSP answer with %s', async (_, options, expected) => {
    answerWith(options);
    expect(await judge()).toMatch(expected);
  });

  test('an answer from the future does not shut out the true ones after it', async () => {
    answerWith({ time: timeOf(now() + 24 * HOUR) });
    expect(await judge()).toMatch(/^revocation_unavailable: .*in the future/);
    now.skip(HOUR);
    answerWith({ time: timeOf(now()) });
    expect(await judge()).toBe('valid');
  });

  test('a hold that the responder told of is not lifted by a CRL', async () => {
    answerWith({ status: HELD });
    await publish(root);
    expect(await judge()).toMatch(/^certificate_revoked: .*on hold/);
    delete server.routes['/ocsp'];
    now.skip(24 * HOUR);
    expect(await judge()).toMatch(/^certificate_revoked: .*on hold/);
    expect(server.requests).toContain('/crl');
  });

  test('a hold in a CRL is lifted by a later one', async () => {
    await publish(root, { revoked: onHold(), nextUpdate: now() + HOUR });
    expect(await judge()).toMatch(/^certificate_revoked: .*on hold/);
    now.skip(24 * HOUR);
    await publish(root, { thisUpdate: now() - HOUR });
    expect(await judge()).toBe('valid');
  });

  test('a verdict for one fixed time is not kept while the clock moves on', async () => {
    const at = now();
    await publish(root, { nextUpdate: at + HOUR });
    expect(await outcomeOf(trust.validateChain(seal.x5c, at))).toBe('valid');
    expect(await outcomeOf(trust.validateChain(seal.x5c, at))).toBe('valid');
    now.skip(24 * HOUR);
    await publish(root, { revoked: [seal] });
    expect(await outcomeOf(trust.validateChain(seal.x5c, at))).toMatch(/^certificate_revoked/);
  });

  test("a CRL for CAs alone revokes no seal, and another issuer's CRL is not spoken of", async () => {
    const onlyCas = { oid: '2.5.29.28', critical: true, value: encodeSequence(hex('8201ff')) };
    keepLocally(await issueCrl(root, { revoked: [seal], extensions: [onlyCas] }));
    expect(await judge()).toMatch(/^revocation_unavailable: .*is for other certificates/);
    keepLocally(await issueCrl(await issueCa(root)));
    expect(await judge()).toMatch(/^revocation_unavailable: (?!.*is for other certificates)/);
  });

  test("a CA's older key that signs only CRLs is no earlier key of that CA", async () => {
    const options = { ca: true, keyUsage: ['cRLSign'], notBefore: Date.now() - 99_000 * HOUR };
    const ca = await issueCa(root);
    const signer = await issueCertificate(root, { ...options, subject: ca.subject });
    seal = await issueSeal(ca, { crlUrls: [`${server.url}/crl`] });
    keepLocally(await issueCrl(root));
    await publish(signer);
    expect(await judge(ca, signer)).toBe('valid');
  });

  const numbered = (id, number, critical) => ({ oid: id, critical, value: Buffer.of(2, 1, number) });

  test.each([
    ['its CA', async () => root, [], /^valid/],
    ['another key', async () => ({ ...root, privateKey: createKeyPair().privateKey }), [], /on hold/],
    ['its CA, with an unknown critical extension', async () => root, [numbered('1.2.3.4', 1, true)], /on hold/],
  ])('a delta that lifts a hold, signed by %s', async (_, signer, more, expected) => {
    const base = await issueCrl(root, { revoked: onHold(), extensions: [numbered('2.5.29.20', 1)] });
    const revoked = [{ serialNumber: seal.serialNumber, reason: 'removeFromCRL' }];
    const extensions = [numbered('2.5.29.20', 2), numbered('2.5.29.27', 1, true), ...more];
    keepLocally(base, await issueCrl(await signer(), { revoked, extensions }));
    expect(await judge()).toMatch(expected);
  });

  test.each([
    [
      'a weak key',
      () => ({ key: createKeyPair('rsa', { modulusLength: 1024 }).privateKey, noRevAvail: true }),
      /not signed by a key/,
    ],
    [
      'a damaged distribution point',
      () => ({ extensions: [{ oid: '2.5.29.31', value: encodeSequence(encodeElement(4)) }] }),
      /^revocation_unavailable: .*is signed by/,
    ],
    ['nothing wrong', () => ({ noRevAvail: true }), /^valid/],
  ])('a CRL signer with %s', async (_, options, expected) => {
    const signer = await issueCertificate(root, { subject: root.subject, keyUsage: ['cRLSign'], ...options() });
    await publish(signer);
    expect(await judge(signer)).toMatch(expected);
  });
});

test('a source is not asked again when the head start of one that has failed runs out', async () => {
  jest.useFakeTimers();
  try {
    const slow = jest.fn(() => new Promise((resolve) => setTimeout(resolve, 5000, { kind: 'good' })));
    const attempts = [
      { url: 'first', run: async () => ({ kind: 'unknown', why: [] }) },
      { url: 'second', run: slow },
    ];
    const status = new HedgedStatusLookup(10_000).firstKnownStatus(attempts);
    await jest.advanceTimersByTimeAsync(6000);
    expect([await status, slow.mock.calls.length]).toEqual([{ kind: 'good' }, 1]);
  } finally {
    jest.useRealTimers();
  }
});
