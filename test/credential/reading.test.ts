import { hash } from 'node:crypto';
import { findMandateKind } from '../../src/credential/read/credential-kind.js';
import { COMPANY, mandate, statusServer } from '../support/mandates.js';
import { accepted, iso, issueAndVerify, OTHER, outcome, outcomeOf, warningsOf } from './support.js';
import { decode } from '../support/wallet.js';

const ONBOARDING = { function: 'Onboarding', action: ['Execute'] };
const READ = { id: 'p1', type: 'Domain', domain: ['DOME'], ...ONBOARDING };
const powersOf = async (power, trust) => (await accepted({ mandate: { power } }, trust)).powers;

describe('types', () => {
  test.each([
    [['LEARCredential'], 'employee'],
    [['LEARCredentialEmployee', 'VerifiableCredential'], 'employee'],
    ['LEARCredentialMachine', 'machine'],
    [['VerifiableCredential', 'learcredential.employee.w3c.4'], 'employee'],
    [['VerifiableCredential', 'learcredential.machine.w3c.3'], 'machine'],
  ])('%j is read as %s', async (type, kind) => expect((await accepted({ vc: { type } })).kind).toBe(kind));

  test.each([
    ['learcredential.employee.sd.1', 'employee'],
    ['learcredential.machine.sd.1', 'machine'],
    ['eu.europa.ec.eudi.lce.1', 'employee'],
    ['eu.europa.ec.eudi.lcm.1', 'machine'],
  ])('the vct %s is read as %s', async (vct, kind) => {
    expect(await accepted({ format: 'dc+sd-jwt', claims: { vct } })).toMatchObject({ kind, types: [vct] });
  });

  test.each([[['VerifiableCredential']], [['LEARCredentialOther']], [['gx.labelcredential.w3c.1']], [undefined]])(
    '%j is unsupported',
    async (type) => expect(await outcome({ vc: { type } })).toBe('unsupported'),
  );

  test('one credential cannot be of both kinds', async () => {
    expect(await outcome({ vc: { type: ['LEARCredentialEmployee', 'LEARCredentialMachine'] } })).toBe('malformed');
  });

  test.each([[undefined], [['https://www.evidenceledger.eu/2022/credentials/machine/v1']], [7]])(
    'the context %j selects nothing',
    async (context) => expect((await accepted({ vc: { '@context': context } })).kind).toBe('employee'),
  );
});

describe('what a mandate must have', () => {
  test.each([
    ['no subject', { vc: { credentialSubject: undefined } }],
    ['two subjects', { vc: { credentialSubject: [{}, {}] } }],
    ['no mandate, as in 2023', { vc: { type: 'LEARCredential', credentialSubject: { mandate: undefined } } }],
    ['no mandator', { mandate: { mandator: undefined } }],
    ['no organisation', { mandator: { organizationIdentifier: undefined } }],
    ['no list of powers', { mandate: { power: undefined } }],
    ['an empty list of powers', { powers: [] }],
    ['a power that is text', { mandate: { power: ['Onboarding'] } }],
    ['a power without a function', { powers: [{ action: 'Execute' }] }],
    ['a power without an action', { powers: [{ function: 'Onboarding', action: [] }] }],
    ['an action that is a number', { powers: [{ function: 'Onboarding', action: [1] }] }],
    ['a line break in a power id', { powers: [{ ...ONBOARDING, id: 'p\r\nX-Lear-Subject: x' }] }],
    ['one bad power among good ones', { powers: [ONBOARDING, {}, ONBOARDING] }],
  ])('%s is malformed', async (_name, options) => expect(await outcome(options)).toBe('malformed'));

  test('over a hundred powers are too many', async () => {
    expect(await outcome({ powers: Array(100).fill(ONBOARDING) })).toBe('valid');
    expect(await outcome({ powers: Array(101).fill(ONBOARDING) })).toBe('too_large');
  });
});

describe('field names', () => {
  test.each([
    { id: 'p1', tmf_type: 'Domain', tmf_domain: 'DOME', tmf_function: 'Onboarding', tmf_action: 'Execute' },
    { id: 'p1', tmfType: 'Domain', tmfDomain: ['DOME'], tmfFunction: 'Onboarding', tmfAction: ['Execute'] },
    { ...READ, tmf_type: 'domain', tmf_domain: 'dome', tmf_function: 'onboarding', tmf_action: 'EXECUTE' },
    { ...READ, tmf_domain: null },
  ])('%j is one power', async (power) => expect(await powersOf([power])).toEqual([READ]));

  test('count the same for people and organisations', async () => {
    const mandate = await accepted({
      mandator: { organizationIdentifier: undefined, organization_identifier: COMPANY },
      mandatee: { firstName: undefined, first_name: 'Eva', last_name: 'Prueba' },
    });
    expect(mandate.organization.id).toBe(COMPANY);
    expect(mandate.mandatee).toMatchObject({ givenName: 'Eva', familyName: 'Prueba' });
  });

  test.each(['power_source', 'tmf_powerSource', 'tmfPowerSource'])(
    'a source under %s is not passed over',
    async (name) => {
      expect(await outcome({ powers: [{ ...ONBOARDING, [name]: { type: 'other' } }] })).toBe('unsupported');
    },
  );

  test('emailAddress stands in for email, and contradicts none', async () => {
    const emailAddress = 'other@goodair.example';
    expect((await accepted({ mandatee: { email: undefined, emailAddress } })).mandatee.email).toBe(emailAddress);
    expect((await accepted({ mandatee: { emailAddress } })).mandatee.email).toBe('luis@goodair.example');
  });

  const end = '2099-01-01T00:00:00Z';
  test('two spellings of an object agree when their members do', async () => {
    expect(await outcome({ mandate: { life_span: { end_date_time: end }, lifeSpan: { endDateTime: end } } })).toBe(
      'valid',
    );
  });

  test.each([
    ['action', { powers: [{ ...ONBOARDING, tmf_action: ['Execute', 'Delete'] }] }],
    ['function', { powers: [{ ...ONBOARDING, tmf_function: 'Certification' }] }],
    ['domain', { powers: [{ ...ONBOARDING, tmf_domain: [] }] }],
    ['organisation', { mandator: { organization_identifier: OTHER } }],
    ['name', { mandatee: { first_name: 'Eva' } }],
    ['end', { vc: { valid_until: end } }],
    ['life span', { mandate: { life_span: { end_date_time: end }, lifeSpan: { endDateTime: iso(0) } } }],
  ])('two spellings that disagree on the %s are malformed', async (_name, options) => {
    expect(await issueAndVerify(options)).toMatchObject({
      reason: 'malformed',
      message: expect.stringMatching(/disagree/),
    });
  });

  test('__proto__ is a name like any other', async () => {
    const power = JSON.parse('{"__proto__": {"action": "Delete"}, "function": "ProductOffering"}');
    expect(await outcome({ mandate: { power: [power] } })).toBe('malformed');
  });
});

describe("an organisation's id", () => {
  test.each([
    [{ organizationIdentifier: undefined, id: `did:elsi:${COMPANY}` }, 'valid'],
    [{ id: `did:elsi:${COMPANY.toLowerCase()}` }, 'valid'],
    [{ id: 'urn:uuid:8c7a6213-544d-450d-8e3d-b41fa9009198' }, 'valid'],
    [{ id: 'did:key:zPlaceholder' }, 'valid'],
    [{ id: `did:elsi:${OTHER}` }, 'malformed'],
    [{ organizationIdentifier: `${COMPANY} ` }, 'signer_not_authorized'],
    [{ organizationIdentifier: `${COMPANY}0` }, 'signer_not_authorized'],
    [{ organizationIdentifier: 'B00000017' }, 'signer_not_authorized'],
    [{ organizationIdentifier: 'VATEſ-B00000017' }, 'signer_not_authorized'],
  ])('the mandator %j is %s', async (mandator, expected) => expect(await outcome({ mandator })).toBe(expected));

  test("comes out in the certificate's letter case", async () => {
    const { organization } = await accepted({ mandator: { organizationIdentifier: COMPANY.toLowerCase() } });
    expect(organization.id).toBe(COMPANY);
  });
});

describe('powers', () => {
  test("the taxonomy's names take its spelling, and others stay as written", async () => {
    const written = [
      { type: 'DOMAIN', domain: 'dome', function: 'productoffering', action: ['create', 'UPDATE', 'Create'] },
      { type: 'organization', domain: ['vates-x'], function: 'certification', action: 'post_verifiable_certification' },
      { type: 'Region', domain: ['Iberia', 'dome'], function: 'domePlatform', action: 'operator' },
    ];
    expect((await powersOf(written)).map((power) => Object.values(power).join(' '))).toEqual([
      'power-1 Domain DOME ProductOffering Create,Update',
      'power-2 Organization vates-x Certification post_verifiable_certification',
      'power-3 Region Iberia,DOME domePlatform operator',
    ]);
  });

  test('one without an id is numbered by its position', async () => {
    const powers = await powersOf([{ ...ONBOARDING, id: 'own' }, ONBOARDING, { ...ONBOARDING, id: null }]);
    expect(powers.map(({ id }) => id)).toEqual(['own', 'power-2', 'power-3']);
  });

  test.each([
    ['a', 'a'],
    ['power-2', undefined],
  ])('the ids %s and %s repeat', async (one, other) => {
    expect(await outcome({ powers: [one, other].map((id) => ({ ...ONBOARDING, id })) })).toBe('malformed');
  });

  test.each([[undefined], [null], ['']])('the domain %j is none, or the default', async (domain) => {
    const power = [{ id: 'p1', ...ONBOARDING, domain }];
    expect(await powersOf(power)).toEqual([{ ...READ, domain: [] }]);
    expect(await powersOf(power, { defaultDomain: 'dome' })).toEqual([READ]);
  });

  test('the default does not replace a domain that is stated, or an empty list', async () => {
    expect((await powersOf([{ ...READ, domain: [] }], { defaultDomain: 'DOME' }))[0].domain).toEqual([]);
    expect((await powersOf([{ ...READ, domain: 'X' }], { defaultDomain: 'DOME' }))[0].domain).toEqual(['X']);
  });

  test.each([
    ['Onboarding', ['dome'], []],
    ['Onboarding', ['DOME', 'Other'], ['power-domain']],
    ['productOffering', ['Other'], ['power-domain']],
    ['ProductOffering', [], ['power-domain']],
    ['Certification', ['Other'], []],
  ])('%s in %j warns of %j', async (name, domain, warnings) => {
    const verdict = await issueAndVerify({ powers: [{ function: name, action: 'Execute', domain }] });
    expect([verdict.valid, warningsOf(verdict)]).toEqual([true, warnings]);
  });
});

const format = 'dc+sd-jwt';
const DECOY = { _sd: [hash('sha256', 'decoy', 'base64url')] };
const TYPES = ['VerifiableCredential', 'LEARCredentialEmployee'];
const withPower = (more) => ({ powers: [{ ...ONBOARDING, ...more }] });

test.each([
  ['the usual JWT', {}],
  ['the usual SD-JWT', { format }],
  ['a number among the types', { vc: { type: [...TYPES, 5] } }],
  ['a stray mandator beside credentialSubject', { vc: { mandator: 'Ana' } }],
  ['a null in an SD-JWT', { format, claims: { note: null } }],
])('%s is valid, with no warning', async (_, options) => {
  const verdict = await issueAndVerify(options);
  expect([outcomeOf(verdict), warningsOf(verdict)]).toEqual(['valid', []]);
});

test.each([
  ['a fraction for an id', withPower({ id: 1.5 }), /id.*text/],
  ['a number for an action, under two names', withPower({ action: [1], tmf_action: [1] }), /a list of names/],
  ['a digest deep in a power', { format, ...withPower({ limits: [{ amount: DECOY }] }) }, /withh.*power\[0\]/],
  [
    'a digest where its organisation would be',
    { format, mandator: { organizationIdentifier: undefined, ...DECOY } },
    /withh.*mandator/,
  ],
])('a credential with %s is malformed', async (_, options, words) => {
  expect(await issueAndVerify(options)).toMatchObject({
    valid: false,
    reason: 'malformed',
    message: expect.stringMatching(words),
  });
});

test('a second subject is refused, though the first holds a mandate', async () => {
  const { credentialSubject } = decode((await mandate()).credential).claims.vc;
  const verdict = await issueAndVerify({ vc: { credentialSubject: [credentialSubject, {}] } });
  expect(verdict).toMatchObject({ valid: false, reason: 'malformed', message: expect.stringMatching(/one subject/) });
});

test('a JWT without powers is not said to withhold them', async () => {
  expect(JSON.stringify(await issueAndVerify({ powers: [] }))).not.toMatch(/withholds/);
});

test("defaultDomain is not for an organisation's power", async () => {
  const powers = ['Domain', 'Organization'].map((type) => ({ ...ONBOARDING, type, domain: undefined }));
  const held = await accepted({ powers }, { defaultDomain: 'DOME' });
  expect(held.powers.map(({ domain }) => domain)).toEqual([['DOME'], []]);
});

test.each([
  ['Staff', 'jwt_vc_json', 'employee'],
  ['Visitor', 'jwt_vc_json', undefined],
  ['Staff', 'dc+sd-jwt', undefined],
])('beside an extra type that ends in #Staff, the term %s in %s is of the kind %s', (type, as, kind) => {
  expect(findMandateKind([type], 'type', as, ['https://types.test/v1#Staff'])).toBe(kind);
});

describe('a status entry', () => {
  let server;
  beforeEach(async () => void (server = await statusServer()));
  afterEach(() => server.close());

  test.each([
    ['statusSize', 0],
    ['statusListIndex', 1.5],
  ])('an entry with the %s %d is not understood, and its list is not fetched', async (field, value) => {
    const status = { credentialStatus: { ...server.list.entry(0).credentialStatus, [field]: value } };
    expect(await issueAndVerify({ status })).toMatchObject({
      valid: false,
      reason: 'status_unavailable',
      message: expect.stringMatching(`${field} holds`),
    });
    expect(server.requests).toEqual([]);
  });
});
