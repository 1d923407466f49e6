import fc from 'fast-check';
import { encodeDerElement, encodeOid, encodeDerSequence } from '../../src/pki/der-writer.js';
import { Der, DerError, DER_TAG } from '../../src/pki/der.js';
import { EXTENSION_OID } from '../../src/pki/extensions.js';
import { readCertificates, readCrls } from '../../src/pki/files.js';
import {
  createRootCa,
  issueCa,
  issueCrl,
  issueRepresentativeCertificate,
  issueSealCertificate,
} from '../../src/issuing/certificates.js';
import { fuzz } from '../support/fuzz.js';
import { describeWith } from '../support/needs.js';
import { opensslCa } from './openssl.js';
import { outcomeOf, trusting, x5cOf } from './support.js';

// These addresses reach only the stand-in for the network below.
const SOURCES = { crlUrls: ['http://ca.test/crl'], ocspUrls: ['http://ca.test/ocsp'] };
const serving =
  (documents) =>
  async ({ purpose }) => ({ body: documents[purpose] ?? Buffer.alloc(0) });

/** The bytes with a few of them replaced, dropped or added. */
const damaged = (bytes) =>
  fc
    .array(fc.tuple(fc.noBias(fc.nat(bytes.length - 1)), fc.nat(255), fc.nat(9)), { minLength: 1, maxLength: 3 })
    .map((edits) => {
      const edited = [...bytes];
      for (const [at, byte, how] of edits) edited.splice(at, how === 0 ? 0 : 1, ...(how === 1 ? [] : [byte]));
      return Buffer.from(edited);
    })
    .filter((edited) => !edited.equals(bytes));

/** Well-formed DER of no particular meaning, which gets further into a reader than noise does. */
const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 5 },
    fc
      .tuple(fc.constantFrom(1, 2, 3, 4, 6, 10, 12, 23, 24, 28, 30, 0x80, 0x81, 0x82, 0x86, 0x87), fc.uint8Array())
      .map(([tag, content]) => encodeDerElement(tag, content)),
    fc.constantFrom('2.5.29.32.0', '0.4.0.1862.1.6', '1.3.6.1.5.5.7.48.1').map(encodeOid),
    ...[fc.constant(0x30), fc.constantFrom(0x30, 0x31, 0xa0, 0xa1, 0xa2, 0xa4)].map((tags) => ({
      weight: 2,
      arbitrary: fc
        .tuple(tags, fc.array(tie('tree'), { maxLength: 3 }))
        .map(([tag, parts]) => encodeDerElement(tag, ...parts)),
    })),
  ),
}));

let root, seal;
beforeAll(async () => {
  root = await createRootCa();
  seal = await issueRepresentativeCertificate(root, SOURCES);
});

test('the DER reader throws only its own error', () => {
  const readers = ['items', 'inner', 'boolean', 'unsignedInteger', 'oid', 'bitBytes', 'flags', 'time'];
  const property = fc.property(fc.oneof(tree, fc.uint8Array()), fc.constantFrom(...readers), (bytes, reader) => {
    try {
      Der.parse(bytes)[reader]();
    } catch (error) {
      return error instanceof DerError;
    }
  });
  fc.assert(property, fuzz(3000));
});

test('object identifiers and lengths survive writing and reading', () => {
  const arcs = fc.array(fc.bigInt({ min: 0n, max: 2n ** 128n }), { minLength: 1, maxLength: 5 });
  const property = fc.property(arcs, fc.nat(70_000), (rest, length) => {
    const dotted = ['2', ...rest].join('.');
    const [id, filler] = Der.parse(
      encodeDerSequence(encodeOid(dotted), encodeDerElement(DER_TAG.octetString, Buffer.alloc(length))),
    ).items();
    return id.oid() === dotted && filler.content.length === length;
  });
  fc.assert(property, fuzz(200));
});

test('a damaged certificate is always refused, with a reason', async () => {
  const trust = trusting([root]);
  const property = fc.asyncProperty(damaged(seal.der), async (der) => {
    expect(await outcomeOf(trust.validateChain(x5cOf({ der }), Date.now()))).not.toBe('valid');
  });
  await fc.assert(property, fuzz(1000));
});

test('whatever a CA signs into an extension, the outcome is a verdict', async () => {
  const extension = fc.record({
    oid: fc.constantFrom(...Object.values(EXTENSION_OID)),
    value: tree,
    critical: fc.boolean(),
  });
  const key = seal.privateKey;
  const property = fc.asyncProperty(extension, fc.boolean(), async (odd, inCa) => {
    const ca = inCa ? await issueCa(root, { key, extensions: [odd] }).catch(() => fc.pre(false)) : root;
    const leaf = await issueSealCertificate(ca, { key, ...SOURCES, extensions: inCa ? [] : [odd] }).catch(() =>
      fc.pre(false),
    );
    const trust = trusting([root], { revocation: 'best-effort' });
    expect(await outcomeOf(trust.validateChain(leaf.x5c, Date.now()))).toMatch(
      /^(valid|certificate_untrusted|malformed)/,
    );
  });
  await fc.assert(property, fuzz(60));
});

test('a damaged file is read or refused in words, never by a slip of the reader', async () => {
  const crl = await issueCrl(root, { revoked: [seal] });
  const files = [seal.der, Buffer.from(seal.pem), crl.der].map(damaged);
  const property = fc.asyncProperty(fc.oneof(...files), async (bytes) => {
    const certificates = async () => readCertificates(bytes).map(({ subject }) => subject.comparisonKey);
    for (const read of [certificates, () => readCrls(bytes)]) {
      await read().catch((error) => expect(['Error', 'Refusal']).toContain(error.name));
    }
  });
  await fc.assert(property, fuzz(600));
});

async function expectNeverCleared(purpose, document) {
  const validate = (bytes) => {
    const trust = trusting([root], { revocation: 'require', outbound: serving({ [purpose]: bytes }) });
    return outcomeOf(trust.validateChain(seal.x5c, Date.now()));
  };
  expect(await validate(document)).toMatch(/^certificate_revoked/);
  const property = fc.asyncProperty(damaged(document), async (bytes) => {
    expect(await validate(bytes)).toMatch(/^(certificate_revoked|revocation_unavailable)/);
  });
  await fc.assert(property, fuzz(120));
}

test('no damage to a CRL clears a revoked certificate', async () => {
  await expectNeverCleared('crl', (await issueCrl(root, { revoked: [seal] })).der);
});

describeWith({ tools: ['openssl'] }, 'an OCSP answer', () => {
  test('that is damaged never clears a revoked certificate', async () => {
    const ca = opensslCa(root);
    ca.revoke(seal);
    const answer = ca.ocsp(ca.request(seal));
    ca.remove();
    await expectNeverCleared('ocsp', answer);
  });
});
