// Rare lists and certificates, each of which one condition alone decides.
import { constants, hash, privateEncrypt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseTrustConfig } from '../../src/config/load.js';
import { createChainValidator } from '../../src/eidas/chain-validator.js';
import { verifyPkcs1WithoutNullParameter } from '../../src/eidas/lists/digest-info-without-null.js';
import { refreshNationalList } from '../../src/eidas/lists/national.js';
import { parseTrustedList } from '../../src/eidas/lists/parse.js';
import { createDirectoryListFetcher, createNetworkListFetcher } from '../../src/eidas/lists/fetcher.js';
import { TrustedLists } from '../../src/eidas/lists/trusted-lists.js';
import { canonicalizeXml, getChildElements, parseXml } from '../../src/eidas/lists/xml.js';
import { getCertificateProfile } from '../../src/eidas/certificate-profile.js';
import { findServiceEntryAt } from '../../src/eidas/qualification.js';
import { Certificate } from '../../src/pki/certificate.js';
import { encodeOid, encodeSequence } from '../../src/pki/der-writer.js';
import { EXTENSION_OID } from '../../src/pki/extensions.js';
import { CertificateRevokedRefusal } from '../../src/pki/revocation.js';
import { createRoot, issueCa, issueCrl, issueSeal } from '../../src/issuing/certificates.js';
import { SILENT } from '../../src/telemetry/telemetry.js';
import { loopback, movableClock, outcomeOf } from '../pki/support.js';
import { temporaryFolder } from '../support/servers.js';
import { DAY, qualifier, signedList, tag } from './signed-lists.js';
import { loaded, mockUnion, reportOf } from './support.js';

const [signer, rsa] = [await createRoot(), await createRoot({ key: 'RSA' })];
const parse = (text) => parseTrustedList(Buffer.from(text));

describe("a list's signature", () => {
  /** The list with an RSA signature over a DigestInfo that has no NULL. */
  function withBareDigest(list, algorithm, prefix) {
    const info = prefix + hash(algorithm, /<SignedInfo.*<\/SignedInfo>/.exec(list)[0]);
    const block = Buffer.from(`0001${'ff'.repeat(253 - info.length / 2)}00${info}`, 'hex');
    const value = privateEncrypt({ key: rsa.privateKey, padding: constants.RSA_NO_PADDING }, block);
    return list.replace(/(?<=<SignatureValue>)[^<]+/, value.toString('base64'));
  }

  test('by another RSA key than its certificate holds is refused', async () => {
    const { privateKey } = await createRoot({ key: 'RSA' });
    expect(() => parse(signedList({ ...rsa, privateKey }, { method: 'rsa' }))).toThrow('does not verify');
  });

  test('may have a bare DigestInfo, but not under the name of PSS', () => {
    const plain = withBareDigest(signedList(rsa, { method: 'rsa' }), 'sha512', '304f300b06096086480165030402030440');
    const pss = withBareDigest(signedList(rsa, { method: 'pss' }), 'sha256', '302f300b06096086480165030402010420');
    expect(parse(plain).territory).toBe('ES');
    expect(() => parse(pss)).toThrow('does not verify');
  });

  test('that is longer than its key is no bare one', () => {
    expect(verifyPkcs1WithoutNullParameter('sha256', Buffer.alloc(1), rsa.publicKey, Buffer.alloc(257, 1))).toBe(false);
  });

  test('is not confused with a namesake in another namespace', () => {
    const edit = (list) => list.replace('<TrustServiceProviderList>', `${tag('Signature xmlns="urn:other"')}$&`);
    expect(parse(signedList(signer, { edit })).territory).toBe('ES');
  });
});

test('canonical XML hands down namespaces, and no other attribute', () => {
  const [child] = getChildElements(parseXml('<a xmlns:n="urn:n" id="1"><b/></a>'));
  expect(canonicalizeXml(child, undefined)).toBe('<b xmlns:n="urn:n"></b>');
});

test('a comment alone is no document', () => expect(() => parseXml('<!-- sorry -->')).toThrow('no element'));

test('a service that never issued qualified certificates is left out', () => {
  const services = [{ ca: signer }, { ca: rsa, type: 'CA/PKC' }];
  expect(parse(signedList(signer, { services })).services).toHaveLength(1);
});

test.each([
  ['none', 'granted'],
  ['most', 'unreadable'],
])('a service with a rule that asserts "%s" is %s', (kind, status) => {
  const policy = tag('PolicySet/PolicyIdentifier/Identifier', 'urn:oid:1.2.3');
  const extensions = [qualifier('QCWithQSCD', policy).replace('"all"', `"${kind}"`)];
  const [service] = parse(signedList(signer, { services: [{ ca: signer, extensions }] })).services;
  expect(service.entries[0].status).toBe(status);
});

test('the latest entry of a history counts, wherever it stands', () => {
  expect(findServiceEntryAt({ entries: [{ since: 1 }, { since: 3 }, { since: 2 }, { since: 9 }] }, 5)).toEqual({
    since: 3,
  });
});

test('a QcType statement without types names none', async () => {
  const value = encodeSequence(
    encodeSequence(encodeOid('0.4.0.1862.1.1')),
    encodeSequence(encodeOid('0.4.0.1862.1.6')),
  );
  const { der } = await issueSeal(signer, { extensions: [{ oid: EXTENSION_OID.qcStatements, value }] });
  expect(getCertificateProfile(Certificate.fromDer(der))).toMatchObject({ compliance: true, types: [] });
});

test("a pivot's bare name is looked for beside the list of lists", async () => {
  const source = createNetworkListFetcher('https://eu.test/lists/lotl.xml', async ({ url }) => ({ body: url }));
  expect(await source.fetchPivot('pivot-2.xml')).toBe('https://eu.test/lists/pivot-2.xml');
});

test('a folder that lacks the list of lists says so', async () => {
  const folder = temporaryFolder();
  await expect(createDirectoryListFetcher(folder.path).fetchListOfLists().finally(folder.remove)).rejects.toThrow(
    'does not hold',
  );
});

test('a list that came before its signer was announced counts once that is', async () => {
  const parts = {
    fetcher: { fetchNationalList: async () => Buffer.from(list) },
    parseList: async (bytes) => parseTrustedList(bytes),
  };
  const list = signedList(signer);
  const early = await refreshNationalList({}, { territory: 'ES', signers: [] }, parts);
  const later = await refreshNationalList(early, { territory: 'ES', signers: [parse(list).signer] }, parts);
  expect([early.list, later.list?.territory]).toEqual([undefined, 'ES']);
});

describe('under a Union', () => {
  let union;
  beforeEach(async () => void (union = await mockUnion()));
  afterEach(() => union.close());
  const load = (options) => loaded({ ...union.settings, countries: ['ES'] }, { outbound: loopback(), ...options });

  test('a current list vouches for nothing once the list of lists is stale', async () => {
    union.publish('EU', { nextUpdate: Date.now() + DAY });
    const now = movableClock();
    const trust = await load({ now });
    expect([trust.ready(), await outcomeOf(trust.validateChain(union.seal.x5c, now()))]).toEqual([true, 'valid']);
    now.skip(20 * DAY);
    expect(await outcomeOf(trust.validateChain(union.seal.x5c, now()))).toMatch(/^certificate_untrusted: .*stale/);
  });

  test('lists that grant nothing make no replica ready', async () => {
    union.publish('ES', { services: [{ ca: union.ca, status: 'withdrawn' }] });
    expect((await load()).ready()).toBe(false);
  });

  test('a signer that is itself listed still expires', async () => {
    const seal = await issueSeal(union.root, { notAfter: Date.now() - DAY });
    union.publish('ES', { services: [{ ca: seal }] });
    expect(await outcomeOf((await load()).validateChain(seal.x5c, Date.now()))).toMatch(/^certificate_expired/);
  });

  test('a pivot is fetched once, though later lists still name it', async () => {
    const pointers = [{ territory: 'EU', url: union.settings.url, signers: [signer] }];
    union.server.routes['/pivot-2.xml'] = signedList(union.signers.EU, { territory: 'EU', sequence: 2, pointers });
    const settings = { ...union.settings, countries: ['ES'], cacheDir: join(union.folder, 'cache') };
    for (const sequence of [3, 4]) {
      union.publish('EU', { signer, sequence, notices: [`${union.server.url}/pivot-2.xml`] });
      expect(reportOf(await loaded(settings, { outbound: loopback() }), 'EU').sequence).toBe(sequence);
    }
    expect(union.server.count('/pivot-2.xml')).toBe(1);
  });

  test('a list whose next update has passed does not make the next refresh due at once', async () => {
    union.publish('ES', { nextUpdate: Date.now() - DAY });
    const { euLists } = parseTrustConfig({ trust: { euLists: { ...union.settings, countries: ['ES'] } } }).trust;
    const lists = new TrustedLists(euLists, { now: Date.now, outbound: loopback(), telemetry: SILENT });
    const { needsRetry, nextUpdateInMs } = await lists.refresh('all').finally(() => lists.close());
    expect([needsRetry, nextUpdateInMs > DAY]).toEqual([true, true]);
  });

  test("a missing list does not turn a pinned CA's revocation into an outage", async () => {
    const ca = await issueCa(signer, { subject: { commonName: 'Pinned CA' }, crlUrls: [`${union.server.url}/crl`] });
    union.server.routes['/crl'] = (await issueCrl(signer, { revoked: [ca] })).der;
    delete union.server.routes['/ES.xml'];
    writeFileSync(join(union.folder, 'root.pem'), signer.pem);
    const trust = await load({ anchors: [join(union.folder, 'root.pem')], revocation: 'require' });
    const { x5c } = await issueSeal(ca, { noRevAvail: true });
    expect(await outcomeOf(trust.validateChain(x5c, Date.now()))).toMatch(/^certificate_revoked/);
  });

  test('a pivot that cannot be fetched is named as the reason why a signer is unknown', async () => {
    union.publish('EU', { signer, sequence: 3, notices: [`${union.server.url}/pivot-2.xml`] });
    expect(reportOf(await load(), 'EU').problem).toMatch(/pivot.*could not be fetched/);
  });
});

describe('a revocation on the first of two paths', () => {
  /** The CA is an anchor by itself, and under its root. */
  async function judged(which, pathsRevoked) {
    const ca = await issueCa(signer);
    const [seal, middle, root] = [await issueSeal(ca), ca, signer].map(({ der }) => Certificate.fromDer(der));
    let asked = 0;
    async function check() {
      if (asked++ < pathsRevoked) throw new CertificateRevokedRefusal({ seal, middle }[which], 'Revoked.');
    }
    const judge = createChainValidator({ anchors: [middle, root], revocation: { check } });
    const findings = {};
    return [await outcomeOf(judge([seal, middle], Date.now(), findings)), findings.certificateWithoutIssuer];
  }
  const REVOKED = ['certificate_revoked: Revoked.', undefined];

  test("ends both if it is the signer's", async () => expect(await judged('seal', 1)).toEqual(REVOKED));
  test("leaves the other if it is a CA's", async () => expect(await judged('middle', 1)).toEqual(['valid', undefined]));
  test('and on the second asks for no missing CA', async () => expect(await judged('middle', 2)).toEqual(REVOKED));
});
