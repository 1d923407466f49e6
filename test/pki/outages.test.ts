/** @loadInJest */
import { randomBytes } from 'node:crypto';
import { jest } from '@jest/globals';
import { HedgedRevocationLookup } from '../../src/pki/hedged-lookup.js';
import { createRootCa, issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { testGateway } from '../support/gateway.js';
import { attempt, logIn } from '../support/login.js';
import { mandate, pki } from '../support/mandates.js';
import { eventually } from '../support/servers.js';
import { documentServer, hang, loopback, movableClock, outcomeOf, trickle, trusting } from './support.js';

let server;
beforeAll(async () => void (server = await documentServer()));
afterAll(() => server.close());

test('servers that hang, trickle or talk rubbish hold up only the logins that need them', async () => {
  const { root } = await pki();
  const gateway = await testGateway();
  try {
    Object.assign(server.routes, { '/hang': hang, '/trickle': trickle, '/rubbish': randomBytes(4000) });
    server.routes['/good'] = (await issueCrl(root)).der;
    const under = async (options) => ({
      mandate: await mandate({ signer: await issueSealCertificate(root, options) }),
    });
    const start = async (kind, path) => attempt(gateway, await under({ [kind]: [server.url + path] }));
    let ended = 0;
    const slow = ['ocspUrls', 'crlUrls'].flatMap((kind) =>
      ['/hang', '/trickle'].map((path) => start(kind, path).finally(() => (ended += 1))),
    );
    await eventually(() => expect(server.count('/hang') + server.count('/trickle')).toBe(4));

    expect((await logIn(gateway, await under({ crlUrls: [`${server.url}/good`] }))).claims.powers).toHaveLength(2);
    expect(ended).toBeLessThan(4);
    for (const { answer } of await Promise.all([
      ...slow,
      start('ocspUrls', '/rubbish'),
      start('crlUrls', '/rubbish'),
    ])) {
      expect(answer.json.reason).toBe('revocation_unavailable');
    }
  } finally {
    await gateway.close();
  }
});

test('a responder that hangs is passed over for the CRL, without waiting for its time-out', async () => {
  const root = await createRootCa();
  const now = movableClock();
  Object.assign(server.routes, { '/ocsp': hang, '/crl': (await issueCrl(root)).der });
  const seal = await issueSealCertificate(root, { ocspUrls: [`${server.url}/ocsp`], crlUrls: [`${server.url}/crl`] });
  const trust = trusting([root], { revocation: 'require', outbound: loopback(100_000), now });
  expect(await outcomeOf(trust.validateChain(seal.x5c, now()))).toBe('valid');
  now.skip(5000);
  expect(await outcomeOf(trust.validateChain(seal.x5c, now()))).toBe('valid');
  expect(server.count('/ocsp')).toBe(1);
});

describe('a hedged status lookup', () => {
  const good = { kind: 'good' };
  const source = (url, status, asked) => ({ url, run: async () => (asked.push(url), status) });

  test('stops at the first definite status', async () => {
    const asked = [];
    const sources = [
      source('a', { kind: 'unknown', why: [] }, asked),
      source('b', good, asked),
      source('c', good, asked),
    ];
    expect(await new HedgedRevocationLookup(undefined).firstKnownStatus(sources)).toBe(good);
    expect(asked).toEqual(['a', 'b']);
  });

  test('stops at the timeout, and names the slow source', async () => {
    const sources = [source('a', { kind: 'unknown', why: ['a failed'] }, []), source('b', new Promise(hang), [])];
    expect(await new HedgedRevocationLookup(20).firstKnownStatus(sources)).toEqual({
      kind: 'unknown',
      why: ['a failed', '"b" is too slow'],
    });
  });
});

test('a source is not queried twice when the hedge delay of a failed source ends', async () => {
  jest.useFakeTimers();
  try {
    const slow = jest.fn(() => new Promise((resolve) => setTimeout(resolve, 5000, { kind: 'good' })));
    const attempts = [
      { url: 'first', run: async () => ({ kind: 'unknown', why: [] }) },
      { url: 'second', run: slow },
    ];
    const status = new HedgedRevocationLookup(10_000).firstKnownStatus(attempts);
    await jest.advanceTimersByTimeAsync(6000);
    expect([await status, slow.mock.calls.length]).toEqual([{ kind: 'good' }, 1]);
  } finally {
    jest.useRealTimers();
  }
});
