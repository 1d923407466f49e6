// Lists that are too large for the main thread. bench/stalls/cases/status.js measures that they stall nobody.
import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { INPUT_LIMITS } from '../../src/common/limits.js';
import { StatusListReader } from '../../src/credential/status/reader.js';
import { signJws } from '../../src/jws/compact.js';
import { issueSealCertificate } from '../../src/issuing/certificates.js';
import { mandate, pki } from '../support/mandates.js';
import { startServer } from '../support/servers.js';
import { outcomeOf, verifierWith } from './support.js';

let body, server;
beforeAll(async () => (server = await startServer((_req, res) => res.end(body))));
afterAll(() => server.close());

function listOf(bytes, { x5c, privateKey }) {
  const credentialSubject = { statusPurpose: 'revocation', encodedList: gzipSync(bytes).toString('base64url') };
  return signJws({ x5c }, { credentialSubject }, privateKey);
}

async function verdicts(indexes, { type = 'BitstringStatusListEntry', path = () => 'list' } = {}) {
  const verifier = await verifierWith();
  const issued = indexes.map((index, position) => {
    const entry = { type, statusListIndex: String(index), statusListCredential: `${server.url}/${path(position)}` };
    return mandate({ status: { credentialStatus: entry } });
  });
  return Promise.all((await Promise.all(issued)).map((each) => verifier.verify(each)));
}

test.each([
  ['inflates to the limit', () => Buffer.alloc(INPUT_LIMITS.inflatedStatusBytes)],
  ['does not compress', () => randomBytes(1_000_000)],
])('the last bit of a list that %s revokes, and not the one before', async (_, make) => {
  const bytes = make();
  bytes[bytes.length - 1] = 1;
  body = listOf(bytes, (await pki()).seal);
  const last = bytes.length * 8 - 1;
  expect((await verdicts([last - 1, last])).map(outcomeOf)).toEqual(['valid', 'credential_revoked']);
});

test('more lists at once than the cache holds are all read', async () => {
  body = listOf(Buffer.alloc(INPUT_LIMITS.inflatedStatusBytes, 0x40), (await pki()).seal);
  const found = await verdicts([0, 1, 0, 1, 0, 1], { path: (position) => position });
  expect(found.map(outcomeOf)).toEqual(Array(3).fill(['valid', 'credential_revoked']).flat());
});

test.each([
  [
    'a changed signature',
    async () => (await pki()).seal,
    (list) => list.replace(/.{20}$/, 'A'.repeat(20)),
    /signature/,
  ],
  ['an untrusted signer', () => issueSealCertificate(undefined), (list) => list, /no path to a trusted CA|self-signed/],
])('a large list with %s is not used', async (_, signer, spoil, words) => {
  body = spoil(listOf(randomBytes(100_000).fill(0, 0, 1), await signer()));
  expect(await verdicts([0])).toMatchObject([{ reason: 'status_unavailable', message: expect.stringMatching(words) }]);
});

test('a large plain list revokes whole nonces only', async () => {
  const nonces = [...Array.from({ length: 30_000 }, (_, index) => `n-${index}`), 'a"\n"b'];
  body = JSON.stringify(nonces.map((nonce) => ({ nonce })));
  const found = await verdicts(['n-29999', 'a"\n"b', 'n-', '29999', 'a', 'b'], { type: 'PlainListEntity' });
  expect(found.map(outcomeOf)).toEqual(['credential_revoked', 'credential_revoked', ...Array(4).fill('valid')]);
});

test('the lists that wait for the worker have a budget, and small ones do not wait', async () => {
  const reader = new StatusListReader();
  const read = (size) => reader.read({ format: 'plain', url: server.url, body: Buffer.from('[]'.padEnd(size)) });
  const queued = Array.from({ length: INPUT_LIMITS.waitingStatusBytes / INPUT_LIMITS.documentBytes }, () =>
    read(INPUT_LIMITS.documentBytes),
  );
  await expect(read(INPUT_LIMITS.documentBytes)).rejects.toThrow('too many large lists');
  expect(await Promise.race([read(2).then(() => 'small'), queued.at(-1)])).toBe('small');
  await Promise.all(queued);
  await expect(read(INPUT_LIMITS.documentBytes)).resolves.toBeDefined();
});
