// Which OCSP responses, CRLs and CRL signers are accepted, and when a certificate hold is lifted.
import { sign } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { encodeDerElement, encodeOid, encodeDerSequence } from '../../src/pki/der-writer.js';
import { Der } from '../../src/pki/der.js';
import {
  createRootCa,
  issueCa,
  issueCertificate,
  issueCrl,
  issueSealCertificate,
} from '../../src/issuing/certificates.js';
import { temporaryFolder } from '../support/servers.js';
import { documentServer, HOUR, loopback, movableClock, outcomeOf, trusting, x5cOf } from './support.js';

const root = await createRootCa();
const folder = temporaryFolder();
afterAll(folder.remove);
const hex = (text) => Buffer.from(text, 'hex');
const rawItems = (der) => der.items().map(({ raw }) => raw);

describe('revocation status', () => {
  let server, seal, now, trust;
  beforeEach(async () => {
    [server, now] = [await documentServer(), movableClock()];
    seal = await issueSealCertificate(root, { ocspUrls: [`${server.url}/ocsp`], crlUrls: [`${server.url}/crl`] });
    trust = trusting([root], { revocation: 'require', outbound: loopback(), now });
  });
  afterEach(() => server.close());

  const validate = (...others) => outcomeOf(trust.validateChain(x5cOf(seal, ...others), now()));
  const publish = async (signer, options, path = '/crl') =>
    (server.routes[path] = (await issueCrl(signer, options)).der);
  function keepLocally(...lists) {
    const crls = lists.map((_, index) => join(folder.path, `${index}.crl`));
    lists.forEach(({ der }, index) => writeFileSync(crls[index], der));
    trust = trusting([root], { revocation: 'require', outbound: loopback(), now, crls });
  }
  const onHold = () => [{ serialNumber: seal.serialNumber, reason: 'certificateHold' }];

  const timeOf = (at) => encodeDerElement(0x18, Buffer.from(new Date(at).toISOString().replace(/[-:T]|\.\d+/g, '')));
  const today = timeOf(Date.now());
  const HELD = encodeDerElement(0xa1, today, encodeDerElement(0xa0, hex('0a0106')));

  /** `change` may replace the fields of the CertID: algorithm, name hash, key hash and serial number. */
  function answerWith({ status = encodeDerElement(0x80), type = '1.3.6.1.5.5.7.48.1.1', change = {}, time = today }) {
    server.routes['/ocsp'] = (request) => {
      const certId = Object.assign(rawItems(Der.parse(request).inner().inner().inner().inner()), change);
      const data = encodeDerSequence(
        encodeDerElement(0xa2, encodeDerElement(4)),
        time,
        encodeDerSequence(encodeDerSequence(encodeDerSequence(...certId), status, time)),
      );
      const signature = encodeDerElement(3, Buffer.of(0), sign('sha256', data, root.privateKey));
      const basic = encodeDerSequence(data, encodeDerSequence(encodeOid('1.2.840.10045.4.3.2')), signature);
      return encodeDerSequence(
        hex('0a0100'),
        encodeDerElement(0xa0, encodeDerSequence(encodeOid(type), encodeDerElement(4, basic))),
      );
    };
  }

  test.each([
    ['this certificate', {}, /^valid/],
    ['an unknown digest', { change: { 0: encodeDerSequence(encodeOid('1.2.3.4')) } }, /about another certificate/],
    ["another CA's name", { change: { 1: encodeDerElement(4, Buffer.alloc(20)) } }, /about another certificate/],
    ["another CA's key", { change: { 2: encodeDerElement(4, Buffer.alloc(20)) } }, /about another certificate/],
    ['another serial number', { change: { 3: hex('020101') } }, /about another certificate/],
    ['an unknown type', { type: '1.2.3.4' }, /of an unknown type/],
  ])('an OCSP answer with %s', async (_, options, expected) => {
    answerWith(options);
    expect(await validate()).toMatch(expected);
  });

  test('an answer from the future does not block later valid responses', async () => {
    answerWith({ time: timeOf(now() + 24 * HOUR) });
    expect(await validate()).toMatch(/^revocation_unavailable: .*in the future/);
    now.skip(HOUR);
    answerWith({ time: timeOf(now()) });
    expect(await validate()).toBe('valid');
  });

  test('a hold reported by OCSP is not lifted by a CRL', async () => {
    answerWith({ status: HELD });
    await publish(root);
    expect(await validate()).toMatch(/^certificate_revoked: .*on hold/);
    delete server.routes['/ocsp'];
    now.skip(24 * HOUR);
    expect(await validate()).toMatch(/^certificate_revoked: .*on hold/);
    expect(server.requests).toContain('/crl');
  });

  test('a hold in a CRL is lifted by a later one', async () => {
    await publish(root, { revoked: onHold(), nextUpdate: now() + HOUR });
    expect(await validate()).toMatch(/^certificate_revoked: .*on hold/);
    now.skip(24 * HOUR);
    await publish(root, { thisUpdate: now() - HOUR });
    expect(await validate()).toBe('valid');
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

  test("a CRL for CAs alone revokes no seal, and another issuer's CRL is not mentioned in the refusal", async () => {
    const onlyCas = { oid: '2.5.29.28', critical: true, value: encodeDerSequence(hex('8201ff')) };
    keepLocally(await issueCrl(root, { revoked: [seal], extensions: [onlyCas] }));
    expect(await validate()).toMatch(/^revocation_unavailable: .*is for other certificates/);
    keepLocally(await issueCrl(await issueCa(root)));
    expect(await validate()).toMatch(/^revocation_unavailable: (?!.*is for other certificates)/);
  });

  test("a CA's older key that signs only CRLs is no earlier key of that CA", async () => {
    const options = { ca: true, keyUsage: ['cRLSign'], notBefore: Date.now() - 99_000 * HOUR };
    const ca = await issueCa(root);
    const signer = await issueCertificate(root, { ...options, subject: ca.subject });
    seal = await issueSealCertificate(ca, { crlUrls: [`${server.url}/crl`] });
    keepLocally(await issueCrl(root));
    await publish(signer);
    expect(await validate(ca, signer)).toBe('valid');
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
    expect(await validate()).toMatch(expected);
  });

  test.each([
    [
      'a weak key',
      () => ({ key: createKeyPair('rsa', { modulusLength: 1024 }).privateKey, noRevAvail: true }),
      /not signed by a key/,
    ],
    [
      'a damaged distribution point',
      () => ({ extensions: [{ oid: '2.5.29.31', value: encodeDerSequence(encodeDerElement(4)) }] }),
      /^revocation_unavailable: .*is signed by/,
    ],
    ['nothing wrong', () => ({ noRevAvail: true }), /^valid/],
  ])('a CRL signer with %s', async (_, options, expected) => {
    const signer = await issueCertificate(root, { subject: root.subject, keyUsage: ['cRLSign'], ...options() });
    await publish(signer);
    expect(await validate(signer)).toMatch(expected);
  });
});
