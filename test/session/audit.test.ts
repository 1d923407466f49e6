import { hash } from 'node:crypto';
import { issueSealCertificate } from '../../src/issuing/certificates.js';
import { approve, attemptApproval, MARKET } from '../support/approval.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { attempt, check, logIn } from '../support/login.js';
import { COMPANY, mandate, pki, statusServer } from '../support/mandates.js';

const gate = {
  rules: [{ path: '/offers', methods: ['POST'], power: { function: 'ProductOffering', action: 'Create' } }],
};
const STAFF = { ...SHOP, client_id: 'staff', subject: 'member' };
const STRICT = { ...STAFF, client_id: 'strict', requires: { powers: [{ function: 'Nothing', action: 'Execute' }] } };
const clients = [SHOP, MARKET, STAFF, STRICT];
const gateway = gatewayFor(() => testGateway({ gate, clients, trust: { statusCacheSeconds: 1 } }));
beforeEach(() => void (gateway.logs.length = 0));
const audits = () => gateway.logs.filter(({ audit }) => audit);

const actorOf = async ({ holder }) => ({
  subject: holder.did,
  organization: COMPANY,
  credentialId: 'urn:credential',
  signer: hash('sha256', (await pki()).seal.der),
  clientId: 'shop',
});

test('a login and each gate decision leave one record, which says who acted and by what power', async () => {
  const held = await mandate({ id: 'urn:credential' });
  const { tokens, claims } = await logIn(gateway, { mandate: held });
  for (const method of ['POST', 'DELETE']) await check(gateway, tokens.access_token, method, '/offers');
  const actor = await actorOf(held);
  expect(audits()).toMatchObject([
    { audit: 'login', outcome: 'accepted', way: 'same_device', sid: claims.sid, ...actor },
    { audit: 'gate', decision: 'allowed', powerId: 'p2', ...actor },
    { audit: 'gate', decision: 'forbidden', ...actor },
  ]);
});

test('the reference on the page finds the one record of a refusal, which names no person', async () => {
  const held = await mandate({ id: 'urn:credential', validUntil: Date.now() - 600_000 });
  const { agent, page } = await attempt(gateway, { mandate: held });
  const [reference] = /[\dA-Z]{4}-[\dA-Z]{4}-[\dA-Z]{4}/.exec((await agent.open(page.url)).text);
  expect(audits()).toMatchObject([
    { outcome: 'refused', reason: 'credential_expired', reference, ...(await actorOf(held)) },
  ]);
  expect(JSON.stringify(gateway.logs)).not.toMatch(/Luis|Ejemplo|@goodair|eyJ/);
});

test('so does the reference on the page for a faulty request', async () => {
  const { text } = await gateway.send('/oidc/authorize?client_id=nobody');
  expect(gateway.logs).toMatchObject([{ error: 'unknown_client' }]);
  expect(text).toContain(gateway.logs[0].reference);
});

describe('an approval', () => {
  test('leaves one record, which is marked and holds none of its text', async () => {
    await approve(gateway);
    await attemptApproval(gateway, { mandate: await mandate({ validUntil: Date.now() - 600_000 }) });
    await logIn(gateway);
    expect(audits().map(({ audit, outcome, approval }) => [audit, outcome, approval])).toEqual([
      ['login', 'accepted', true],
      ['login', 'refused', true],
      ['login', 'accepted', undefined],
    ]);
    expect(JSON.stringify(gateway.logs)).not.toMatch(/offer 1042|12000 EUR|terms\.txt/);
  });
});

describe('a refusal under subject: member', () => {
  test("has the tokens' subject once the signer's authority is verified", async () => {
    const status = await statusServer();
    const held = await status.mandate();
    const { claims } = await logIn(gateway, { client: STAFF, mandate: held });
    await attempt(gateway, { client: STRICT, mandate: held });
    held.revoke();
    gateway.skip(2);
    await attempt(gateway, { client: STAFF, mandate: held });
    await attempt(gateway, { mandate: held });
    await status.close();
    const actor = { subject: claims.sub, holder: held.holder.did };
    expect(audits().filter(({ outcome }) => outcome === 'refused')).toMatchObject([
      { reason: 'insufficient_power', ...actor },
      { reason: 'credential_revoked', ...actor },
      { reason: 'credential_revoked', subject: held.holder.did },
    ]);
    expect(audits().filter((record) => 'member' in record)).toEqual([]);
  });

  test("has no subject where another company wrote the member's details", async () => {
    const signer = await issueSealCertificate((await pki()).root, {
      noRevAvail: true,
      subject: { organizationIdentifier: 'VATES-B99999999' },
    });
    const held = await mandate({ signer, mandator: { organizationIdentifier: COMPANY } });
    await attempt(gateway, { client: STAFF, mandate: held });
    expect(audits()).toMatchObject([{ outcome: 'refused', holder: held.holder.did }]);
    expect(audits()[0]).not.toHaveProperty('subject');
  });
});
