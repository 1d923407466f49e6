// Receipts that were changed and sealed again, most with the gateway's own key.
import fc from 'fast-check';
import { MAX_RECEIPT_BYTES } from '../../src/receipt/format.js';
import { computeBoundNonce, encodeTransactionData } from '../../src/approval/binding.js';
import { createRootCa, issueSealCertificate } from '../../src/issuing/certificates.js';
import { fetchReceipt, hashesFor, MARKET, OFFER } from '../support/approval.js';
import { fuzz } from '../support/fuzz.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { logIn } from '../support/login.js';
import { mandate, statusServer } from '../support/mandates.js';
import { decode, newHolder, presentation, seconds } from '../support/wallet.js';
import { checkOf, failureOf, checkReceiptFrom, keyOf, receiptOf, resigned } from './support.js';

const gateway = gatewayFor(() => testGateway({ clients: [MARKET], wallet: { transactionData: true } }));
const stranger = newHolder();
let receipt, held, key;

beforeAll(async () => {
  [held, key] = [await mandate(), keyOf(gateway)];
  receipt = await receiptOf(gateway, { mandate: held });
});

const verifyChanged = (change, from = receipt) => checkReceiptFrom(gateway, resigned(from, change, key));
const later = (time, minutes) => new Date(Date.parse(time) + minutes * 60_000).toISOString();

/** What a dishonest gateway can get, by asking a wallet for any nonce that it likes. */
function staged(payload, { presented = held, request = {}, claims, signer = key } = {}) {
  const asking = (own) =>
    Object.assign(own, { nonce: computeBoundNonce(payload), transaction_data: undefined }, request);
  payload.request = resigned(payload.request, asking, signer);
  payload.presentation = presentation(decode(payload.request).claims, presented, { claims });
}

test('sealing it again changes nothing, and neither does staging it honestly', async () => {
  expect(failureOf(await verifyChanged(() => undefined))).toBe('valid');
  expect(failureOf(await verifyChanged(staged))).toBe('valid');
});

test('it is valid only under a key that the checker names', async () => {
  for (const sealedBy of [[], [stranger.did]]) {
    expect(failureOf(await checkReceiptFrom(gateway, receipt, { sealedBy }))).toBe('seal: seal_untrusted');
  }
  expect(
    failureOf(
      await checkReceiptFrom(
        gateway,
        resigned(receipt, () => undefined, stranger),
      ),
    ),
  ).toBe('seal: signature_invalid');
});

test('another verifier cannot take it over, even one whose key is named', async () => {
  const takenOver = (change) =>
    checkReceiptFrom(gateway, resigned(receipt, change, stranger, { kid: stranger.did }), {
      sealedBy: [stranger.did, key.did],
    });
  expect(failureOf(await takenOver(() => undefined))).toBe('seal: audience_mismatch');
  expect(failureOf(await takenOver((payload) => (payload.sealed_by = stranger.did)))).toBe('binding: nonce_mismatch');
});

test.each([
  ['a price', (p) => (p.authorization_details[0].fields[0].value = '1 EUR')],
  ['the title', (p) => (p.authorization_details[0].title += ' ')],
  ['a digest', (p) => (p.authorization_details[0].documents[0].sha256 = '0'.repeat(64))],
  ['the power', (p) => (p.authorization_details[0].power.action = 'Update')],
  ['one more approval', (p) => p.authorization_details.push(OFFER)],
  ['no details', (p) => delete p.authorization_details],
  ['the client', (p) => (p.client_id = 'other')],
  ["the client's name", (p) => (p.client_name = 'Other')],
  ['the issuer', (p) => (p.iss = 'https://other.test')],
  ['the salt', (p) => (p.salt += 'A')],
  ["the request's end", (p) => (p.answer_by = later(p.answer_by, 1))],
])("the holder's signature does not cover %s", async (_, change) => {
  const verdict = await verifyChanged(change);
  expect(failureOf(verdict)).toBe('binding: nonce_mismatch');
  expect(Object.keys(verdict)).toEqual(['valid', 'reason', 'message', 'fix', 'checks']);
});

test('a plain login does not become an approval', async () => {
  const login = await fetchReceipt(
    gateway,
    await logIn(gateway, { client: MARKET, parameters: { scope: 'openid receipt' } }),
  );
  expect(failureOf(await verifyChanged((p) => (p.authorization_details = [OFFER]), login.text))).toBe(
    'binding: nonce_mismatch',
  );
});

const other = `decentralized_identifier:${stranger.did}`;
const needing = (action) => [{ ...OFFER, power: { ...OFFER.power, action } }];

test.each([
  ['a later version', (p) => (p.version = 2), 'seal: unsupported'],
  ['an unknown member among the details', (p) => (p.authorization_details[0].price = '1'), 'seal: malformed'],
  ['no presentation', (p) => delete p.presentation, 'seal: malformed'],
  ['an earlier time', (p) => (p.at = later(p.at, -12)), 'moment: nonce_mismatch'],
  ['a later time', (p) => (p.at = later(p.at, 7)), 'moment: nonce_mismatch'],
  ["a time that is not the wallet's", (p) => staged(p, { claims: { iat: seconds() + 700 } }), 'moment: malformed'],
  ["a stranger's signature on the request", (p) => staged(p, { signer: stranger }), 'request: signature_invalid'],
  [
    'a request with another nonce',
    (p) => (p.request = resigned(p.request, (r) => (r.nonce = 'n'), key)),
    'request: nonce_mismatch',
  ],
  [
    "another verifier's request",
    (p) => staged(p, { request: { client_id: other }, signer: stranger }),
    'request: audience_mismatch',
  ],
  ['a proof for another verifier', (p) => staged(p, { claims: { aud: other } }), 'verifier: audience_mismatch'],
  [
    'a proof for another origin',
    (p) => staged(p, { claims: { aud: 'origin:https://other.test' } }),
    'verifier: audience_mismatch',
  ],
  ['a proof by another key', (p) => staged(p, { presented: { ...held, holder: stranger } }), 'proof: holder_mismatch'],
  [
    "a forged proof in the holder's name",
    (p) => (p.presentation = resigned(p.presentation, () => undefined, stranger)),
    'proof: signature_invalid',
  ],
  [
    'a power that the mandate lacks',
    (p) => staged(Object.assign(p, { authorization_details: needing('Delete') })),
    'power: insufficient_power',
  ],
])('a receipt with %s is refused', async (_, change, failure) =>
  expect(failureOf(await verifyChanged(change))).toBe(failure),
);

test('a proof without a date of its own is said to leave the date to the gateway', async () => {
  const undated = await verifyChanged((p) => staged(p, { claims: { iat: undefined } }));
  const results = [undated, await verifyChanged(staged)].map((verdict) => checkOf(verdict, 'moment').result);
  expect(results).toEqual(['warning', 'passed']);
});

test("a time that the gateway moved within the request stands beside the wallet's own date", async () => {
  const dated = new Date(decode(decode(receipt).claims.presentation).claims.iat * 1000).toISOString();
  expect(checkOf(await verifyChanged((p) => (p.at = later(p.at, 2))), 'moment').detail).toContain(dated);
});

test('the power is named with the domain that it was needed in', async () => {
  const authorization_details = [{ ...OFFER, power: { ...OFFER.power, domain: 'DOME' } }];
  const verdict = await verifyChanged((p) => staged(Object.assign(p, { authorization_details })));
  expect(checkOf(verdict, 'power').detail).toContain('"ProductOffering: Create" in "DOME"');
});

test("the receipt's own anchors and settings vouch for nothing", async () => {
  const root = await createRootCa();
  const signer = await issueSealCertificate(root, { noRevAvail: true });
  const presented = await mandate({ signer });
  const verdict = await verifyChanged((p) => {
    staged(p, { presented });
    p.paths = [{ certificates: [signer.x5c[0], root.x5c[0]] }];
    p.trust.anchors = [root.pem];
  });
  expect(failureOf(verdict)).toBe('certificate: certificate_untrusted');
  expect(failureOf(await checkReceiptFrom(gateway, receipt, { trust: { anchors: [] } }))).toBe(
    'certificate: certificate_untrusted',
  );
});

test('an SD-JWT inside a JWT presentation is refused, as at the gateway', async () => {
  const { credential } = await mandate({ format: 'dc+sd-jwt', holder: held.holder });
  const wrap = (p) =>
    (p.presentation = resigned(p.presentation, ({ vp }) => (vp.verifiableCredential = [credential]), held.holder));
  expect(failureOf(await verifyChanged(wrap))).toBe('proof: malformed');
});

test('the wallet counts as having shown the details only if it signed those very details', async () => {
  const presented = await mandate({ format: 'dc+sd-jwt' });
  const shown = await receiptOf(gateway, { mandate: presented, claims: hashesFor });
  expect(await checkReceiptFrom(gateway, shown)).toMatchObject({ valid: true, shownBy: 'wallet' });
  const unshown = await checkReceiptFrom(gateway, receipt);
  expect([unshown.shownBy, checkOf(unshown, 'shown').result]).toEqual(['page', 'warning']);

  const sending = (details) => ({ transaction_data: encodeTransactionData(details, 'lear_sd_jwt') });
  const [cheap, real] = [sending([{ ...OFFER, title: 'A free trial' }]), sending([OFFER])];
  const text = Buffer.from(real.transaction_data[0], 'base64url').toString();
  const doubled = { transaction_data: [Buffer.from(`{"title":"A free trial",${text.slice(1)}`).toString('base64url')] };
  for (const [request, claims] of [
    [doubled, hashesFor(doubled)],
    [cheap, hashesFor(cheap)],
    [real, hashesFor(cheap)],
    [{}, hashesFor(cheap)],
    [real, {}],
  ]) {
    expect(failureOf(await verifyChanged((p) => staged(p, { presented, request, claims }), shown))).toBe(
      'shown: nonce_mismatch',
    );
  }
});

test('whatever one value is changed to, the receipt is refused or says exactly the same', async () => {
  const pathsIn = (value, path = []) => [
    path,
    ...(typeof value === 'object'
      ? Object.entries(value).flatMap(([name, each]) => pathsIn(each, [...path, name]))
      : []),
  ];
  const genuine = await checkReceiptFrom(gateway, receipt);
  const paths = pathsIn(decode(receipt).claims).slice(1);
  const values = fc.oneof(fc.constantFrom(undefined, 'AAAA', 'a.b.c', 'urn:x'), fc.jsonValue({ maxDepth: 1 }));
  const unharmed = fc.asyncProperty(fc.constantFrom(...paths), values, async (path, value) => {
    const verdict = await verifyChanged(
      (p) => (path.slice(0, -1).reduce((at, name) => at[name], p)[path.at(-1)] = value),
    );
    if (verdict.valid) expect(verdict).toEqual(genuine);
  });
  await fc.assert(unharmed, fuzz(300));
});

describe('the receipt of a credential with a status list', () => {
  const status = gatewayFor(statusServer);
  let receipt;
  beforeAll(async () => void (receipt = await receiptOf(gateway, { mandate: await status.mandate() })));

  const changed = (change, header) => resigned(receipt, change, keyOf(gateway), header);

  test.each([
    ['another typ', () => changed(() => undefined, { typ: 'at+jwt' }), 'malformed', 'This is no receipt'],
    ['more than 8 MB', () => receipt + ' '.repeat(MAX_RECEIPT_BYTES), 'too_large', 'is over 8192 KB'],
    ['no status list', () => changed((claims) => (claims.sources = [])), 'status_unavailable', 'does not hold it'],
  ])('is refused with %s', async (_, make, reason, words) => {
    expect(await checkReceiptFrom(gateway, make())).toMatchObject({ reason, message: expect.stringContaining(words) });
  });

  test('a file that was not approved is refused', async () => {
    const documents = [{ name: 'terms.txt', content: Buffer.from('Other terms.') }];
    expect(await checkReceiptFrom(gateway, receipt, { documents })).toMatchObject({ reason: 'document_mismatch' });
  });

  test.each([
    ['bitstring', { valid: true }],
    ['token', { reason: 'status_unavailable' }],
  ])('a list that was left out as a %s stands in only for an entry of that format', async (format, expected) => {
    const omittedEvidence = ({ kind, url }) => ({ kind, url, format, sha256: '0'.repeat(64), bytes: 1_000_000 });
    const edited = changed((claims) => {
      claims.sources = claims.sources.map((source) =>
        source.kind === 'status-list' ? omittedEvidence(source) : source,
      );
    });
    expect(await checkReceiptFrom(gateway, edited)).toMatchObject(expected);
  });
});
