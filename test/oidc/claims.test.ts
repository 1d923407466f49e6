import { issuePersonCertificate } from '../../src/issuing/certificates.js';
import { certificate } from '../credential/support.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { attempt, bearer, logIn } from '../support/login.js';
import { ATTESTER, COMPANY, mandate, pki } from '../support/mandates.js';
import { decode } from '../support/wallet.js';

const client = (id, more) => ({ ...SHOP, client_id: id, ...more });
const [TRUSTING, WARY] = [client('trusting', { trustStatedEmail: true }), client('wary', { trustStatedEmail: false })];
const [NARROW, NARROW_DOME] = ['standard', 'dome'].map((profile) => client(profile, { profile, domains: ['DOME'] }));
const trust = { attesters: [ATTESTER], emailDomains: { [`did:elsi:${COMPANY}`]: ['GoodAir.example'] } };
const gateway = gatewayFor(() => testGateway({ clients: [SHOP, TRUSTING, NARROW, NARROW_DOME], trust }));

/** What the ID token, the access token and userinfo say. */
async function told(options, scope, as = SHOP, at = gateway) {
  const { tokens, claims } = await logIn(at, { client: as, mandate: await mandate(options), parameters: { scope } });
  const { json } = await at.send('/oidc/userinfo', { headers: bearer(tokens.access_token) });
  return { id: decode(tokens.id_token).claims, access: claims, userinfo: json };
}

async function byDelegator() {
  const { person } = await pki();
  return { signer: person, parent: await mandate({ mandatee: { serialNumber: person.subject.serialNumber } }) };
}

describe('email_verified', () => {
  async function verified(options, as, at) {
    const { id, userinfo } = await told(options, 'openid email', as, at);
    expect(id.email).toBeDefined();
    expect(userinfo.email_verified).toBe(id.email_verified);
    return id.email_verified;
  }
  const foreign = { mandatee: { email: 'ana@company-a.example' } };

  test.each(['luis@goodair.example', 'Luis.P+x@GOODAIR.example', 'josé@goodair.example'])(
    "is true in the company's own domain: %s",
    async (email) => {
      expect(await verified({ mandatee: { email } })).toBe(true);
    },
  );

  test.each([
    'ana@company-a.example',
    'luis@mail.goodair.example',
    'luis@notgoodair.example',
    'luis@goodair.example.company-a.example',
    'ana@company-a.example@goodair.example',
    'ana@company-a.example, luis@goodair.example',
    'ana\uFF20company-a.example\uFF0C@goodair.example',
    'ana\uFE6Bcompany-a.example@goodair.example',
    `${'a'.repeat(320)}@goodair.example`,
    '"ana"@goodair.example',
    '@goodair.example',
    'goodair.example',
  ])('is absent for %s', async (email) => expect(await verified({ mandatee: { email } })).toBeUndefined());

  test.each([
    ["another company's mandate", () => ({ attested: true, mandator: { organizationIdentifier: 'VATES-B00000025' } })],
    ["a machine's contact", () => ({ kind: 'machine', mandatee: { contact: { email: 'luis@goodair.example' } } })],
    ["a delegator's word", byDelegator],
  ])('is absent in that domain for %s', async (_, options) => expect(await verified(await options())).toBeUndefined());

  test('is true for any address under trustStatedEmail, which a client can turn off for itself', async () => {
    const own = await testGateway({ clients: [SHOP, WARY], trust: { trustStatedEmail: true } });
    const results = [
      await verified(foreign, TRUSTING),
      await verified(foreign, SHOP, own),
      await verified(foreign, WARY, own),
    ];
    await own.close();
    expect(results).toEqual([true, true, undefined]);
  });
});

describe('permissions', () => {
  const powers = [
    { function: 'productoffering', action: ['create', 'Update'], domain: ['DOME', 'Ports'] },
    { function: 'ProductOffering', action: 'Create' },
    { function: 'Onboarding:Execute', action: '50% of ü\uD800', domain: [] },
  ];

  test('has each type, domain, function and action once, and no part holds a colon', async () => {
    for (const claims of Object.values(await told({ powers }, 'openid permissions'))) {
      expect(claims.permissions).toEqual([
        'Domain:DOME:ProductOffering:Create',
        'Domain:DOME:ProductOffering:Update',
        'Domain:Ports:ProductOffering:Create',
        'Domain:Ports:ProductOffering:Update',
        'Domain::Onboarding%3AExecute:50%25%20of%20%C3%BC%EF%BF%BD',
      ]);
    }
  });

  test("needs its scope, and stays within the client's domains", async () => {
    for (const claims of Object.values(await told({ powers }, 'openid'))) {
      expect(claims).not.toHaveProperty('permissions');
    }
    expect((await told({ powers }, 'openid permissions', NARROW)).access.permissions).toHaveLength(2);
  });

  test('too many are refused at the login, with the cure', async () => {
    const names = Array.from({ length: 50 }, (_, index) => `n${index}`);
    const many = await mandate({ powers: [{ function: 'F', action: names, domain: names }] });
    const { answer } = await attempt(gateway, { mandate: many, parameters: { scope: 'openid permissions' } });
    expect(answer.json).toMatchObject({
      reason: 'too_large',
      error_description: expect.stringContaining('fewer domains'),
    });
  });
});

describe.each([NARROW, NARROW_DOME])('vc for a $profile client with domains', (as) => {
  const power = [
    { id: 'p1', type: 'Domain', domain: ['DOME', 'Elsewhere'], function: 'Onboarding', action: ['Execute'] },
    { id: 'p2', type: 'Domain', domain: ['Elsewhere'], function: 'Hidden', action: ['Execute'] },
  ];
  const mandator = { organizationIdentifier: COMPANY, country: 'ES' };
  const sd = { format: 'dc+sd-jwt', disclosable: [] };
  const shapes = (powers) => {
    const parts = { mandator, mandatee: { firstName: 'Luis' }, ...powers };
    return [
      { mandate: { power: undefined, ...powers } },
      { mandate: { power: undefined, ...powers }, vc: { mandate: powers, credentialSubject: powers, ...powers } },
      { ...sd, mandate: { power: undefined, ...powers } },
      { ...sd, vc: { mandate: undefined, ...parts } },
      { ...sd, vc: { mandate: undefined, Mandate: parts } },
      { ...sd, vc: { mandate: undefined, credential_subject: [{ mandate: parts }] } },
    ];
  };

  test.each(['power', 'powers', 'Power', 'tmf_power', 'tmfPowers', 'po_wer'])(
    'shows no other in any shape, spelt %s',
    async (name) => {
      for (const options of shapes({ [name]: power, ...(name === 'Power' && { powers: power }) })) {
        const { id, access } = await told(options, 'openid learcredential', as);
        expect(JSON.parse(id.vc_json)).toEqual(access.vc);
        expect(id.vc_json).not.toMatch(/Elsewhere|Hidden/);
        expect(id.vc_json).toMatch(/Onboarding/);
        expect(id.vc_json).toContain('"country":"ES"');
      }
    },
  );

  test('shows none that stands where the verifier does not read it, though all that it read is in the domains', async () => {
    for (const options of [{ ...sd, vc: { power } }, { vc: { credentialSubject: { powers: power } } }]) {
      const { id } = await told(options, 'openid learcredential', as);
      expect([/Elsewhere|Hidden/.test(id.vc_json), id.vc_json.includes('ProductOffering')]).toEqual([false, true]);
    }
  });
});

test.each([SHOP, NARROW_DOME])(
  'vc has no power or type that a delegator wrote where nothing reads it: $client_id',
  async (as) => {
    const smuggled = { power: [{ function: 'Smuggled', action: 'Execute' }] };
    const type = ['VerifiableCredential', 'LEARCredentialEmployee', 'Smuggled'];
    const vc = { type, Type: type, vct: 'Smuggled', mandate: smuggled, credentialSubject: smuggled };
    const { id, access } = await told({ ...(await byDelegator()), vc }, 'openid learcredential', as);
    expect(id.vc_json).not.toContain('Smuggled');
    expect(access.vc.credentialSubject.mandate.power.map((each) => each.id)).toEqual(['p1', 'p2']);
  },
);

test("a dome client's vc does not name a delegator's other employer as its issuer", async () => {
  const subject = { serialNumber: 'IDCES-11111111H', organizationIdentifier: ATTESTER };
  const signer = await certificate(issuePersonCertificate, { subject });
  const parent = await mandate({ mandatee: { serialNumber: subject.serialNumber } });
  const vc = { issuer: { id: `did:elsi:${ATTESTER}`, organizationIdentifier: ATTESTER } };
  const { access } = await told({ signer, parent, vc }, 'openid learcredential', NARROW_DOME);
  expect(access.vc.issuer).toEqual({ id: `did:elsi:${COMPANY}` });
});
