// Where a rule for paths and status has an exception, it reaches no further than its standard says.
import { Certificate } from '../../src/pki/certificate.js';
import { isDeltaCrlForBase } from '../../src/pki/crl-status.js';
import { encodeDerElement, encodeDerSequence } from '../../src/pki/der-writer.js';
import { Der } from '../../src/pki/der.js';
import { EXTENSION_OID } from '../../src/pki/extensions.js';
import { readCrls } from '../../src/pki/files.js';
import { readNameConstraints, findNameConstraintViolation } from '../../src/pki/name-constraints.js';
import { createRootCa, issueCa, issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { documentServer, loopback, outcomeOf, trusting, x5cOf } from './support.js';

const root = await createRootCa();
const validate = (signer, options) => outcomeOf(trusting([root], options).validateChain(signer.x5c, Date.now()));

test('a CA cannot excuse itself from revocation checks by assured validity', async () => {
  const ca = await issueCa(root, {
    extensions: [{ oid: EXTENSION_OID.validityAssured, value: encodeDerElement(0x05) }],
  });
  const seal = await issueSealCertificate(ca, { noRevAvail: true });
  expect(await validate(seal, { revocation: 'require' })).toMatch(/^revocation_unavailable: .*Demo Issuing CA/);
});

test("a CA's certificate for its own new key does not count towards a path length (RFC 5280 §6.1.4)", async () => {
  const ca = await issueCa(root, { pathLength: 0 });
  expect(await validate(await issueSealCertificate(await issueCa(ca)))).toBe('valid');
  const other = await issueCa(ca, { subject: { commonName: 'Another CA' } });
  expect(await validate(await issueSealCertificate(other))).toMatch(/^certificate_untrusted: .*path length/);
});

test('a root of version 1, which can have no extensions, is taken for a CA', async () => {
  const [body, ...signature] = Der.parse(root.der).items();
  const bare = body.items().slice(1, 7);
  const der = encodeDerSequence(encodeDerSequence(...bare.map(({ raw }) => raw)), ...signature.map(({ raw }) => raw));
  expect(await outcomeOf(trusting([{ der }]).validateChain(x5cOf(await issueSealCertificate(root)), Date.now()))).toBe(
    'valid',
  );
});

test.each([
  ['ana@goodair.example', 'ana@goodair.example', true],
  ['ana@goodair.example', 'luis@goodair.example', false],
  ['goodair.example', 'luis@goodair.example', true],
])('a name constraint of %s permits %s: %s', async (base, mailbox, permitted) => {
  const email = (text) => encodeDerElement(0x81, Buffer.from(text));
  const value = encodeDerSequence(encodeDerElement(0xa0, encodeDerSequence(email(base))));
  const ca = await issueCa(root, { extensions: [{ oid: EXTENSION_OID.nameConstraints, critical: true, value }] });
  const seal = await issueSealCertificate(ca, {
    extensions: [{ oid: '2.5.29.17', value: encodeDerSequence(email(mailbox)) }],
  });
  const fault = findNameConstraintViolation(Certificate.fromDer(seal.der), [
    readNameConstraints(Certificate.fromDer(ca.der)),
  ]);
  expect(fault).toEqual(permitted ? undefined : expect.stringContaining(mailbox));
});

test('a delta CRL updates only a base of its own issuer', async () => {
  const numbered = (oid, number) => ({ oid, value: Buffer.of(2, 1, number) });
  const crlBy = async (issuer, ...extensions) => (await readCrls((await issueCrl(issuer, { extensions })).der))[0];
  const delta = await crlBy(root, numbered('2.5.29.20', 2), numbered('2.5.29.27', 1));
  expect(isDeltaCrlForBase(delta, await crlBy(root, numbered('2.5.29.20', 1)))).toBe(true);
  expect(isDeltaCrlForBase(delta, await crlBy(await issueCa(root), numbered('2.5.29.20', 1)))).toBe(false);
});

test("a certificate at a CRL's address clears nobody", async () => {
  const server = await documentServer();
  server.routes['/crl'] = root.der;
  const seal = await issueSealCertificate(root, { crlUrls: [`${server.url}/crl`] });
  const outcome = await validate(seal, { revocation: 'require', outbound: loopback() }).finally(server.close);
  expect(outcome).toMatch(/^revocation_unavailable: .*not a revocation list/);
});
