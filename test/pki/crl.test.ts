import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeDerElement, encodeDerSequence } from '../../src/pki/der-writer.js';
import { EXTENSION_OID } from '../../src/pki/extensions.js';
import {
  createRootCa,
  issueCa,
  issueCertificate,
  issueCrl,
  issueSealCertificate,
} from '../../src/issuing/certificates.js';
import { describeWith } from '../support/needs.js';
import { eventually, temporaryFolder } from '../support/servers.js';
import { opensslCa } from './openssl.js';
import { documentServer, HOUR, loopback, movableClock, outcomeOf, trusting, x5cOf } from './support.js';

const NULL = Buffer.from([5, 0]);

let root, server, seal, now, trust;
const validate = (signer = seal) => outcomeOf(trust.validateChain(signer.x5c, now()));
const start = (options) => trusting([root], { revocation: 'require', outbound: loopback(), now, ...options });
const publish = async (options, path = '/crl', issuer = root) =>
  (server.routes[path] = (await issueCrl(issuer, options)).der);

beforeEach(async () => {
  [root, server, now] = [await createRootCa(), await documentServer(), movableClock()];
  seal = await issueSealCertificate(root, { crlUrls: ['ldap://directory.test/cn=crl', `${server.url}/crl`] });
  trust = start();
});
afterEach(() => server.close());

describeWith({ tools: ['openssl'] }, 'CRLs made by openssl ca', () => {
  let ca;
  const point = (path, more = '') =>
    `issuingDistributionPoint=critical,@point\n[point]\nfullname=URI:${server.url}${path}\n${more}`;
  beforeEach(() => void (ca = opensslCa(root)));
  afterEach(() => ca.remove());

  test('one CRL clears one certificate and condemns another, and ldap is passed over', async () => {
    const other = await issueSealCertificate(root, { crlUrls: [`${server.url}/crl`] });
    ca.revoke(other, 'superseded');
    server.routes['/crl'] = ca.crl();
    expect(await validate()).toBe('valid');
    expect(await validate(other)).toMatch(/^certificate_revoked: .*superseded.*CRL/);
    expect(server.requests).toEqual(['/crl']);
  });

  test.each([
    ['its own partition', () => point('/crl'), /^valid/],
    ['its own in capitals', () => point('/crl').replace('http', 'HTTP'), /^valid/],
    ['another partition', () => point('/crl2'), /^revocation_unavailable: .*for other certificates/],
    ['one for CAs only', () => point('/crl', 'onlyCA=TRUE'), /^revocation_unavailable: .*for other certificates/],
    ['one for some reasons', () => point('/crl', 'onlysomereasons=keyCompromise'), /only some reasons/],
    ['an unknown critical extension', () => '1.2.3.4=critical,ASN1:NULL', /^revocation_unavailable: .*1\.2\.3\.4/],
  ])('%s', async (_, extensions, outcome) => {
    server.routes['/crl'] = ca.crl({ extensions: extensions() });
    expect(await validate()).toMatch(outcome);
  });

  test('partitions by reason add up', async () => {
    const rest = 'affiliationChanged,superseded,cessationOfOperation,certificateHold,privilegeWithdrawn,AACompromise';
    server.routes['/a'] = ca.crl({ extensions: point('/a', 'onlysomereasons=keyCompromise,CACompromise') });
    server.routes['/b'] = ca.crl({ extensions: point('/b', `onlysomereasons=${rest}`) });
    expect(await validate(await issueSealCertificate(root, { crlUrls: [`${server.url}/a`, `${server.url}/b`] }))).toBe(
      'valid',
    );
  });

  test('SHA-1 does not count', async () => {
    server.routes['/crl'] = ca.crl({ args: ['-crlhours', '2', '-md', 'sha1'] });
    expect(await validate()).toMatch(/^revocation_unavailable: .*SHA-1/);
  });

  describe('with a delta', () => {
    const base = () => ca.crl({ extensions: `freshestCRL=URI:${server.url}/delta` });
    const delta = (on, args) => ca.crl({ extensions: `2.5.29.27=critical,ASN1:INTEGER:${on}`, args });
    beforeEach(() => void (server.routes['/crl'] = base()));

    test('an empty one passes', async () => {
      server.routes['/delta'] = delta(1);
      expect(await validate()).toBe('valid');
    });

    test('its entry counts', async () => {
      ca.revoke(seal);
      server.routes['/delta'] = delta(1);
      expect(await validate()).toMatch(/^certificate_revoked/);
    });

    test('one that cannot be had leaves the status open', async () => {
      expect(await validate()).toMatch(/^revocation_unavailable: .*delta CRL/);
    });

    test('so does one that is forged', async () => {
      const forger = opensslCa(await createRootCa());
      forger.crl();
      server.routes['/delta'] = forger.crl({ extensions: '2.5.29.27=critical,ASN1:INTEGER:1' });
      forger.remove();
      expect(await validate()).toMatch(/^revocation_unavailable: .*delta CRL.*not signed/);
    });

    test('it does not stand in for its base', async () => {
      server.routes['/crl'] = delta(1);
      expect(await validate()).toMatch(/^revocation_unavailable: .*delta without its base/);
    });

    test('one on a later base brings that base in', async () => {
      trust = start({ revocationRefreshSeconds: 86_400 });
      server.routes['/delta'] = delta(1, ['-crlsec', '300']);
      expect(await validate()).toBe('valid');
      ca.revoke(seal);
      server.routes['/crl'] = base();
      server.routes['/delta'] = (
        await issueCrl(root, {
          thisUpdate: Date.now() + 60_000,
          extensions: [
            { oid: '2.5.29.20', value: Buffer.from([2, 1, 4]) },
            { oid: '2.5.29.27', critical: true, value: Buffer.from([2, 1, 3]) },
          ],
        })
      ).der;
      now.skip(400_000);
      expect(await validate()).toMatch(/^certificate_revoked/);
    });
  });
});

describe('a fetched CRL', () => {
  test.each([
    ['is out of date', () => publish({ nextUpdate: Date.now() - 1000 }), /out of date/],
    ['is from the future', () => publish({ thisUpdate: Date.now() + HOUR }), /in the future/],
    ["is a namesake's", async () => publish({}, '/crl', await createRootCa()), /not signed by a key/],
    ['is an error page', () => (server.routes['/crl'] = '<html>Sorry</html>'), /HTML/],
    ['is missing', () => undefined, /404/],
  ])('that %s clears nothing', async (_, serve, why) => {
    await serve();
    expect(await validate()).toMatch(new RegExp(`^revocation_unavailable: .*${why.source}`));
  });

  test('proves a revocation even when it is out of date', async () => {
    await publish({ nextUpdate: Date.now() - 1000, revoked: [seal] });
    trust = start({ revocation: 'best-effort' });
    expect(await validate()).toMatch(/^certificate_revoked/);
  });

  test('may come from a key that the CA certified for it, but from no other leaf', async () => {
    for (const [keyUsage, outcome] of [
      [['cRLSign'], /^valid/],
      [['digitalSignature'], /not signed by a key/],
      [[], /not signed by a key/],
    ]) {
      const signer = await issueCertificate(root, { subject: root.subject, keyUsage, noRevAvail: true });
      await publish({}, '/crl', signer);
      expect(await outcomeOf(start().validateChain(x5cOf(seal, signer), now()))).toMatch(outcome);
    }
  });

  test('holds through an outage until its nextUpdate, and no longer', async () => {
    await publish({ nextUpdate: Date.now() + HOUR });
    expect(await validate()).toBe('valid');
    server.routes['/crl'] = 'rubbish';
    now.skip(HOUR - 60_000);
    expect(await validate()).toBe('valid');
    await eventually(() => expect(server.count('/crl')).toBe(2));
    expect(await validate()).toBe('valid');
    now.skip(60_000);
    expect(await validate()).toMatch(/^revocation_unavailable/);
  });

  test('is not replaced by an older one', async () => {
    const later = await issueSealCertificate(root, { crlUrls: [`${server.url}/crl`] });
    await publish({ revoked: [later] });
    expect(await validate()).toBe('valid');
    await publish({ thisUpdate: Date.now() - 2 * HOUR });
    await eventually(async () => {
      now.skip(601_000);
      await validate();
      expect(server.count('/crl')).toBeGreaterThan(2);
    });
    expect(await validate(later)).toMatch(/^certificate_revoked/);
  });

  test("a revoked CA takes its certificates with it, even if their own CRL can't be had", async () => {
    const ca = await issueCa(root, { crlUrls: [`${server.url}/crl`] });
    await publish({ revoked: [ca] });
    expect(await validate(await issueSealCertificate(ca))).toMatch(
      /^certificate_revoked: Certificate "Demo Issuing CA"/,
    );
  });

  test("a CA's superseded certificate does no harm beside its successor", async () => {
    const crlUrls = [`${server.url}/crl`];
    const old = await issueCa(root, { crlUrls });
    const renewed = await issueCa(root, { crlUrls, key: old.privateKey });
    await publish({ revoked: [old] });
    const leaf = await issueSealCertificate(old, { noRevAvail: true });
    expect(await outcomeOf(trust.validateChain(x5cOf(leaf, old, renewed), now()))).toBe('valid');
  });

  test("a revoked CA cannot clear itself with a CRL signer in its root's name", async () => {
    const ca = await issueCa(root, { crlUrls: [`${server.url}/crl`] });
    const forger = await issueCertificate(ca, { subject: root.subject, keyUsage: ['cRLSign'], noRevAvail: true });
    await publish({}, '/crl', forger);
    const chain = x5cOf(await issueSealCertificate(ca, { noRevAvail: true }), ca, forger);
    expect(await outcomeOf(trust.validateChain(chain, now()))).toMatch(/^revocation_unavailable: .*is signed by/);
  });

  test('is not fetched for a chain that has no anchor', async () => {
    const stranger = await issueSealCertificate(await createRootCa(), {
      crlUrls: [`${server.url}/crl`],
      ocspUrls: [server.url],
    });
    expect(await validate(stranger)).toMatch(/^certificate_untrusted/);
    expect(server.requests).toEqual([]);
  });
});

describe('a certificate that names no usable source', () => {
  const assured = { oid: EXTENSION_OID.validityAssured, value: NULL };
  test.each([
    ['nothing', {}, /^revocation_unavailable: .*names no OCSP responder and no CRL/],
    ['only ldap', { crlUrls: ['ldap://directory.test/cn=crl'] }, /^revocation_unavailable/],
    ['ocspNoCheck', { extensions: [{ oid: EXTENSION_OID.ocspNoCheck, value: NULL }] }, /^revocation_unavailable/],
    ['noRevAvail', { noRevAvail: true }, /^valid/],
    ['assured validity', { extensions: [assured] }, /^valid/],
    [
      'a damaged point',
      { extensions: [{ oid: '2.5.29.31', value: encodeDerSequence(encodeDerElement(4)) }] },
      /^certificate_untrusted/,
    ],
  ])('but has %s', async (_, options, outcome) => {
    expect(await validate(await issueSealCertificate(root, options))).toMatch(outcome);
  });

  test('is refused without the advice to retry', async () => {
    const judgement = trusting([root], { revocation: 'require' }).validateChain(
      (await issueSealCertificate(root)).x5c,
      Date.now(),
    );
    await expect(judgement).rejects.toMatchObject({ fix: expect.stringMatching(/^The operator can .*trust\.crls/) });
  });
});

describe('local CRLs', () => {
  let folder, file;
  beforeEach(() => {
    folder = temporaryFolder();
    file = join(folder.path, 'ca.crl');
    trust = start({ crls: [file] });
  });
  afterEach(() => folder.remove());

  test('come before the network, and are read again when they change', async () => {
    writeFileSync(file, (await issueCrl(root)).pem);
    expect(await validate()).toBe('valid');
    writeFileSync(file, (await issueCrl(root, { revoked: [seal] })).der);
    now.skip(11_000);
    await eventually(async () => expect(await validate()).toMatch(/^certificate_revoked/));
    expect(server.requests).toEqual([]);
  });

  test('give way to the network once they are out of date', async () => {
    writeFileSync(file, (await issueCrl(root, { nextUpdate: Date.now() - 1000 })).der);
    await publish();
    expect(await validate()).toBe('valid');
  });

  test('the newest counts, in any order, so that a hold can be lifted', async () => {
    const held = { serialNumber: seal.serialNumber, reason: 'certificateHold' };
    const older = (await issueCrl(root, { thisUpdate: Date.now() - 2 * HOUR, revoked: [held] })).pem;
    const newer = (await issueCrl(root)).pem;
    for (const content of [older + newer, newer + older]) {
      writeFileSync(file, content);
      trust = start({ crls: [file] });
      expect(await validate()).toBe('valid');
    }
  });

  test('one from before a hold does not lift it, though it outlasts the one that tells of it', async () => {
    const held = { serialNumber: seal.serialNumber, reason: 'certificateHold' };
    const older = await issueCrl(root, { thisUpdate: Date.now() - 2 * HOUR });
    writeFileSync(file, older.pem + (await issueCrl(root, { nextUpdate: Date.now() - 1000, revoked: [held] })).pem);
    expect(await validate()).toMatch(/^revocation_unavailable/);
  });

  test('can revoke a certificate that needs no check', async () => {
    const exempt = await issueSealCertificate(root, { noRevAvail: true });
    writeFileSync(file, (await issueCrl(root, { revoked: [exempt] })).der);
    expect(await validate(exempt)).toMatch(/^certificate_revoked/);
  });
});
