import { issuePersonCertificate } from '../../src/issuing/certificates.js';
import { certificate } from '../credential/support.js';
import { formOf } from '../support/agent.js';
import { assertionOf } from '../support/clients.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { asClient, attempt, bearer, begin, callbackOf, check, logIn, refresh } from '../support/login.js';
import { ATTESTER, mandate, pki } from '../support/mandates.js';
import { decode, newHolder } from '../support/wallet.js';

const MEMBERS = { ...SHOP, client_id: 'members', subject: 'member' };
const robot = newHolder();
const ROBOT = { client_id: robot.did, grant_types: ['client_credentials'], subject: 'member' };
const gate = { rules: [{ path: '/', allow: 'authenticated' }] };
const gateway = gatewayFor(() =>
  testGateway({ clients: [SHOP, MEMBERS, ROBOT], trust: { attesters: [ATTESTER] }, gate }),
);

const as = async (options, more) => logIn(gateway, { client: MEMBERS, mandate: await mandate(options), ...more });
const subOf = async (options) => (await as(options)).claims.sub;
const elsewhere = { attested: true, mandator: { organizationIdentifier: 'VATES-B00000025' } };
const noMail = { email: undefined };

test('a member has one sub in both tokens, userinfo, introspection, the gate and the audit records', async () => {
  const {
    tokens,
    claims,
    mandate: { holder },
  } = await as();
  // Accounts are kept under it, so a change of this value is a break.
  const expected = { sub: '520b2c47feb3b7a120b4937c20f94bf1c42e4f538ac263c5909bc23da916850c', holder: holder.did };
  const introspect = async (token) => (await asClient(gateway, '/oidc/introspect', { token }, MEMBERS)).json;
  const told = [
    claims,
    decode(tokens.id_token).claims,
    (await gateway.send('/oidc/userinfo', { headers: bearer(tokens.access_token) })).json,
    await introspect(tokens.access_token),
    await introspect(tokens.refresh_token),
    decode((await refresh(gateway, tokens.refresh_token, MEMBERS)).json.id_token).claims,
  ];
  for (const each of told) expect(each).toMatchObject(expected);
  expect((await check(gateway, tokens.access_token, 'GET', '/')).headers.get('x-lear-subject')).toBe(expected.sub);
  expect(gateway.logs).toContainEqual(
    expect.objectContaining({ audit: 'login', subject: expected.sub, holder: holder.did }),
  );
});

test('by default sub is the key, and there is no holder', async () => {
  const {
    claims,
    mandate: { holder },
  } = await logIn(gateway);
  expect([claims.sub, claims.holder, claims.delegated_by]).toEqual([holder.did, undefined, undefined]);
});

test.each([
  ['a new key', {}, {}],
  ['another format', {}, { format: 'dc+sd-jwt' }],
  ['an attester in place of the seal', {}, { attested: true }],
  ['an address in capitals', {}, { mandatee: { email: 'Luis@GoodAir.example' } }],
  [
    'a new address beside a staff number',
    { mandatee: { employeeId: 7 } },
    { mandatee: { employee_id: '7', email: 'l@b.example' } },
  ],
  [
    'a new address beside a serial number',
    { mandatee: { serialNumber: '1' } },
    { mandatee: { serialNumber: '1', ...noMail } },
  ],
  [
    'a serial number beside a staff number',
    { mandatee: { employeeId: '7' } },
    { mandatee: { employeeId: '7', serialNumber: '1' } },
  ],
  ['a staff number that is none', {}, { mandatee: { employeeId: { value: 7 } } }],
])('sub is the same after %s', async (_, one, other) => {
  expect(await subOf(one)).toBe(await subOf(other));
});

const key = newHolder();
const contact = { kind: 'machine', mandatee: { contact: { email: 'ops@goodair.example' } } };
test.each([
  ['one key in two companies', { holder: key }, { holder: key, ...elsewhere }],
  ['two staff numbers with one address', { mandatee: { employeeId: '7' } }, { mandatee: { employeeId: '8' } }],
  ['a staff number and an equal serial number', { mandatee: { employeeId: '7' } }, { mandatee: { serialNumber: '7' } }],
  ['a person and a machine', { mandatee: { employeeId: '7' } }, { kind: 'machine', mandatee: { employeeId: '7' } }],
  ['two machines with one contact', contact, contact],
  [
    'two keys with no other mark',
    { mandatee: { ...noMail, employeeId: ' ' } },
    { mandatee: { ...noMail, employeeId: ' ' } },
  ],
])('sub differs for %s', async (_, one, other) => {
  expect(await subOf(one)).not.toBe(await subOf(other));
});

describe('a delegator', () => {
  const colleague = { mandatee: { employeeId: '7' } };
  async function delegated(serialNumber) {
    const signer = await certificate(issuePersonCertificate, { subject: { serialNumber } });
    const parent = await mandate({ mandatee: { serialNumber } });
    return { ...(await as({ ...colleague, signer, parent })), parent };
  }

  test("cannot mint a colleague's sub, nor that of another delegator's mandatee, and may renew their certificate", async () => {
    const [first, renewed, other] = await Promise.all(['IDCES-1H', 'IDCES-1H', 'IDCES-2J'].map(delegated));
    expect(renewed.claims.sub).toBe(first.claims.sub);
    expect([other.claims.sub, await subOf(colleague)]).not.toContain(first.claims.sub);
  });

  test("cannot pass for another whose staff number their own employer's certificate happens to have", async () => {
    const subBy = async (organizationName) => {
      const signer = await certificate(issuePersonCertificate, { subject: { serialNumber: '1042', organizationName } });
      const parent = await mandate({ holderCertificate: signer, mandatee: { serialNumber: '1042' } });
      return subOf({ ...colleague, signer, parent });
    };
    expect(await subBy('Another SL')).not.toBe(await subBy('GoodAir'));
  });

  test('is named in delegated_by', async () => {
    const { tokens, claims, parent } = await delegated('IDCES-1H');
    const { json } = await gateway.send('/oidc/userinfo', { headers: bearer(tokens.access_token) });
    for (const each of [claims, decode(tokens.id_token).claims, json]) {
      expect(each.delegated_by).toEqual([parent.holder.did]);
    }
  });

  test("whose delegation the company sealed is named too, and the sub is the company's word", async () => {
    const parent = await mandate();
    const { claims } = await as({ ...colleague, parent, signer: (await pki()).seal });
    expect(claims).toMatchObject({ sub: await subOf(colleague), delegated_by: [parent.holder.did] });
  });
});

test('a machine can go by it', async () => {
  const { credential } = await mandate({ kind: 'machine', holder: robot });
  const form = assertionOf(gateway, robot.did, robot.privateKey, { verifiableCredential: credential });
  const { json } = await gateway.post('/oidc/token', { grant_type: 'client_credentials', ...form });
  expect(decode(json.access_token).claims).toMatchObject({
    sub: expect.stringMatching(/^[\da-f]{64}$/),
    holder: robot.did,
  });
});

describe('a hint', () => {
  test('admits the member with a new key, and not the old key for another company', async () => {
    const parameters = { id_token_hint: (await as({ holder: key })).tokens.id_token };
    const answer = async (options) =>
      (await attempt(gateway, { client: MEMBERS, parameters, mandate: await mandate(options) })).answer;
    expect((await answer()).status).toBe(200);
    expect((await answer({ holder: key, ...elsewhere })).json.reason).toBe('holder_mismatch');
  });

  test('decides prompt=none by member', async () => {
    const { agent } = await as({ holder: key });
    const silently = async ({ tokens }) =>
      callbackOf(
        (
          await begin(gateway, {
            client: MEMBERS,
            agent,
            parameters: { prompt: 'none', id_token_hint: tokens.id_token },
          })
        ).page,
      );
    expect(await silently(await as())).toHaveProperty('code');
    expect(await silently(await as({ holder: key, ...elsewhere }))).toMatchObject({ error: 'login_required' });
  });

  test("logs the member out under each key, and not the key's other company", async () => {
    const first = await as({ holder: key });
    const { agent } = first;
    const logins = [first, await as({}, { agent }), await as({ holder: key, ...elsewhere }, { agent })];
    await agent.open(`${gateway.issuer}/oidc/logout?${formOf({ id_token_hint: first.tokens.id_token })}`);
    const statuses = logins.map(async ({ tokens }) => (await check(gateway, tokens.access_token, 'GET', '/')).status);
    expect(await Promise.all(statuses)).toEqual([401, 401, 200]);
  });
});
