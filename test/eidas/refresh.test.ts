/** @loadInJest */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { startTrustedListRefresh } from '../../src/eidas/lists/schedule.js';
import { createRootCa } from '../../src/issuing/certificates.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { hang, loopback, outcomeOf, trickle } from '../pki/support.js';
import { eventually } from '../support/servers.js';
import { DAY, signedList } from './signed-lists.js';
import { listTrust, loaded, mockUnion, reportOf } from './support.js';

let union, cacheDir;
beforeEach(async () => {
  union = await mockUnion();
  cacheDir = join(union.folder, 'cache');
});
afterEach(() => union.close());

const load = (options) => loaded({ ...union.settings, cacheDir }, { outbound: loopback(), ...options });
const restart = (settings, options) => loaded({ ...union.settings, cacheDir, ...settings }, options);
const validate = (trust, { x5c } = union.seal) => outcomeOf(trust.validateChain(x5c, Date.now()));

describe('the cache', () => {
  beforeEach(() => load());

  test('lets a restart do without the network, until the lists go stale', async () => {
    expect(await validate(await restart())).toBe('valid');
    const late = await restart({}, { now: () => Date.now() + 31 * DAY });
    expect([late.ready(), reportOf(late, 'ES').state]).toEqual([false, 'stale']);
  });

  test('does not admit anyone after a restart while the list that withdraws their service is being read', async () => {
    const directory = join(union.folder, 'lists');
    mkdirSync(directory);
    union.publish('ES', { sequence: 2, services: [{ ca: union.ca, status: 'withdrawn' }] });
    for (const [path, list] of Object.entries(union.server.routes)) writeFileSync(join(directory, path), list);
    const trust = listTrust({ ...union.settings, cacheDir, directory });
    void trust.start();
    await eventually(() => expect(reportOf(trust, 'ES')).toBeDefined());
    expect(await validate(trust).finally(trust.close)).toMatch(/withdrawn/);
  });

  test('says nothing under other signers', async () => {
    const signers = join(union.folder, 'other.pem');
    writeFileSync(signers, (await createRootCa()).pem);
    expect((await restart({ signers })).ready()).toBe(false);
  });

  test('loses only the country whose file is damaged', async () => {
    const file = join(cacheDir, 'ES.jsonl');
    writeFileSync(file, readFileSync(file, 'utf8').replace('Test service', 'Best service'));
    const trust = await restart();
    expect(await validate(trust)).toMatch(/^certificate_untrusted: .*list of ES is missing/);
    expect(await validate(trust, union.frenchSeal)).toBe('valid');
  });

  test.each([
    ['a falling sequence number', () => union.publish('ES', { sequence: 0, services: [] }), /fell from 1 to 0/],
    ['an earlier issue', () => union.publish('ES', { issuedAt: 0, services: [] }), /earlier issue/],
    ["another country's signer", () => union.publish('ES', { signer: union.signers.FR, services: [] }), /its signer/],
    ["another country's list", () => union.publish('ES', { territory: 'FR', services: [] }), /list of "FR"/],
    ['rubbish', () => (union.server.routes['/ES.xml'] = '<html>Sorry</html>'), /no Signature/],
  ])('keeps the last good copy after %s, and says so', async (_, spoil, why) => {
    spoil();
    const [warn, trustedLists] = [jest.fn(), jest.fn()];
    const trust = await load({
      telemetry: { log: { ...NOOP_TELEMETRY.log, warn }, metrics: { ...NOOP_TELEMETRY.metrics, trustedLists } },
    });
    const expected = { territory: 'ES', state: 'ok', sequence: 1, problem: expect.stringMatching(why) };
    expect(await validate(trust)).toBe('valid');
    expect(reportOf(trust, 'ES')).toMatchObject(expected);
    expect(warn).toHaveBeenCalledWith(expected, expect.any(String));
    expect(trustedLists).toHaveBeenLastCalledWith(expect.arrayContaining([expect.objectContaining(expected)]));
  });

  test('drops a copy whose signer the list of lists no longer names, and a country that it leaves out', async () => {
    union.publish('EU', { sequence: 2, pointers: [{ ...union.pointers[0], signers: [union.signers.FR] }] });
    const trust = await load();
    expect(trust.getListReports().map(({ state }) => state)).toEqual(['ok', 'refused']);
    expect(await validate(trust)).toMatch(/^certificate_untrusted/);
    expect(await validate(trust, union.frenchSeal)).toMatch(/^certificate_untrusted/);
  });
});

describe('a pivot', () => {
  async function handOver(from) {
    const successor = await createRootCa();
    const url = `${union.server.url}/pivot-2.xml`;
    const pointers = [{ territory: 'EU', url: union.settings.url, signers: [successor] }];
    union.server.routes['/pivot-2.xml'] = signedList(from, { territory: 'EU', sequence: 2, pointers });
    union.publish('EU', { signer: successor, sequence: 3, notices: [url] });
    return url;
  }

  test('brings in the new signer and retires the old, also after a restart', async () => {
    const url = await handOver(union.signers.EU);
    expect(await validate(await load())).toBe('valid');
    for (const notices of [[url], []]) {
      union.publish('EU', { sequence: 4, notices });
      expect(reportOf(await load(), 'EU')).toMatchObject({
        sequence: 3,
        problem: expect.stringContaining('its signer'),
      });
    }
  });

  test('that announces no signers retires nobody', async () => {
    union.server.routes['/pivot-2.xml'] = signedList(union.signers.EU, { territory: 'EU', sequence: 2 });
    union.publish('EU', { sequence: 3, notices: [`${union.server.url}/pivot-2.xml`] });
    expect(await validate(await load())).toBe('valid');
  });

  test('counts as the current list, though it retires its own signer', async () => {
    const pointers = [...union.pointers, { territory: 'EU', url: union.settings.url, signers: [await createRootCa()] }];
    const notices = [`${union.server.url}/pivot-2.xml`];
    union.server.routes['/pivot-2.xml'] = union.publish('EU', { sequence: 2, pointers, notices });
    expect(await validate(await load())).toBe('valid');
  });

  test('with an untrusted signer adds no signers', async () => {
    await handOver(await createRootCa());
    const trust = await load();
    expect([trust.ready(), reportOf(trust, 'EU').state]).toEqual([false, 'refused']);
  });
});

test.each([
  ['hangs', hang],
  ['trickles', trickle],
])("a country's server that %s holds up no other country", async (_, route) => {
  union.server.routes['/FR.xml'] = route;
  const trust = listTrust(union.settings, { outbound: loopback() });
  void trust.start();
  try {
    await eventually(async () => expect(await validate(trust)).toBe('valid'));
    await expect(trust.validateChain(union.frenchSeal.x5c, Date.now())).rejects.toMatchObject({ transient: true });
    if (route === hang) await eventually(() => expect(trust.ready()).toBe(true));
  } finally {
    await trust.close();
  }
});

test.each([
  [
    'lists that are behind after waits that double',
    (calls) => ({ needsRetry: calls < 4, nextUpdateInMs: Infinity }),
    [10, 30, 70],
  ],
  [
    'a list at its next update',
    (calls) => ({ needsRetry: false, nextUpdateInMs: calls === 1 ? 499_999 : Infinity }),
    [500],
  ],
])('the schedule tries %s, and all of them at its interval', async (_, outlook, times) => {
  jest.useFakeTimers();
  try {
    const calls = [];
    const start = Date.now();
    const refresh = async (which) => outlook(calls.push([which, (Date.now() - start) / 1000]));
    const schedule = startTrustedListRefresh({ restore: async () => undefined, refresh }, 1000);
    await jest.advanceTimersByTimeAsync(1_001_000);
    schedule.stop();
    await jest.advanceTimersByTimeAsync(5_000_000);
    expect(calls).toEqual([['all', 0], ...times.map((at) => ['behind', at]), ['all', expect.any(Number)]]);
  } finally {
    jest.useRealTimers();
  }
});

test('a list that runs out is replaced by its successor without waiting for the interval', async () => {
  union.publish('ES', { nextUpdate: Date.now() + 4000 });
  const trust = listTrust(union.settings, { outbound: loopback() });
  try {
    await trust.start();
    union.publish('ES', { sequence: 2 });
    await eventually(() => expect(reportOf(trust, 'ES')).toMatchObject({ sequence: 2, state: 'ok' }));
  } finally {
    await trust.close();
  }
});
