// Rare receipts, each of which one condition alone decides.
import { matchesTransactionData, encodeTransactionData } from '../../src/approval/binding.js';
import { MAX_RECEIPT_BYTES } from '../../src/receipt/format.js';
import { MARKET, OFFER } from '../support/approval.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { statusServer } from '../support/mandates.js';
import { judge, keyOf, receiptOf, resigned } from './support.js';

const gateway = gatewayFor(() => testGateway({ clients: [MARKET] }));
const status = gatewayFor(statusServer);
let receipt;
beforeAll(async () => void (receipt = await receiptOf(gateway, { mandate: await status.mandate() })));

const changed = (change, header) => resigned(receipt, change, keyOf(gateway), header);

test.each([
  ['another typ', () => changed(() => undefined, { typ: 'at+jwt' }), 'malformed', 'This is no receipt'],
  ['more than 8 MB', () => receipt + ' '.repeat(MAX_RECEIPT_BYTES), 'too_large', 'is over 8192 KB'],
  ['no status list', () => changed((claims) => (claims.sources = [])), 'status_unavailable', 'does not hold it'],
])('a receipt with %s is refused', async (_, make, reason, words) => {
  expect(await judge(gateway, make())).toMatchObject({ reason, message: expect.stringContaining(words) });
});

test('a file that was not approved is refused', async () => {
  const documents = [{ name: 'terms.txt', content: Buffer.from('Other terms.') }];
  expect(await judge(gateway, receipt, { documents })).toMatchObject({ reason: 'document_mismatch' });
});

test('transaction_data names its credential by text', () => {
  const fits = (id) => matchesTransactionData(encodeTransactionData([OFFER], id), [OFFER]);
  expect([fits('query'), fits(1)]).toEqual([true, false]);
});

test.each([
  ['bitstring', { valid: true }],
  ['token', { reason: 'status_unavailable' }],
])('a list that was left out as a %s stands in only for an entry of that format', async (format, expected) => {
  const omittedEvidence = ({ kind, url }) => ({ kind, url, format, sha256: '0'.repeat(64), bytes: 1_000_000 });
  const edited = changed((claims) => {
    claims.sources = claims.sources.map((source) => (source.kind === 'status-list' ? omittedEvidence(source) : source));
  });
  expect(await judge(gateway, edited)).toMatchObject(expected);
});
