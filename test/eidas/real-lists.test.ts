import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { DEFAULT_LOTL_SIGNER_PINS } from '../../src/eidas/lists/official-journal.js';
import { readCertificates } from '../../src/pki/files.js';
import { documentServer, loopback } from '../pki/support.js';
import { cli } from '../support/cli.js';
import { describeWith, shared } from '../support/needs.js';
import { temporaryFolder } from '../support/servers.js';
import { loaded, reportOf } from './support.js';

const AT = '2026-08-22T00:00:00Z';
const NOT_OK = { HR: 'refused', NL: 'stale', NO: 'stale', UK: 'closed', DE: 'missing', LI: 'missing' };
const now = () => Date.parse(AT);
const lists = (...parts) => shared('trusted-lists', ...parts);

describeWith({ data: ['trusted-lists', 'certs'] }, 'the real lists of August 2026', () => {
  const json = (file) => JSON.parse(readFileSync(shared(file), 'utf8'));
  const index = json('trusted-lists/index.json').filter(({ file }) => file.startsWith('2026-08/'));
  const folder = temporaryFolder();
  const [config, cacheDir] = ['config.yaml', 'cache'].map((name) => join(folder.path, name));
  const run = async (...args) => JSON.parse((await cli([...args, '--config', config, '--offline', '--json'])).stdout);
  const cacheOnly = { directory: folder.path, cacheDir };
  let cold;

  function expectIndex(reports) {
    expect(index).toHaveLength(30);
    const expected = [...index, { territory: 'DE' }, { territory: 'LI' }].map(
      ({ territory, sequence, caQcGranted }) => {
        const state = NOT_OK[territory] ?? 'ok';
        return { territory, state, ...(!['refused', 'missing'].includes(state) && { sequence, granted: caQcGranted }) };
      },
    );
    expect(reports).toHaveLength(expected.length);
    for (const each of expected) {
      expect(reports.find(({ territory }) => territory === each.territory)).toMatchObject(each);
    }
  }

  beforeAll(async () => {
    const trust = { revocation: 'off', euLists: { directory: lists('2026-08'), cacheDir } };
    writeFileSync(config, JSON.stringify({ trust }));
    cold = await cli(['trust', '--config', config, '--offline', '--json', '--at', AT]);
  }, 180_000);
  afterAll(folder.remove);

  test('from a directory, `trust` gives the states and counts of their index, and shows progress', () => {
    expectIndex(JSON.parse(cold.stdout).lists);
    expect(cold).toMatchObject({ code: 0, stderr: expect.stringContaining('16 of 31') });
  });

  test('through a mock server they are the same', async () => {
    const server = await documentServer();
    const mocked = loopback();
    for (const { file, territory } of index) server.routes[`/${territory}`] = readFileSync(lists(file));
    const outbound = (request) => {
      const found = index.find(({ url }) => url === request.url);
      return mocked({ ...request, url: `${server.url}/${request.url.endsWith('/lotl') ? 'EU' : found?.territory}` });
    };
    try {
      expectIndex((await loaded({ url: `${server.url}/lotl` }, { outbound, now })).getListReports());
    } finally {
      await server.close();
    }
  }, 180_000);

  test('from the cache alone they count just as well', async () => {
    const trust = await loaded(cacheOnly, { now });
    expect(trust.getListReports().filter(({ state }) => state === 'ok')).toHaveLength(26);
    expect(trust.ready()).toBe(true);
  });

  test('the built-in fingerprints are those of the 2026 notice', () => {
    const published = readCertificates(readFileSync(lists('signers/oj-2026-c1944.pem')));
    const sorted = (signers) => signers.map(({ fingerprint }) => fingerprint).sort();
    expect(sorted(DEFAULT_LOTL_SIGNER_PINS.signers)).toEqual(sorted(published));
  });

  test('the signers of 2019 lead to them through the pivots, and not with one missing', async () => {
    const directory = join(folder.path, 'pivots');
    const settings = { directory, signers: lists('signers/oj-2019-c276.pem'), countries: ['IS'] };
    const add = (file) => cpSync(lists(file), join(directory, basename(file)));
    ['2026-08/EU.xml', '2026-08/IS.xml'].forEach(add);
    [282, 300, 378].forEach((number) => add(`pivots/eu-lotl-pivot-${number}.xml`));
    const broken = reportOf(await loaded(settings, { now }), 'EU');
    expect(broken).toMatchObject({ state: 'refused', problem: expect.stringContaining('pivot-335') });
    [335, 341].forEach((number) => add(`pivots/eu-lotl-pivot-${number}.xml`));
    expect((await loaded(settings, { now })).getListReports().map(({ state }) => state)).toEqual(['ok', 'ok']);
  });

  describe('class real certificates', () => {
    const entries = json('certs/index.json');
    const yes = (type, qscd = false) => ({ qualified: true, type, qscd });
    const LEVELS = {
      ...Object.fromEntries(entries.map(({ file }) => [file.slice(0, -4), yes('signature')])),
      // Until September 2017 its CA was listed for signatures only.
      'es-fnmt-seal-test': { qualified: false, type: 'seal', reason: 'certificate_not_qualified' },
      'es-izenpe-citizen-2017-test': yes('signature', true),
      'es-ancert-notary-test': yes('signature', true),
      'be-ec-seal-test': yes('seal'),
      'cz-software602-seal-test': yes('seal'),
      'pt-european-commission-seal': yes('seal', true),
      'be-fod-economie-seal': yes('seal', true),
      // It has no QcCompliance.
      'no-nkom-seal': { qualified: false, reason: 'certificate_not_qualified' },
      'bg-crc-seal': yes('seal', true),
      'it-agid-seal': yes('seal', true),
      'ro-adr-seal': yes('seal'),
      'hu-connect-solutions-seal': yes('seal', true),
      'el-harica-qwac': { ...yes('website'), reason: 'certificate_not_qualified' },
    };
    let trust;
    beforeAll(async () => void (trust = await loaded({ ...cacheOnly, graceDays: 30 }, { now })));

    test.each(entries)('$file', async ({ file, validAt }) => {
      const findings = {};
      const chain = readCertificates(readFileSync(shared('certs', file)));
      const { reason } = await trust
        .validateWithDiagnostics(chain, Date.parse(validAt), findings)
        .catch((error) => error);
      expect({ ...findings.trustedPath.level, reason }).toMatchObject({
        reason: undefined,
        ...LEVELS[file.slice(0, -4)],
      });
    });

    test.each(entries.filter(({ file }) => /fnmt-(rep|public)/.test(file)))('`cert` on $file', async (entry) => {
      const { valid, certificate } = await run('cert', shared('certs', entry.file), '--at', entry.validAt);
      expect({ valid, ...certificate }).toMatchObject({
        valid: true,
        qualified: true,
        type: 'signature',
        territory: 'ES',
      });
      expect(certificate.representative).toBe(entry.file.includes('-rep-'));
      expect(certificate.organizationIdentifier ?? null).toBe(entry.organizationIdentifier);
    });
  });
});
