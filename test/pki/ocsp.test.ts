import { readFileSync } from 'node:fs';
import { Certificate } from '../../src/pki/certificate.js';
import { EXTENSION_OID } from '../../src/pki/extensions.js';
import { readCertificates } from '../../src/pki/files.js';
import { buildOcspRequest } from '../../src/pki/ocsp.js';
import {
  createRootCa,
  issueCa,
  issueCertificate,
  issueCrl,
  issueSealCertificate,
} from '../../src/issuing/certificates.js';
import { describeWith, shared } from '../support/needs.js';
import { eventually } from '../support/servers.js';
import { opensslCa } from './openssl.js';
import { documentServer, HOUR, loopback, movableClock, outcomeOf, trusting, x5cOf } from './support.js';

const OCSP_SIGNING = '1.3.6.1.5.5.7.3.9';
const NO_CHECK = { oid: EXTENSION_OID.ocspNoCheck, value: Buffer.from([5, 0]) };

describeWith({ tools: ['openssl'] }, 'OCSP, answered by openssl ocsp', () => {
  let root, server, ca, seal, now, trust;
  const validate = (signer = seal) => outcomeOf(trust.validateChain(signer.x5c, now()));
  const answerAs = (options) => (server.routes['/ocsp'] = (request) => ca.ocsp(request, options));
  const responder = (options, issuer = root) =>
    issueCertificate(issuer, { subject: { commonName: 'Responder' }, extendedKeyUsage: [OCSP_SIGNING], ...options });
  const start = (options) => trusting([root], { revocation: 'require', outbound: loopback(), now, ...options });

  beforeEach(async () => {
    [root, server, now] = [await createRootCa(), await documentServer(), movableClock()];
    ca = opensslCa(root);
    seal = await issueSealCertificate(root, { ocspUrls: [`${server.url}/ocsp`], crlUrls: [`${server.url}/crl`] });
    ca.record(seal);
    answerAs();
    trust = start();
  });
  afterEach(() => (ca.remove(), server.close()));

  test("the request is byte for byte OpenSSL's", () => {
    const ours = buildOcspRequest(Certificate.fromDer(seal.der), Certificate.fromDer(root.der));
    expect(ours.equals(ca.request(seal, '-no_nonce'))).toBe(true);
  });

  test('a good certificate passes on one request, however many ask, and no CRL is fetched', async () => {
    expect(new Set(await Promise.all(Array.from({ length: 20 }, () => validate())))).toEqual(new Set(['valid']));
    now.skip(60_000);
    expect((await trust.validateChain(seal.x5c, now())).revocation.detail).toMatch(/not revoked \(OCSP\)/);
    expect(server.requests).toEqual(['/ocsp']);
  });

  test.each([
    ['keyCompromise', /^certificate_revoked: .*was revoked at .*key compromise.*OCSP/],
    ['certificateHold', /^certificate_revoked: .*on hold/],
  ])('one revoked for %s is refused, whatever a CRL says', async (reason, outcome) => {
    server.routes['/crl'] = ca.crl();
    ca.revoke(seal, reason);
    expect(await validate()).toMatch(outcome);
  });

  test('an older CRL does not clear it when the responder then fails', async () => {
    server.routes['/crl'] = ca.crl();
    ca.revoke(seal, 'keyCompromise');
    expect(await validate()).toMatch(/^certificate_revoked/);
    delete server.routes['/ocsp'];
    now.skip(2 * HOUR);
    expect(await validate()).toMatch(/^certificate_revoked/);
    expect(server.requests).toContain('/crl');
  });

  test('one that the responder does not know is left to the CRL', async () => {
    const stranger = await issueSealCertificate(root, {
      ocspUrls: [`${server.url}/ocsp`],
      crlUrls: [`${server.url}/crl`],
    });
    expect(await validate(stranger)).toMatch(/^revocation_unavailable: .*does not know it/);
    server.routes['/crl'] = ca.crl();
    now.skip(3000);
    expect(await validate(stranger)).toBe('valid');
  });

  test.each([
    ['by name', {}, []],
    ['by key', {}, ['-resp_key_id']],
    ['without a key usage', { keyUsage: [] }, []],
    ['with ocspNoCheck', { extensions: [NO_CHECK], crlUrls: true }, []],
    ['with RSA-PSS', { key: 'RSA' }, ['-rsigopt', 'rsa_padding_mode:pss']],
  ])('a delegated responder counts, %s', async (_, options, args) => {
    const crlUrls = options.crlUrls && [`${server.url}/responder.crl`];
    answerAs({ signer: await responder({ ...options, crlUrls }), args: ['-nmin', '60', ...args] });
    expect(await validate()).toBe('valid');
    expect(server.requests).toEqual(['/ocsp']);
  });

  test.each([
    ['lacks the purpose', () => responder({ extendedKeyUsage: [] }), /lacks the OCSPSigning purpose/],
    ['has only anyExtendedKeyUsage', () => responder({ extendedKeyUsage: ['2.5.29.37.0'] }), /lacks the OCSPSigning/],
    ['is the certificate itself', () => seal, /lacks the OCSPSigning purpose/],
    ['has expired', () => responder({ notAfter: Date.now() - HOUR }), /outside its validity/],
    ['is not valid yet', () => responder({ notBefore: Date.now() + HOUR }), /outside its validity/],
    [
      'has an unknown critical extension',
      () => responder({ extensions: [{ ...NO_CHECK, oid: '1.2.3.4', critical: true }] }),
      /critical extension/,
    ],
    ['may only encrypt', () => responder({ keyUsage: ['keyAgreement'] }), /may not sign/],
    ['is under a namesake of the CA', async () => responder({}, await createRootCa()), /not signed by the CA/],
    ['is under a CA below', async () => responder({}, await issueCa(root)), /not signed by the CA/],
  ])('a responder that %s does not', async (_, make, why) => {
    answerAs({ signer: await make() });
    expect(await validate()).toMatch(new RegExp(`^revocation_unavailable: .*${why.source}`));
  });

  test('a responder without ocspNoCheck is checked against its CRL', async () => {
    const signer = await responder({ crlUrls: [`${server.url}/responder.crl`] });
    answerAs({ signer });
    expect(await validate()).toMatch(/^revocation_unavailable: .*responder cannot be checked/);
    server.routes['/responder.crl'] = (await issueCrl(root)).der;
    trust = start();
    expect(await validate()).toBe('valid');
    server.routes['/responder.crl'] = (await issueCrl(root, { revoked: [signer] })).der;
    trust = start();
    expect(await validate()).toMatch(/^revocation_unavailable: .*responder is revoked/);
  });

  test('an answer may name the CA by SHA-256', async () => {
    server.routes['/ocsp'] = ca.ocsp(ca.request(seal, '-sha256'));
    expect(await validate()).toBe('valid');
  });

  test("another certificate's answer does not count", async () => {
    const other = await issueSealCertificate(root);
    ca.record(other);
    server.routes['/ocsp'] = ca.ocsp(ca.request(other));
    expect(await validate()).toMatch(/^revocation_unavailable: .*about another certificate/);
  });

  test('a changed answer does not count', async () => {
    const answer = ca.ocsp(ca.request(seal), { args: ['-nmin', '60', '-badsig'] });
    server.routes['/ocsp'] = answer;
    expect(await validate()).toMatch(/^revocation_unavailable: .*not signed by the CA/);
  });

  test('SHA-1 does not count', async () => {
    answerAs({ args: ['-nmin', '60', '-rmd', 'sha1'] });
    expect(await validate()).toMatch(/^revocation_unavailable: .*SHA-1/);
  });

  test('tryLater is named', async () => {
    server.routes['/ocsp'] = Buffer.from('30030a0103', 'hex');
    expect(await validate()).toMatch(/^revocation_unavailable: .*tryLater/);
  });

  test.each([
    [2 * HOUR, /out of date/],
    [-HOUR, /in the future/],
  ])('an answer does not count with the clock moved by %d ms', async (skip, why) => {
    now.skip(skip);
    expect(await validate()).toMatch(new RegExp(`^revocation_unavailable: .*${why.source}`));
  });

  test('an answer holds through an outage until its nextUpdate, and no longer', async () => {
    expect(await validate()).toBe('valid');
    delete server.routes['/ocsp'];
    now.skip(HOUR - 60_000);
    expect(await validate()).toBe('valid');
    now.skip(61_000);
    expect(await validate()).toMatch(/^revocation_unavailable/);
  });

  test('a newer answer is sought in the background, long before nextUpdate', async () => {
    expect(await validate()).toBe('valid');
    ca.revoke(seal);
    now.skip(601_000);
    expect(await validate()).toBe('valid');
    await eventually(async () => expect(await validate()).toMatch(/^certificate_revoked/));
  });

  test('an answer without nextUpdate is kept for seconds, and cannot be replayed for long', async () => {
    const replayed = ca.ocsp(ca.request(seal), { args: [] });
    answerAs({ args: [] });
    expect(await validate()).toBe('valid');
    ca.revoke(seal);
    now.skip(3000);
    expect(await validate()).toMatch(/^certificate_revoked/);

    server.routes['/ocsp'] = replayed;
    now.skip(2 * HOUR);
    trust = start();
    expect(await validate()).toMatch(/^revocation_unavailable: .*out of date/);
  });

  test('best-effort warns of an outage, but does not forget a revocation in one', async () => {
    trust = start({ revocation: 'best-effort' });
    const unasked = await issueSealCertificate(root, { ocspUrls: [`${server.url}/ocsp`] });
    ca.revoke(seal);
    expect(await validate()).toMatch(/^certificate_revoked/);
    delete server.routes['/ocsp'];
    now.skip(2 * HOUR);
    expect((await trust.validateChain(unasked.x5c, now())).revocation.result).toBe('warning');
    expect(await validate()).toMatch(/^certificate_revoked/);
  });
});

describeWith({ data: ['certs'] }, "Izenpe's real OCSP answer", () => {
  test.each([
    ['2019-03-05', /^valid/],
    ['2019-03-07', /^revocation_unavailable: .*out of date/],
  ])('on %s', async (day, outcome) => {
    const entry = JSON.parse(readFileSync(shared('certs/index.json'), 'utf8')).find((each) => each.revocation.length);
    const read = (file) => readFileSync(shared('certs', file));
    const outbound = async () => ({ body: read(entry.revocation[0].file) });
    const at = Date.parse(day);
    const trust = trusting(readCertificates(read(entry.issuer)), { revocation: 'require', outbound, now: () => at });
    expect(await outcomeOf(trust.validateChain(x5cOf(...readCertificates(read(entry.file))), at))).toMatch(outcome);
  });
});
