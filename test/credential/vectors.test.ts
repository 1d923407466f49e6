// Data that this project's own encoders had no hand in.
import { deflateSync } from 'node:zlib';
import { readFileSync } from 'node:fs';
import { inflateStatusBits, readStatusValue } from '../../src/credential/status/bits.js';
import { readTokenStatusList } from '../../src/credential/status/formats.js';
import { parseJws } from '../../src/jws/compact.js';
import { describeWith, shared } from '../support/needs.js';
import { verifierWith, warningsOf } from './support.js';

const read = (...path) => readFileSync(shared(...path), 'utf8');

function nonZeroIn(encoded, entries, size) {
  const bits = inflateStatusBits(encoded);
  const found = {};
  for (let index = 0; index < entries; index++) {
    const value = readStatusValue(bits, index, size);
    if (value !== 0) found[index] = value;
  }
  expect(() => readStatusValue(bits, entries, size)).toThrow(`it has ${entries} entries`);
  return found;
}

describeWith({ data: ['status-lists'] }, "the standards' status lists", () => {
  test.each(JSON.parse(read('status-lists', 'token-status-list.json')))(
    'IETF $name',
    ({ lst, entries, bits, nonZero }) => {
      expect(nonZeroIn(lst, entries, bits)).toEqual(nonZero);
    },
  );

  test.each(JSON.parse(read('status-lists', 'bitstring-status-list.json')))(
    'W3C $name',
    ({ encodedList, entries, setBits }) => {
      expect(Object.keys(nonZeroIn(encodedList, entries, 1)).map(Number)).toEqual(setBits);
    },
  );

  test("the IETF draft's token", () => {
    const jws = parseJws(read('status-lists', 'token-status-list-example.jwt').trim(), 'The list');
    const list = readTokenStatusList(jws, jws.payload.sub);
    expect([list.size, list.ttlMs, list.bits.bytes.toString('hex')]).toEqual([1, 43_200_000, 'b9a3']);
  });
});

describeWith({ data: ['jades'] }, 'JAdES signatures made by DSS', () => {
  const samples = JSON.parse(read('jades', 'index.json'));

  test.each(samples)('$file', async ({ file, anchor, signingTime, leafNotBefore }) => {
    const trust = { anchors: [shared('jades', anchor)], revocation: 'off' };
    const at = new Date(signingTime ?? Date.parse(leafNotBefore) + 1000);
    const verdict = await (await verifierWith(trust, { offline: true })).verify(read('jades', file), { at });
    const failed = verdict.checks.at(-1).name;
    // Their payloads are no credentials, so a good one gets as far as being read.
    const expected = /crit.*header|empty-crit|\.json$/.test(file)
      ? ['signature', 'malformed']
      : ['reading', 'unsupported'];
    expect([failed, verdict.reason]).toEqual(expected);
    expect(warningsOf(verdict)).toEqual(/no-signing-time|iat-and-sigt/.test(file) ? ['signing-time'] : []);
  });
});

describe('a status list token', () => {
  const sub = 'https://issuer.test/status';
  const read = (list) =>
    readTokenStatusList({ header: { typ: 'statuslist+jwt' }, payload: { sub, status_list: list } }, sub);
  const lst = deflateSync(Buffer.alloc(1)).toString('base64url');

  test.each([1, 2, 4, 8])('may have entries of %d bits', (bits) => expect(read({ bits, lst }).size).toBe(bits));
  test('needs text for its bits', () => expect(() => read({ bits: 1, lst: 12 })).toThrow('are not base64url'));
});
