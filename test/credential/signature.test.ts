import { hash, sign } from 'node:crypto';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { createRootCa, issueCa, issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { mandate, pki } from '../support/mandates.js';
import { startServer } from '../support/servers.js';
import { decode } from '../support/wallet.js';
import {
  certificate,
  DAY,
  encode,
  iso,
  issueAndVerify,
  outcome,
  outcomeOf,
  resolve,
  verify,
  warningsOf,
} from './support.js';

/** The usual credential under a header that no signer of ours would write. */
async function withHeader(header, signature = () => Buffer.alloc(64)) {
  const { credential } = await mandate();
  const signed = `${encode({ ...decode(credential).header, ...header })}.${credential.split('.')[1]}`;
  return `${signed}.${signature(Buffer.from(signed)).toString('base64url')}`;
}

describe('the form of the signature', () => {
  test.each([
    ['nothing', ''],
    ['words', 'not a credential'],
    ['two parts', 'e30.e30'],
    ['a JWE', 'e30.e30.e30.e30.e30'],
    ['a header that is a list', 'W10.e30.AA'],
    ['a detached payload', 'e30..AA'],
    ['no text at all', 42],
  ])('%s is malformed', async (_name, text) => expect(outcomeOf(await verify(text))).toBe('malformed'));

  test('a byte-order mark and white space around it are ignored', async () => {
    expect(outcomeOf(await verify(`\uFEFF \r\n${(await mandate()).credential}\n\t`))).toBe('valid');
  });

  test('an oversized credential is too large', async () => {
    expect(await outcome({ claims: { padding: 'x'.repeat(256 * 1024) } })).toBe('too_large');
  });

  test.each([[undefined], [[]], ['MIIB'], [[1]], [['not base64!']], [['AAAA']]])('x5c %j is malformed', async (x5c) => {
    expect(await outcome({ header: { x5c } })).toBe('malformed');
  });

  test.each([
    ['PEM', (pem) => pem],
    ['base64 of PEM', btoa],
  ])('%s in x5c is named as the fault', async (_name, write) => {
    const verdict = await issueAndVerify({ header: { x5c: [write((await pki()).seal.pem)] } });
    expect(verdict).toMatchObject({ reason: 'malformed', message: expect.stringContaining('PEM') });
  });

  test.each([
    [{ crit: ['sigT'], sigT: '2025-01-01T00:00:00Z' }, 'valid'],
    [{ crit: ['sigT', 'sigPId'], sigT: '2025-01-01T00:00:00Z', sigPId: { id: { id: 'urn:oid:1.2' } } }, 'valid'],
    [{ crit: ['sigT'] }, 'malformed'],
    [{ crit: [] }, 'malformed'],
    [{ crit: 'sigT', sigT: 'x' }, 'malformed'],
    [{ crit: ['sigT', 'sigT'], sigT: 'x' }, 'malformed'],
    [{ crit: ['b64'], b64: false }, 'malformed'],
    [{ crit: ['sigD'], sigD: {} }, 'malformed'],
    [{ crit: ['x5c'] }, 'malformed'],
    [{ crit: ['ours'], ours: 1 }, 'malformed'],
  ])('the header %j is %s', async (header, expected) => expect(await outcome({ header })).toBe(expected));

  test.each([
    ['one', {}, []],
    ['no', { iat: undefined }, ['signing-time']],
    ['a doubled', { sigT: '2025-01-01T00:00:00Z' }, ['signing-time']],
  ])('%s signing time refuses nothing', async (_name, header, warnings) => {
    const verdict = await issueAndVerify({ header });
    expect([verdict.valid, warningsOf(verdict)]).toEqual([true, warnings]);
  });
});

describe('algorithms', () => {
  const rsa = createKeyPair('rsa', { modulusLength: 2048 }).privateKey;

  test.each([
    ...['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'].map((alg) => [alg, rsa]),
    ['ES256', 'P-256'],
    ['ES384', 'P-384'],
    ['ES512', 'P-521'],
    ['EdDSA', 'Ed25519'],
  ])('%s is accepted', async (alg, key) => {
    expect(await outcome({ signer: await certificate(issueSealCertificate, { key }), header: { alg } })).toBe('valid');
  });

  test.each(['none', 'HS256', 'ES256K', 'RS1', 'es256', 7, undefined])('%s is unsupported', async (alg) => {
    expect(outcomeOf(await verify(await withHeader({ alg })))).toBe('unsupported');
  });

  test('an RSA key under 2048 bits is unsupported', async () => {
    const key = createKeyPair('rsa', { modulusLength: 2040 }).privateKey;
    expect(await outcome({ signer: await certificate(issueSealCertificate, { key }) })).toBe('unsupported');
  });

  test.each([
    ['ES384', 'sha384', 'ieee-p1363'],
    ['RS256', 'sha256', 'der'],
    ['ES256', 'sha256', 'der'],
  ])('a P-256 key cannot sign as %s with %s in %s', async (alg, digest, dsaEncoding) => {
    const { privateKey: key } = (await pki()).seal;
    const credential = await withHeader({ alg }, (bytes) => sign(digest, bytes, { key, dsaEncoding }));
    expect(outcomeOf(await verify(credential))).toBe('signature_invalid');
  });
});

describe('the signature', () => {
  test('covers the payload', async () => {
    const [one, other] = [await mandate(), await mandate()].map(({ credential }) => credential.split('.'));
    expect(outcomeOf(await verify([one[0], other[1], one[2]].join('.')))).toBe('signature_invalid');
  });

  test('is what a change to any one character of the payload fails, even where that leaves no JSON', async () => {
    const [header, payload, signature] = (await mandate()).credential.split('.');
    const outcomes = new Set();
    for (let at = 0; at < payload.length; at += 37) {
      const changed = payload.slice(0, at) + (payload[at] === 'A' ? 'B' : 'A') + payload.slice(at + 1);
      outcomes.add(outcomeOf(await verify([header, changed, signature].join('.'))));
    }
    expect([...outcomes]).toEqual(['signature_invalid']);
  });

  test('is checked with the certificate, not with a key in the header', async () => {
    const { seal, person } = await pki();
    const header = { x5c: seal.x5c, jwk: person.publicKey.export({ format: 'jwk' }) };
    expect(await outcome({ signer: person, header })).toBe('signature_invalid');
  });

  const digest = (algorithm, { der }) => hash(algorithm, der, 'base64url');
  test.each([
    ['x5t#S256', (of) => digest('sha256', of)],
    ['x5t', (of) => digest('sha1', of)],
    ['x5t#o', (of) => ({ digAlg: 'http://www.w3.org/2001/04/xmlenc#sha512', digVal: digest('sha512', of) })],
    ['x5t#o', (of) => ({ digAlg: 'S384', digVal: digest('sha384', of) })],
    ['sigX5ts', (of) => [{ digAlg: 'sha-256', digVal: digest('sha256', of) }]],
  ])("%s must be the signer's digest", async (name, write) => {
    const { seal, root } = await pki();
    expect(await outcome({ header: { [name]: write(seal) } })).toBe('valid');
    expect(await outcome({ header: { [name]: write(root) } })).toBe('signature_invalid');
  });
});

describe("the signer's certificate", () => {
  const below = (ca, options) => issueSealCertificate(ca, { noRevAvail: true, ...options });

  test.each([
    ['leaf, CA', 'valid'],
    ['leaf, CA, root', 'valid'],
    ['leaf, root, CA', 'valid'],
    ['leaf', 'certificate_untrusted'],
    ['root, CA, leaf', 'signature_invalid'],
  ])('x5c [%s] is %s', async (order, expected) => {
    const { ca, root } = await pki();
    const signer = await below(ca);
    const x5c = order.split(', ').map((name) => ({ leaf: signer, CA: ca, root })[name].x5c[0]);
    expect(await outcome({ signer, header: { x5c } }, { revocation: 'off' })).toBe(expected);
  });

  const yesterday = Date.now() - DAY;
  test.each([
    ['self-signed, with the same organisation', () => below(undefined), 'certificate_untrusted'],
    ["under a root with the anchor's name", async () => below(await createRootCa()), 'certificate_untrusted'],
    ['issued by a leaf', ({ seal }) => below(seal), 'certificate_untrusted'],
    ['only for encryption', ({ root }) => below(root, { keyUsage: ['keyEncipherment'] }), 'certificate_untrusted'],
    ['for nonRepudiation alone', ({ root }) => below(root, { keyUsage: ['nonRepudiation'] }), 'valid'],
    ['without a key usage', ({ root }) => below(root, { keyUsage: [] }), 'valid'],
    [
      "a CA's",
      ({ root }) => below(root, { ca: true, noRevAvail: false, keyUsage: ['keyCertSign', 'digitalSignature'] }),
      'signer_not_authorized',
    ],
    ['advanced, not qualified', ({ root }) => below(root, { qc: undefined, policies: [] }), 'valid'],
    ['expired', ({ root }) => below(root, { notAfter: yesterday }), 'certificate_expired'],
    ['not yet valid', ({ root }) => below(root, { notBefore: Date.now() + DAY }), 'certificate_expired'],
    [
      'under an expired CA',
      async ({ root }) => below(await issueCa(root, { notAfter: yesterday })),
      'certificate_expired',
    ],
  ])('%s', async (_name, make, expected) =>
    expect(await outcome({ signer: await resolve(make) }, { revocation: 'off' })).toBe(expected),
  );

  test('is refused where nothing says whether it is revoked', async () => {
    expect(await outcome({ signer: await issueSealCertificate((await pki()).root) })).toBe('revocation_unavailable');
  });

  test('is verified now, whenever the signer claims to have signed', async () => {
    const signer = await certificate(issueSealCertificate, { notAfter: yesterday });
    const then = yesterday - 30 * DAY;
    const options = { signer, validFrom: then, header: { iat: undefined, sigT: iso(then) } };
    expect(await outcome(options)).toBe('certificate_expired');
    expect(await outcome(options, {}, { at: new Date(then) })).toBe('valid');
  });

  test('is refused once its CRL lists it', async () => {
    const { root } = await pki();
    const server = await startServer(async (_req, res) => res.end((await issueCrl(root, { revoked: [lost] })).der));
    const [lost, kept] = await Promise.all([1, 2].map(() => issueSealCertificate(root, { crlUrls: [server.url] })));
    const outcomes = [await outcome({ signer: lost }), await outcome({ signer: kept })];
    await server.close();
    expect(outcomes).toEqual(['certificate_revoked', 'valid']);
  });
});

test('a signature by another key is not blamed on its encoding', async () => {
  const { seal, attester } = await pki();
  const verdict = await issueAndVerify({ signer: { ...seal, privateKey: attester.privateKey } });
  expect(verdict).toMatchObject({
    valid: false,
    reason: 'signature_invalid',
    message: expect.stringMatching(/^(?!.*DER)/),
  });
});
