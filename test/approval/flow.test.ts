import { LANGUAGES } from '../../src/pages/language.js';
import { TEXTS } from '../../src/pages/text/index.js';
import { issueSealCertificate } from '../../src/issuing/certificates.js';
import { approve, attemptApproval, follow, MARKET, OFFER, push } from '../support/approval.js';
import { expectError } from '../support/clients.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { asClient, begin, callbackOf, comeBack, exchange, logIn, refresh, requestOf } from '../support/login.js';
import { mandate, pki } from '../support/mandates.js';
import { linkOn, unescape } from '../support/page.js';
import { decode, parametersFor, post, presentation } from '../support/wallet.js';

const MEMBERS = { ...MARKET, client_id: 'members', subject: 'member' };
const PORTS = { ...MARKET, client_id: 'ports', domains: ['ports'] };
const GROUPED = { ...MARKET, client_id: 'grouped', signOnGroup: 'portals' };
const gateway = gatewayFor(() => testGateway({ clients: [MARKET, MEMBERS, PORTS, GROUPED] }));

const reasonOf = async (options) => (await attemptApproval(gateway, options)).answer.json.reason;
const introspected = async (token) => (await asClient(gateway, '/oidc/introspect', { token }, MARKET)).json;

async function detailsIn(tokens) {
  const holders = [tokens, decode(tokens.access_token).claims, decode(tokens.id_token).claims];
  return [...holders, await introspected(tokens.access_token)].map((each) => each.authorization_details);
}

test("the approval's own tokens carry the details; refreshed ones do not", async () => {
  const { tokens } = await approve(gateway);
  expect(await detailsIn(tokens)).toEqual(Array(4).fill([OFFER]));

  const asking = await refresh(gateway, tokens.refresh_token, MARKET, {
    authorization_details: JSON.stringify([OFFER]),
  });
  expectError(asking, 400, 'invalid_authorization_details', 'own code');
  const none = Array(4).fill(undefined);
  expect(await detailsIn((await refresh(gateway, tokens.refresh_token, MARKET)).json)).toEqual(none);
});

test('the token request may repeat the details, and not change them', async () => {
  const attempt = await attemptApproval(gateway);
  const login = { ...attempt, ...(await comeBack(attempt, attempt.answer)) };
  const naming = (details) => exchange(gateway, login, { authorization_details: JSON.stringify(details) });
  expectError(await naming([{ ...OFFER, title: 'Other' }]), 400, 'invalid_authorization_details', 'not what');
  expect((await naming([OFFER])).json.authorization_details).toEqual([OFFER]);
});

test.each([
  ['a direction mark', '1\u200f 2\u061c 3', '1\ufffd 2\ufffd 3'],
  ['an invisible character', '12\u200b000\u{e0041}', '12\ufffd000\ufffd'],
  ['many blank lines', `one${'\r\n \u00a0'.repeat(20)}and a fee`, 'one\n\nand a fee'],
  ['many fixed spaces', `one${'\u00a0'.repeat(80)}and a fee`, 'one and a fee'],
  ['a pile of accents', `Z${'\u0301'.repeat(80)}`, `Z${'\u0301'.repeat(6)}\ufffd`],
  ['a joiner or one line break', 'a\u200cb\nc', 'a\u200cb\nc'],
])('the page leaves nothing hidden or reordered by %s, and the tokens keep the text', async (_, text, shown) => {
  const documents = [{ ...OFFER.documents[0], name: text }];
  const details = [{ ...OFFER, title: text, fields: [{ label: text, value: text }], documents }];
  const { page, tokens } = await approve(gateway, { details });
  expect(page.text.split(`<bdi>${shown}</bdi>`)).toHaveLength(5);
  expect(tokens.authorization_details).toEqual(details);
});

test.each(LANGUAGES)('the page shows the details as text, and the power, in %s', async (language) => {
  const hostile = '<img src=x onerror="alert(1)">';
  const details = [{ ...OFFER, title: hostile, fields: [{ label: hostile, value: '1\u202e000' }] }, OFFER];
  const { page } = await follow(gateway, await push(gateway, { details, parameters: { ui_locales: language } }));
  expect(page.text).not.toMatch(/<img src=x|\u202e/);
  const { approval, asks } = TEXTS[language];
  const words = [
    approval.title('Market'),
    approval.documents,
    asks.shares.receipt,
    asks.power,
    'ProductOffering',
    'Create',
  ];
  for (const each of [...words, hostile, '12000 EUR a year', 'terms.txt', OFFER.documents[0].sha256]) {
    expect(unescape(page.text)).toContain(each);
  }
});

test.each([
  ['an approval', { details: [OFFER] }],
  ['the scope receipt', { parameters: { scope: 'openid receipt' } }],
])('%s asks the wallet, whatever session exists', async (_, { details, parameters }) => {
  const { agent } = await logIn(gateway, { client: GROUPED, parameters: { scope: 'openid receipt' } });
  expect(callbackOf((await begin(gateway, { client: GROUPED, agent })).page).code).toBeDefined();
  const open = async (more) =>
    (
      await follow(gateway, await push(gateway, { client: GROUPED, details, parameters: { ...parameters, ...more } }), {
        agent,
      })
    ).page;
  expect(linkOn((await open()).text)).toBeDefined();
  expect(callbackOf(await open({ prompt: 'none' })).error).toBe('login_required');
});

test.each([
  ['the function', [{ function: 'Certification', action: 'Create' }]],
  ['the action', [{ function: 'ProductOffering', action: 'Delete' }]],
  ['one of the actions', [{ function: 'ProductOffering', action: ['Create', 'Delete'] }]],
  ['the domain', [{ ...OFFER.power, domain: 'ports' }]],
  ["the second approval's power", [OFFER.power, { function: 'ProductOffering', action: 'Delete' }]],
  ["a power in the client's domains", [OFFER.power], PORTS],
])('a mandate that lacks %s is insufficient_power', async (_, powers, client = MARKET) => {
  expect(await reasonOf({ client, details: powers.map((power) => ({ ...OFFER, power })) })).toBe('insufficient_power');
});

test.each([MARKET, MEMBERS])('a hint at $client_id admits only that user, for that company', async (client) => {
  const { tokens, mandate: own } = await logIn(gateway, { client });
  const hinted = (presented) =>
    reasonOf({ client, mandate: presented, parameters: { id_token_hint: tokens.id_token } });
  const organizationIdentifier = 'VATES-B00000025';
  const signer = await issueSealCertificate((await pki()).root, {
    noRevAvail: true,
    subject: { organizationIdentifier },
  });
  const elsewhere = await mandate({ holder: own.holder, signer, mandator: { organizationIdentifier } });

  expect(await reasonOf({ client, mandate: elsewhere })).toBeUndefined();
  expect(await hinted(elsewhere)).toBe('holder_mismatch');
  expect(await hinted(await mandate({ mandatee: { email: 'eva@goodair.example' } }))).toBe('holder_mismatch');
  expect(await hinted(own)).toBeUndefined();
});

test('a signature cannot be moved, not even to the same details asked again', async () => {
  const ask = async () => requestOf(gateway, await follow(gateway, await push(gateway, { details: [OFFER] })));
  const [first, second] = [await ask(), await ask()];
  const moved = await post(second, parametersFor(second, presentation(first, await mandate())));
  expect(moved.json.reason).toBe('nonce_mismatch');
  expect(first).not.toHaveProperty('transaction_data');
});

test('the log holds nothing of the details', () =>
  expect(JSON.stringify(gateway.logs)).not.toMatch(/offer 1042|12000/));
