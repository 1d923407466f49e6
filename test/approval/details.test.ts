import fc from 'fast-check';
import { computeBoundNonce } from '../../src/approval/binding.js';
import { toCanonicalJson } from '../../src/approval/canonical-json.js';
import { parseAuthorizationDetails } from '../../src/approval/details.js';
import { MARKET, OFFER, push } from '../support/approval.js';
import { expectError, SPA } from '../support/clients.js';
import { fuzz } from '../support/fuzz.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { begin, callbackOf } from '../support/login.js';

const PUBLIC = { ...SPA, approvals: true };
const gateway = gatewayFor(() => testGateway({ clients: [SHOP, MARKET, PUBLIC] }));

const expectInvalid = (answer, words) => expectError(answer, 400, 'invalid_authorization_details', words);
const offer = (changes) => [{ ...OFFER, ...changes }];
const many = (length, item) => Array.from({ length }, () => item);

test('details are taken only from a client that may approve, authenticates and pushes them', async () => {
  expectInvalid(await push(gateway, { client: SHOP, details: [OFFER] }), 'approvals: true');
  expectInvalid(await push(gateway, { client: PUBLIC, details: [OFFER] }), 'authenticates');
  const { page } = await begin(gateway, {
    client: MARKET,
    parameters: { authorization_details: JSON.stringify([OFFER]) },
  });
  expect(callbackOf(page)).toMatchObject({ error: 'invalid_authorization_details', state: 'the-state' });
});

test.each([
  ['no list', OFFER, 'expected array'],
  ['an empty list', [], 'Too small'],
  ['another type beside it', [OFFER, { type: 'payment_initiation' }], '[1].type'],
  ['an unknown member', offer({ actions: ['pay'] }), 'actions'],
  ['an unknown member of a field', offer({ fields: [{ label: 'a', value: 'b', hidden: 'c' }] }), 'hidden'],
  ['no power', offer({ power: undefined }), '[0].power'],
  ['no action', offer({ power: { function: 'ProductOffering', action: [] } }), '[0].power.action'],
  ['a blank title', offer({ title: ' ' }), 'blank'],
  ['a long title', offer({ title: 'x'.repeat(201) }), '[0].title'],
  ['a number for a value', offer({ fields: [{ label: 'Price', value: 1 }] }), 'fields[0].value'],
  ['half a surrogate pair', offer({ title: '\ud800' }), 'Unicode'],
  ['a digest in base64', offer({ documents: [{ name: 'a', sha256: 'A'.repeat(43) }] }), 'hex'],
  ['41 fields', offer({ fields: many(41, { label: 'a', value: 'b' }) }), '[0].fields'],
  ['nine approvals', many(9, OFFER), 'Too big'],
  ['over 4 KB in all', offer({ fields: many(2, { label: 'a', value: 'é'.repeat(1100) }) }), '4096 bytes'],
])('details with %s are refused', async (_, details, words) => expectInvalid(await push(gateway, { details }), words));

test.each([['{'], ['null'], ['['.repeat(40) + ']'.repeat(40)], [['[]', '[]']]])(
  'the parameter %j is refused',
  async (given) => {
    expectInvalid(await push(gateway, { parameters: { authorization_details: given } }), 'authorization_details');
  },
);

test('any JSON is either taken unchanged or refused as invalid details', () => {
  const changed = fc.dictionary(fc.constantFrom(...Object.keys(OFFER), 'x'), fc.jsonValue(), { maxKeys: 2 }).map(offer);
  const outcomeOf = (details) => {
    try {
      return toCanonicalJson(parseAuthorizationDetails(JSON.stringify(details))) === toCanonicalJson(details);
    } catch (error) {
      return error.code === 'invalid_authorization_details';
    }
  };
  fc.assert(fc.property(fc.oneof(fc.jsonValue(), changed), outcomeOf), fuzz(500));
});

test('canonical JSON orders members by UTF-16 code units, and reads back as the same value', () => {
  expect(toCanonicalJson({ '\ufb33': 1, '😀': 2, b: [{ d: null, c: 'é\n' }], 10: 3, 9: 4 })).toBe(
    '{"10":3,"9":4,"b":[{"c":"é\\n","d":null}],"😀":2,"\ufb33":1}',
  );
  const same = (value) => expect(JSON.parse(toCanonicalJson(value))).toEqual(JSON.parse(JSON.stringify(value)));
  fc.assert(fc.property(fc.jsonValue(), same), fuzz(300));
});

test('text cannot move from one part of an act to another under the same nonce', () => {
  const act = (client_id, title) => ({ client_id, authorization_details: offer({ title }) });
  const differs = (a, b, c) => computeBoundNonce(act(a + b, c)) !== computeBoundNonce(act(a, b + c));
  fc.assert(fc.property(fc.string(), fc.string({ minLength: 1 }), fc.string(), differs), fuzz(200));
});
