import fc from 'fast-check';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { encodeDerElement, encodeDerSequence } from '../../src/pki/der-writer.js';
import { EXTENSION_OID } from '../../src/pki/extensions.js';
import { createRootCa, issueCa, issueCertificate, issueSealCertificate } from '../../src/issuing/certificates.js';
import { Certificate } from '../../src/pki/certificate.js';
import { CertPathFinder } from '../../src/pki/paths.js';
import { fuzz } from '../support/fuzz.js';
import { HOUR, outcomeOf, trusting, x5cOf } from './support.js';

const validate = (anchors, chain, at = Date.now()) => outcomeOf(trusting(anchors).validateChain(x5cOf(...chain), at));
const named = (commonName, options) => ({ subject: { commonName }, ...options });

let root, ca, seal;
beforeAll(async () => {
  root = await createRootCa();
  ca = await issueCa(root);
  seal = await issueSealCertificate(ca);
});

test('CA certificates may come in any order, with duplicates, unrelated certificates or the root', async () => {
  const extras = [root, ca, seal, await createRootCa(), await issueCa(await createRootCa()), await issueCa(root)];
  const pools = fc
    .shuffledSubarray(extras)
    .chain((some) => fc.shuffledSubarray([ca, ...some], { minLength: some.length + 1 }));
  const property = fc.asyncProperty(pools, async (pool) => {
    const { path } = await trusting([root]).validateChain(x5cOf(seal, ...pool), Date.now());
    expect(path).toEqual(['GoodAir seal', 'Demo Issuing CA', 'Demo Root CA']);
  });
  await fc.assert(property, fuzz(40));
});

test('an anchor may be an issuing CA, or the signer itself', async () => {
  expect(await validate([ca], [seal])).toBe('valid');
  expect(await validate([seal], [seal])).toBe('valid');
});

test("a CA's certificate may sign, if its key usage allows", async () => {
  expect(await validate([root], [await issueCa(root, { keyUsage: ['keyCertSign', 'digitalSignature'] })])).toBe(
    'valid',
  );
  expect(await validate([root], [ca])).toMatch(/^certificate_untrusted: The key usage/);
});

test.each([[['nonRepudiation']], [['digitalSignature']], [[]]])('key usage %j may sign', async (keyUsage) => {
  expect(await validate([ca], [await issueSealCertificate(ca, { keyUsage })])).toBe('valid');
});

test('a missing CA is named', async () => {
  expect(await validate([root], [seal])).toMatch(
    /^certificate_untrusted: .*"Demo Issuing CA" is neither an anchor nor/,
  );
});

test("a root with the anchor's name is not the anchor", async () => {
  const impostor = await createRootCa();
  expect(await validate([root], [await issueSealCertificate(impostor), impostor])).toMatch(
    /^certificate_untrusted: .*did not sign/,
  );
});

test('a leaf issues nothing, even if it is pinned', async () => {
  const below = await issueSealCertificate(seal, named('Below'));
  expect(await validate([root], [below, seal, ca])).toMatch(/^certificate_untrusted: .*is not a CA/);
  expect(await validate([seal], [below])).toMatch(/^certificate_untrusted: .*is not a CA/);
});

test("the anchor's path length binds", async () => {
  const strict = await createRootCa({ pathLength: 0 });
  const below = await issueCa(strict);
  expect(await validate([strict], [await issueSealCertificate(below), below])).toMatch(
    /^certificate_untrusted: .*path length/,
  );
});

test('the right one is found among many anchors of one name', async () => {
  const namesakes = await Promise.all(Array.from({ length: 80 }, () => createRootCa()));
  expect(await validate([...namesakes, root], [seal, ca])).toBe('valid');
});

test('a chain of CAs that all certify each other ends', async () => {
  const twins = [ca];
  while (twins.length < 9) twins.push(await issueCa(twins.at(-1), { key: twins.length % 2 ? ca.privateKey : 'P-256' }));
  expect(await validate([root], [seal, ...twins.toReversed()])).toBe('valid');
  expect(await validate([await createRootCa(named('Other'))], [seal, ...twins])).toMatch(/^certificate_untrusted/);
});

test('more than ten certificates are too many', async () => {
  expect(await validate([root], [seal, ...Array(10).fill(ca)])).toMatch(/^too_large/);
});

describe('validity', () => {
  const past = { notAfter: Date.now() - HOUR };

  test("the signer's counts to the second, also once its path is known", async () => {
    const [notBefore, notAfter] = [Date.parse('2030-01-01'), Date.parse('2030-02-01')];
    const lasting = await createRootCa({ notBefore: 0, notAfter: Date.parse('2060-01-01') });
    const { x5c } = await issueSealCertificate(lasting, { notBefore, notAfter });
    const trust = trusting([lasting]);
    expect((await trust.validateChain(x5c, notBefore)).expiresAt).toBe(notAfter);
    expect(await outcomeOf(trust.validateChain(x5c, notAfter))).toBe('valid');
    expect(await outcomeOf(trust.validateChain(x5c, notAfter + 1000))).toMatch(
      /^certificate_expired: .*expired at 2030/,
    );
    expect(await outcomeOf(trust.validateChain(x5c, notBefore - 1000))).toMatch(
      /^certificate_expired: .*not valid before/,
    );
  });

  test("a pinned anchor's counts", async () => {
    const old = await createRootCa(past);
    expect(await validate([old], [await issueSealCertificate(old)])).toMatch(
      /^certificate_expired: Certificate "Demo Root CA"/,
    );
  });

  test('a renewed CA stands in for its expired forerunner', async () => {
    const old = await issueCa(root, { key: ca.privateKey, ...past });
    expect(await validate([root], [seal, old])).toMatch(/^certificate_expired: Certificate "Demo Issuing CA"/);
    expect(await validate([root], [seal, old, ca])).toBe('valid');
  });

  test('an expired certificate from an unknown CA is untrusted, not expired', async () => {
    expect(await validate([root], [await issueSealCertificate(await createRootCa(), past)])).toMatch(
      /^certificate_untrusted/,
    );
  });
});

describe('algorithms', () => {
  test.each([
    ['RSA', {}],
    ['RSA', { pss: true }],
    ['P-384', { hash: 'SHA-384' }],
    ['P-521', { hash: 'SHA-512' }],
    ['Ed25519', {}],
  ])('a CA may sign with %s %j', async (key, signing) => {
    const other = await createRootCa({ key });
    expect(await validate([other], [await issueSealCertificate(other, signing)])).toBe('valid');
  });

  test('SHA-1 is refused below the anchor, but not on it', async () => {
    const old = await issueCa(root, { hash: 'SHA-1' });
    const below = await issueSealCertificate(old);
    expect(await validate([root], [below, old])).toMatch(/^certificate_untrusted: .*SHA-1/);
    expect(await validate([old], [below, old])).toBe('valid');
  });

  test('a CA with a short RSA key is refused', async () => {
    const weak = await issueCa(root, { key: createKeyPair('rsa', { modulusLength: 1024 }).privateKey });
    expect(await validate([root], [await issueSealCertificate(weak), weak])).toMatch(
      /^certificate_untrusted: .*1024 bits/,
    );
  });
});

test('noRevAvail beside a CRL address, or in a CA, makes a certificate invalid', async () => {
  const both = await issueSealCertificate(ca, { noRevAvail: true, crlUrls: ['ldap://directory.test/'] });
  const unrevocable = await issueCa(root, { noRevAvail: true });
  expect(await validate([ca], [both])).toMatch(/^certificate_untrusted: .*noRevAvail/);
  expect(await validate([root], [await issueSealCertificate(unrevocable), unrevocable])).toMatch(/noRevAvail/);
});

describe("name constraints on an anchor, in forms that NIST's suite lacks", () => {
  const text = (tag) => (value) => encodeDerElement(tag, Buffer.from(value));
  const [email, dns, uri] = [text(0x81), text(0x82), text(0x86)];
  const ip = (...bytes) => encodeDerElement(0x87, Buffer.from(bytes));
  const registeredId = encodeDerElement(0x88, Buffer.from([42, 3]));
  const [permit, exclude] = [0xa0, 0xa1];

  test.each([
    ['an address in the network', permit, ip(10, 1, 0, 0, 255, 255, 0, 0), ip(10, 1, 2, 3), true],
    ['an address outside it', permit, ip(10, 1, 0, 0, 255, 255, 0, 0), ip(10, 2, 2, 3), false],
    ['an address of the other family', permit, ip(0, 0, 0, 0, 0, 0, 0, 0), ip(...Array(16).fill(1)), false],
    ['a host in capitals, with a final dot', exclude, dns('bad.test'), dns('WWW.BAD.TEST.'), false],
    ['a host that only ends alike', permit, dns('good.test'), dns('notgood.test'), false],
    ['any host, where all are excluded', exclude, dns(''), dns('a.test'), false],
    ['another form than the one limited', permit, dns('good.test'), email('a@other.test'), true],
    ['a URI with the host as its user', permit, uri('good.test'), uri('https://good.test@bad.test/'), false],
    ['a URI without a host', exclude, uri('bad.test'), uri('urn:x'), false],
    ['a form that cannot be compared', permit, registeredId, registeredId, false],
  ])('%s', async (_, kind, base, name, valid) => {
    const constraints = {
      oid: EXTENSION_OID.nameConstraints,
      value: encodeDerSequence(encodeDerElement(kind, encodeDerSequence(base))),
    };
    const anchor = await createRootCa({ extensions: [constraints] });
    const leaf = await issueCertificate(anchor, {
      extensions: [{ oid: EXTENSION_OID.subjectAltName, value: encodeDerSequence(name) }],
    });
    expect(await validate([anchor], [leaf])).toMatch(valid ? /^valid/ : /^certificate_untrusted: .*name constraints/);
  });
});

describe('a path', () => {
  const validateWith = (trust, ...chain) => outcomeOf(trust.validateChain(x5cOf(...chain), Date.now()));
  const constrained = (...subtree) => {
    const value = encodeDerSequence(
      encodeDerElement(0xa0, encodeDerSequence(encodeDerElement(0x82, Buffer.from('goodair.example')), ...subtree)),
    );
    return issueCa(root, { extensions: [{ oid: EXTENSION_OID.nameConstraints, critical: true, value }] });
  };

  test('that was found for one chain is not reused for another chain of the same signer', async () => {
    const [trust, ca] = [trusting([root]), await issueCa(root)];
    const seal = await issueSealCertificate(ca);
    expect(await validateWith(trust, seal, ca)).toBe('valid');
    expect(await validateWith(trust, seal, await issueCa(root))).toMatch(/^certificate_untrusted/);
  });

  test('passes no name and key twice', async () => {
    const ca = await issueCa(root);
    const chain = [await issueSealCertificate(ca), await issueCa(ca, { key: ca.privateKey }), ca, root];
    const finder = new CertPathFinder([{ certificate: Certificate.fromDer(root.der), expires: true }]);
    const paths = finder.find(
      chain.map(({ der }) => Certificate.fromDer(der)),
      Date.now(),
    );
    expect(paths.map(({ certificates }) => certificates.length)).toEqual([2]);
  });

  test('with too many names to compare with its constraints is refused', async () => {
    const names = (wrap) =>
      Array.from({ length: 160 }, (_, n) => wrap(encodeDerElement(0x82, Buffer.from(`${n}.test`))));
    const value = encodeDerSequence(encodeDerElement(0xa0, ...names(encodeDerSequence)));
    const ca = await issueCa(root, { extensions: [{ oid: EXTENSION_OID.nameConstraints, critical: true, value }] });
    const own = { oid: EXTENSION_OID.subjectAltName, value: encodeDerSequence(...names((name) => name)) };
    expect(await validateWith(trusting([root]), await issueSealCertificate(ca, { extensions: [own] }), ca)).toMatch(
      /too many names/,
    );
  });

  test('under a name constraint with a maximum is refused', async () => {
    const ca = await constrained(encodeDerElement(0x81, Buffer.of(1)));
    expect(await validateWith(trusting([root]), await issueSealCertificate(ca), ca)).toMatch(/a minimum or a maximum/);
  });

  test('holds a CA in its middle to the name constraints too', async () => {
    const ca = await constrained();
    const name = {
      oid: EXTENSION_OID.subjectAltName,
      value: encodeDerSequence(encodeDerElement(0x82, Buffer.from('other.example'))),
    };
    const below = await issueCa(ca, { subject: { commonName: 'Lower CA' }, extensions: [name] });
    expect(await validateWith(trusting([root]), await issueSealCertificate(below), below, ca)).toMatch(
      /Lower CA.*name constraints/,
    );
  });
});
