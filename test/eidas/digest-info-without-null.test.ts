import { constants, hash, privateEncrypt } from 'node:crypto';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { verifyPkcs1WithoutNullParameter } from '../../src/eidas/lists/digest-info-without-null.js';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { describeWith, shared } from '../support/needs.js';
import { temporaryFolder } from '../support/servers.js';
import { loaded, reportOf } from './support.js';

const { privateKey, publicKey } = createKeyPair('rsa', { modulusLength: 2048 });
const DATA = Buffer.from('list');
const INFO = `302f300b06096086480165030402010420${hash('sha256', DATA)}`;
const padded = (tail) => `0001${'ff'.repeat(253 - tail.length / 2)}00${tail}`;

test.each([
  ['the exact block', padded(INFO), true],
  ['bytes after the digest', padded(`${INFO}00`), false],
  ['other padding', padded(INFO).replace('ffff', 'fffe'), false],
  [
    'bytes in place of the parameter',
    padded(INFO.replace('302f300b', '3031300d').replace('02010420', '020104000420')),
    false,
  ],
  ['the digest of other data', padded(INFO.slice(0, -64) + hash('sha256', 'other')), false],
])('a DigestInfo without NULL: %s', (_name, block, expected) => {
  const signature = privateEncrypt({ key: privateKey, padding: constants.RSA_NO_PADDING }, Buffer.from(block, 'hex'));
  expect(verifyPkcs1WithoutNullParameter('sha256', DATA, publicKey, signature)).toBe(expected);
});

describeWith({ data: ['field', 'trusted-lists'] }, "Romania's list number 78", () => {
  test('is accepted', async () => {
    const folder = temporaryFolder();
    cpSync(shared('field', 'RO-78.xml'), join(folder.path, 'RO.xml'));
    cpSync(shared('trusted-lists', 'other', 'EU-385-last-v5.xml'), join(folder.path, 'EU.xml'));
    const signers = shared('trusted-lists', 'signers', 'after-pivot-378.pem');
    const trust = await loaded(
      { directory: folder.path, signers, countries: ['RO'] },
      { now: () => Date.parse('2026-04-20') },
    );
    folder.remove();
    expect(reportOf(trust, 'RO')).toMatchObject({ state: 'ok', sequence: 78 });
  });
});
