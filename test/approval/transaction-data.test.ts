import { hash } from 'node:crypto';
import { Openid4vpVerifier } from '@openid4vc/openid4vp';
import { encodeTransactionData, transactionDataMatchesApprovals } from '../../src/approval/binding.js';
import { openLink } from '../interop/outside-wallet.js';
import { attemptApproval, fetchReceipt, finish, follow, hashesFor, MARKET, OFFER, push } from '../support/approval.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { attempt } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { linkOn } from '../support/page.js';
import { decode } from '../support/wallet.js';

const DRAFT = { ...MARKET, client_id: 'draft', wallet: { profiles: ['draft'] } };
const gateway = gatewayFor(() => testGateway({ clients: [MARKET, DRAFT], wallet: { transactionData: true } }));

const sdJwt = () => mandate({ format: 'dc+sd-jwt' });
const details = [OFFER, { ...OFFER, title: 'Café €' }];

test('@openid4vc/openid4vp reads the details as a wallet, and as a verifier accepts the hashes that we accept', async () => {
  const login = await follow(gateway, await push(gateway, { details }));
  const answer = await openLink(linkOn(login.page.text), await sdJwt());
  const { transactionData, authorizationRequestPayload: request } = answer.resolved;
  expect(transactionData.map((entry) => entry.transactionData)).toEqual(
    details.map((approval) => ({ ...approval, credential_ids: ['lear_sd_jwt'] })),
  );
  expect(request.dcql_query.credentials).toContainEqual(
    expect.objectContaining({ id: 'lear_sd_jwt', format: 'dc+sd-jwt' }),
  );

  const receipt = await fetchReceipt(gateway, await finish(gateway, { ...login, answer }));
  const binding = decode(decode(receipt.text).claims.presentation.split('~').at(-1)).claims;
  const verifier = new Openid4vpVerifier({ callbacks: { hash: (data) => hash('sha256', data, 'buffer') } });
  const matched = await verifier.verifyTransactionData({
    transactionData: request.transaction_data,
    credentials: { lear_sd_jwt: [binding] },
  });
  expect(matched).toHaveLength(2);
});

const hashed = (change) => (request) => ({
  transaction_data_hashes: change(hashesFor(request).transaction_data_hashes),
});

test.each([
  ['no hashes', () => ({}), 'has no transaction_data_hashes'],
  ['one of two', hashed((all) => all.slice(1)), 'not those'],
  ['one more', hashed((all) => [...all, hash('sha256', 'more', 'base64url')]), 'not those'],
  ['text for a list', hashed(String), 'not those'],
  [
    'hashes of the decoded data',
    (r) => hashesFor({ transaction_data: r.transaction_data.map((each) => Buffer.from(each, 'base64url')) }),
    'not those',
  ],
  ['another algorithm', (request) => ({ ...hashesFor(request), transaction_data_hashes_alg: 'sha-512' }), 'not those'],
])('a key-binding JWT with %s is refused', async (_, claims, words) => {
  const { answer } = await attemptApproval(gateway, { details, mandate: await sdJwt(), claims });
  expect(answer.json).toMatchObject({ reason: 'nonce_mismatch', error_description: expect.stringContaining(words) });
});

test('hashes that were not asked for are refused, or the holder could spoil the receipt with them', async () => {
  const login = async (hashes) =>
    attempt(gateway, {
      client: MARKET,
      parameters: { scope: 'openid receipt' },
      mandate: await sdJwt(),
      claims: { transaction_data_hashes: hashes },
    });
  expect((await login(['stray'])).answer.json.reason).toBe('nonce_mismatch');
  expect((await login([])).answer.status).toBe(200);
});

test('the hashes may come in any order, and name their algorithm', async () => {
  const claims = (request) => ({
    ...hashed((all) => all.toReversed())(request),
    transaction_data_hashes_alg: 'sha-256',
  });
  expect((await attemptApproval(gateway, { details, mandate: await sdJwt(), claims })).answer.status).toBe(200);
});

test('a jwt_vc_json mandate approves by the nonce alone, and only an SD-JWT request for an approval has the data', async () => {
  expect((await attemptApproval(gateway)).answer.status).toBe(200);
  for (const { request, answer } of [
    await attemptApproval(gateway, { client: DRAFT }),
    await attempt(gateway, { client: MARKET }),
  ]) {
    expect([answer.status, request.transaction_data]).toEqual([200, undefined]);
  }
});

test('transaction_data names its credential by text', () => {
  const fits = (id) => transactionDataMatchesApprovals(encodeTransactionData([OFFER], id), [OFFER]);
  expect([fits('query'), fits(1)]).toEqual([true, false]);
});
