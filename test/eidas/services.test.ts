import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createRootCa, issueCa, issueSealCertificate } from '../../src/issuing/certificates.js';
import { createChainValidator } from '../../src/eidas/chain-validator.js';
import { getCertificateProfile } from '../../src/eidas/certificate-profile.js';
import { Certificate } from '../../src/pki/certificate.js';
import { encodeOid, encodeDerSequence } from '../../src/pki/der-writer.js';
import { EXTENSION_OID } from '../../src/pki/extensions.js';
import { CertificateRevokedRefusal } from '../../src/pki/revocation.js';
import { opensslCa } from '../pki/openssl.js';
import { loopback, outcomeOf, x5cOf } from '../pki/support.js';
import { describeWith } from '../support/needs.js';
import { DAY, qualifier, tag } from './signed-lists.js';
import { loaded, mockUnion } from './support.js';

let union;
beforeAll(async () => void (union = await mockUnion()));
afterAll(() => union.close());

async function validate(list, { chain = [union.seal], euLists, ...options } = {}) {
  union.publish('ES', list);
  const trust = await loaded(
    { ...union.settings, countries: ['ES'], ...euLists },
    { outbound: loopback(), ...options },
  );
  return outcomeOf(trust.validateChain(x5cOf(...chain), Date.now()));
}
const under = (service, options) => validate({ services: [{ ca: union.ca, ...service }] }, options);
const SEAL_POLICY = tag('PolicySet/PolicyIdentifier/Identifier', 'urn:oid:0.4.0.194112.1.1');

test.each([
  ['withdrawn', { status: 'withdrawn' }, /^certificate_untrusted: .*"withdrawn"/],
  ['to be withdrawn tomorrow', { status: 'withdrawn', since: Date.now() + DAY, history: [{}] }, /^valid/],
  ['granted after the issuance', { since: Date.now() - DAY }, /^certificate_not_qualified: .*when it was issued/],
  ['a time-stamp authority', { type: 'TSA/QTST' }, /^certificate_untrusted/],
  ['for certificates that are not qualified', { type: 'CA/PKC' }, /^certificate_untrusted/],
  ['for websites', { purposes: ['ForWebSiteAuthentication'] }, /^certificate_not_qualified: .*its type/],
  ['marking it NotQualified', { extensions: [qualifier('NotQualified', SEAL_POLICY)] }, /^certificate_not_qualified/],
])('a seal under a service that is %s', async (_, service, outcome) => expect(await under(service)).toMatch(outcome));

test('requireQscd refuses a soft key, unless the list puts it on a device', async () => {
  const options = { euLists: { requireQscd: true } };
  expect(await under({}, options)).toMatch(/^certificate_not_qualified: .*QSCD/);
  expect(await under({ extensions: [qualifier('QCWithQSCD', SEAL_POLICY)] }, options)).toBe('valid');
});

test('a country that is left out gives no trust anchors', async () => {
  expect(await under({}, { chain: [union.frenchSeal] })).toMatch(/^certificate_untrusted/);
});

test('a closed list is not trusted, and a stale one only within graceDays', async () => {
  const stale = { nextUpdate: Date.now() - DAY };
  expect(await validate({ nextUpdate: null })).toMatch(/^certificate_untrusted: .*closed/);
  expect(await validate(stale)).toMatch(/^certificate_untrusted: .*stale/);
  expect(await validate(stale, { euLists: { graceDays: 2 } })).toBe('valid');
});

test("a listed CA's own expiry does not count, even with its certificate in the chain", async () => {
  const ca = await issueCa(union.root, { notAfter: Date.now() - DAY, hash: 'SHA-1' });
  expect(await under({ ca }, { chain: [await issueSealCertificate(ca), ca, union.root] })).toBe('valid');
});

test('a granted root covers the CAs below it, but not one that is listed as withdrawn', async () => {
  const { root, ca, seal } = union;
  expect(await validate({ services: [{ ca: root }] }, { chain: [seal, ca] })).toBe('valid');
  const services = [{ ca: root }, { ca, status: 'withdrawn' }];
  expect(await validate({ services }, { chain: [seal, ca] })).toMatch(/^certificate_untrusted: .*"withdrawn"/);
});

test("an unlisted CA with a listed CA's name is refused", async () => {
  const impostor = await issueCa(await createRootCa());
  expect(await under({}, { chain: [await issueSealCertificate(impostor), impostor] })).toMatch(
    /^certificate_untrusted/,
  );
});

test('an advanced certificate under a listed CA passes only if that CA is pinned too', async () => {
  const chain = [await issueSealCertificate(union.ca, { qc: undefined })];
  const anchor = join(union.folder, 'ca.pem');
  writeFileSync(anchor, union.ca.pem);
  expect(await under({}, { chain })).toMatch(/^certificate_not_qualified/);
  expect(await under({}, { chain, anchors: [anchor] })).toBe('valid');
});

describeWith({ tools: ['openssl'] }, 'an OCSP responder that the CA did not certify', () => {
  test('counts only while the list grants it to the same provider', async () => {
    const { ca, server } = union;
    const [responder, database] = [await createRootCa({ subject: { commonName: 'Responder' } }), opensslCa(ca)];
    const seal = await issueSealCertificate(ca, { ocspUrls: [`${server.url}/ocsp`] });
    database.record(seal);
    server.routes['/ocsp'] = database.ocsp(database.request(seal), { signer: responder });
    database.remove();
    const service = { ca: responder, type: 'Certstatus/OCSP/QC' };
    const listing = (...providers) => validate({ providers }, { chain: [seal], revocation: 'require' });

    expect(await listing([{ ca }, service])).toBe('valid');
    expect(await listing([{ ca }], [service])).toMatch(/^revocation_unavailable/);
    expect(await listing([{ ca }, { ...service, status: 'withdrawn' }])).toMatch(/^revocation_unavailable/);
  });
});

const signer = await createRootCa();

test('a QcType statement without types names none', async () => {
  const value = encodeDerSequence(
    encodeDerSequence(encodeOid('0.4.0.1862.1.1')),
    encodeDerSequence(encodeOid('0.4.0.1862.1.6')),
  );
  const { der } = await issueSealCertificate(signer, { extensions: [{ oid: EXTENSION_OID.qcStatements, value }] });
  expect(getCertificateProfile(Certificate.fromDer(der))).toMatchObject({ compliance: true, types: [] });
});

describe('a revocation on the first of two paths', () => {
  /** The CA is an anchor by itself, and under its root. */
  async function validateWithRevoked(which, pathsRevoked) {
    const ca = await issueCa(signer);
    const [seal, middle, root] = [await issueSealCertificate(ca), ca, signer].map(({ der }) =>
      Certificate.fromDer(der),
    );
    let asked = 0;
    async function check() {
      if (asked++ < pathsRevoked) throw new CertificateRevokedRefusal({ seal, middle }[which], 'Revoked.');
    }
    const validator = createChainValidator({ anchors: [middle, root], revocation: { check } });
    const findings = {};
    return [await outcomeOf(validator([seal, middle], Date.now(), findings)), findings.certificateWithoutIssuer];
  }
  const REVOKED = ['certificate_revoked: Revoked.', undefined];

  test("ends both if it is the signer's", async () => expect(await validateWithRevoked('seal', 1)).toEqual(REVOKED));
  test("leaves the other if it is a CA's", async () =>
    expect(await validateWithRevoked('middle', 1)).toEqual(['valid', undefined]));
  test('and on the second asks for no missing CA', async () =>
    expect(await validateWithRevoked('middle', 2)).toEqual(REVOKED));
});
