// Where trusted lists are fetched from, and what follows when a list is missing, stale or newly signed.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseTrustConfig } from '../../src/config/load.js';
import { refreshNationalList } from '../../src/eidas/lists/national.js';
import { verifyAndParseTrustedList } from '../../src/eidas/lists/parse.js';
import { createFileTrustedListFetcher, createHttpTrustedListFetcher } from '../../src/eidas/lists/fetcher.js';
import { TrustedLists } from '../../src/eidas/lists/trusted-lists.js';
import { createRootCa, issueCa, issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { loopback, movableClock, outcomeOf } from '../pki/support.js';
import { temporaryFolder } from '../support/servers.js';
import { DAY, signedList } from './signed-lists.js';
import { loaded, mockUnion, reportOf } from './support.js';

const signer = await createRootCa();
const parse = (text) => verifyAndParseTrustedList(Buffer.from(text));

test("a pivot's bare name is looked for beside the list of lists", async () => {
  const source = createHttpTrustedListFetcher('https://eu.test/lists/lotl.xml', async ({ url }) => ({ body: url }));
  expect(await source.fetchPivot('pivot-2.xml')).toBe('https://eu.test/lists/pivot-2.xml');
});

test('a folder that lacks the list of lists says so', async () => {
  const folder = temporaryFolder();
  await expect(createFileTrustedListFetcher(folder.path).fetchListOfLists().finally(folder.remove)).rejects.toThrow(
    'does not hold',
  );
});

test('a list that came before its signer was announced counts once that is', async () => {
  const deps = {
    fetcher: { fetchNationalList: async () => Buffer.from(list) },
    parseList: async (bytes) => verifyAndParseTrustedList(bytes),
  };
  const list = signedList(signer);
  const early = await refreshNationalList({}, { territory: 'ES', signers: [] }, deps);
  const later = await refreshNationalList(early, { territory: 'ES', signers: [parse(list).signer] }, deps);
  expect([early.list, later.list?.territory]).toEqual([undefined, 'ES']);
});

describe('with mock EU lists', () => {
  let union;
  beforeEach(async () => void (union = await mockUnion()));
  afterEach(() => union.close());
  const load = (options) => loaded({ ...union.settings, countries: ['ES'] }, { outbound: loopback(), ...options });

  test('a current list is not trusted once the list of lists is stale', async () => {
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
    const seal = await issueSealCertificate(union.root, { notAfter: Date.now() - DAY });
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
    const lists = new TrustedLists(euLists, { now: Date.now, outbound: loopback(), telemetry: NOOP_TELEMETRY });
    const { needsRetry, nextUpdateInMs } = await lists.refresh('all').finally(() => lists.close());
    expect([needsRetry, nextUpdateInMs > DAY]).toEqual([true, true]);
  });

  test("a missing list does not turn a pinned CA's revocation into an outage", async () => {
    const ca = await issueCa(signer, { subject: { commonName: 'Pinned CA' }, crlUrls: [`${union.server.url}/crl`] });
    union.server.routes['/crl'] = (await issueCrl(signer, { revoked: [ca] })).der;
    delete union.server.routes['/ES.xml'];
    writeFileSync(join(union.folder, 'root.pem'), signer.pem);
    const trust = await load({ anchors: [join(union.folder, 'root.pem')], revocation: 'require' });
    const { x5c } = await issueSealCertificate(ca, { noRevAvail: true });
    expect(await outcomeOf(trust.validateChain(x5c, Date.now()))).toMatch(/^certificate_revoked/);
  });

  test('a pivot that cannot be fetched is named as the reason why a signer is unknown', async () => {
    union.publish('EU', { signer, sequence: 3, notices: [`${union.server.url}/pivot-2.xml`] });
    expect(reportOf(await load(), 'EU').problem).toMatch(/pivot.*could not be fetched/);
  });
});
