import { base58 } from '@scure/base';
import { issuePersonCertificate } from '../../src/issuing/certificates.js';
import { certificate, OTHER } from '../credential/support.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { attempt, begin, logIn } from '../support/login.js';
import { ATTESTER, COMPANY, mandate, pki } from '../support/mandates.js';
import { newHolder } from '../support/wallet.js';

const offering = (action, domain = 'DOME') => ({ function: 'ProductOffering', action, domain });
const client = (id, more) => ({ ...SHOP, client_id: id, ...more });
const SELLER = client('seller', { requires: { powers: [offering(['Create', 'Delete'])] } });
const PEOPLE = client('people', { requires: { credentialTypes: ['employee'] } });
const MEMBERS = client('members', { requires: { participant: true } });
const PORTS = client('ports', { domains: ['ports'], requires: { powers: [{ function: 'ProductOffering' }] } });

const gateway = gatewayFor(() =>
  testGateway({
    clients: [SHOP, SELLER, PEOPLE, MEMBERS, PORTS],
    trust: { attesters: [ATTESTER], participants: [COMPANY] },
  }),
);

const claimsOf = async (options, as) => (await logIn(gateway, { mandate: await mandate(options), client: as })).claims;

async function refusalOf(presented, as) {
  const { answer } = await attempt(gateway, { mandate: presented, client: as });
  expect(Math.floor(answer.status / 100)).toBe(4);
  return answer.json.reason;
}

describe("the mandatee's key", () => {
  test.each([
    ...['P-256', 'P-384', 'P-521', 'secp256k1'].map((namedCurve) => ['ec', { namedCurve }]),
    ['ed25519', {}],
    ['rsa', { modulusLength: 2048 }],
  ])('is a did:key: %s %j', async (type, options) => {
    const holder = newHolder(type, options);
    expect((await claimsOf({ holder })).sub).toBe(holder.did);
  });

  test('is a jwk_jcs-pub did:key, which stays the subject', async () => {
    const holder = newHolder();
    const { crv, kty, x, y } = holder.jwk;
    const bytes = Buffer.concat([Buffer.from('d1d603', 'hex'), Buffer.from(JSON.stringify({ crv, kty, x, y }))]);
    const did = `did:key:z${base58.encode(bytes)}`;
    expect((await claimsOf({ holder: { ...holder, did } })).sub).toBe(did);
  });

  test.each(['P-256', 'RSA'])("is in the employee's own %s certificate", async (key) => {
    const holderCertificate = await certificate(issuePersonCertificate, { key });
    const issued = await mandate({ holderCertificate });
    const proof = {
      header: { kid: undefined, x5c: holderCertificate.x5c },
      claims: { iss: 'did:elsi:IDCES-99999999R' },
    };
    expect((await logIn(gateway, { mandate: issued, ...proof })).claims.sub).toBe(issued.holder.did);
    expect(await refusalOf({ ...issued, holder: newHolder() })).toBe('holder_mismatch');
  });

  test("is the one in an attester's cnf, and the mandatee's id then proves nothing", async () => {
    const [wallet, named] = [newHolder(), newHolder()];
    const { credential } = await mandate({ attested: true, holder: named, claims: { cnf: { jwk: wallet.jwk } } });
    expect((await logIn(gateway, { mandate: { credential, holder: wallet } })).claims.sub).toBe(wallet.did);
    expect(await refusalOf({ credential, holder: named })).toBe('holder_mismatch');
  });
});

describe.each(['jwt_vc_json', 'dc+sd-jwt'])('sources of power in %s', (format) => {
  test('a delegate gets the delegated powers, and no longer than the parent lasts', async () => {
    const { person, representative } = await pki();
    const validUntil = Date.now() + 200_000;
    const parent = await mandate({ signer: representative, holderCertificate: person, validUntil });
    const options = { format, parent, signer: person, mandator: { serialNumber: person.subject.serialNumber } };
    const claims = await claimsOf({ ...options, powers: [offering('Update')] });
    expect(claims.powers).toEqual([{ id: 'p1', type: 'Domain', ...offering(['Update'], ['DOME']) }]);
    expect(claims.exp).toBeLessThanOrEqual(validUntil / 1000);
    expect(await refusalOf(await mandate({ ...options, powers: [offering('Delete')] }))).toBe('power_exceeds_source');
  });

  test("an attested mandate is for the mandator's organisation", async () => {
    const mandator = { organizationIdentifier: OTHER, organization: 'Autre SA' };
    expect((await claimsOf({ format, attested: true, mandator })).organization).toMatchObject({
      id: OTHER,
      name: 'Autre SA',
    });
    expect(await refusalOf(await mandate({ format, mandator }))).toBe('signer_not_authorized');
  });
});

describe('what a client requires', () => {
  test('is on the page before the user scans', async () => {
    expect((await begin(gateway, { client: SELLER })).page.text).toMatch(/ProductOffering.*Create.*Delete/s);
  });

  test('every action, from any powers in the domain', async () => {
    expect((await claimsOf({ powers: [offering('create'), offering('delete')] }, SELLER)).powers).toHaveLength(2);
    for (const powers of [[offering('Create')], [offering('Create'), offering('Delete', 'Other')]]) {
      expect(await refusalOf(await mandate({ powers }), SELLER)).toBe('insufficient_power');
    }
  });

  test('a type of credential, under any of its names', async () => {
    expect((await claimsOf({ vc: { type: 'learcredential.employee.w3c.4' } }, PEOPLE)).aud).toBe('people');
    expect(await refusalOf(await mandate({ kind: 'machine' }), PEOPLE)).toBe('insufficient_power');
  });

  test('participation, which other clients do not', async () => {
    const newcomer = { attested: true, mandator: { organizationIdentifier: OTHER } };
    expect((await claimsOf({}, MEMBERS)).organization.id).toBe(COMPANY);
    expect(await refusalOf(await mandate(newcomer), MEMBERS)).toBe('organization_not_participant');
    expect((await claimsOf(newcomer)).organization.id).toBe(OTHER);
  });

  test('a client that names its domains sees, and counts, only the powers there', async () => {
    const powers = [offering('Delete'), offering('Create', ['DOME', 'Ports'])];
    const parameters = { scope: 'openid learcredential' };
    const { claims } = await logIn(gateway, { mandate: await mandate({ powers }), client: PORTS, parameters });
    expect(claims.powers).toEqual([{ id: 'p2', type: 'Domain', ...offering(['Create'], ['Ports']) }]);
    expect(claims.vc.credentialSubject.mandate.power).toEqual(claims.powers);
    expect(await refusalOf(await mandate(), PORTS)).toBe('insufficient_power');
  });
});
