import { issuePersonCertificate, issueSealCertificate } from '../../src/issuing/certificates.js';
import { accepted, certificate, DAY, issueAndVerify, OTHER, outcome, outcomeOf } from '../credential/support.js';
import { ATTESTER, mandate, pki } from '../support/mandates.js';
import { newHolder } from '../support/wallet.js';

const LUIS = 'IDCES-11111111H';
const offering = (action, more) => ({ function: 'ProductOffering', action, ...more });
const source = ({ credential }) => ({ type: 'LEARCredential', format: 'jwt_vc_json', evidence: credential });

describe('a delegated power', () => {
  test.each([
    ['seal', 'seal'],
    ['attester', 'attester'],
    ['person', 'delegator'],
  ])('may be signed by the %s, as %s', async (name, standing) => {
    const parent = await mandate({ mandatee: { serialNumber: LUIS } });
    const verdict = await issueAndVerify({ parent, signer: (await pki())[name], powers: [offering('create')] });
    expect(verdict.mandate).toMatchObject({
      signer: { standing },
      powers: [offering(['Create'])],
      parents: [{ mandatee: { id: parent.holder.did } }],
    });
    expect(JSON.stringify(verdict.document)).not.toContain(parent.credential);
  });

  test('needs some standing', async () => {
    const signer = await certificate(issueSealCertificate, {
      subject: { organizationIdentifier: OTHER, serialNumber: '11111111H' },
    });
    const parent = await mandate({ mandatee: { serialNumber: LUIS } });
    expect(await outcome({ parent, signer })).toBe('signer_not_authorized');
  });

  test('has two levels at most, even where the power used was not itself delegated', async () => {
    const root = await mandate();
    const upload = { function: 'Certification', action: 'Upload', powerSource: undefined };
    const parent = await mandate({ parent: root, powers: [upload, offering('Create')] });
    for (const power of [offering('Create'), { ...upload, powerSource: source(parent) }]) {
      expect(await outcome({ parent, powers: [power] })).toBe('delegation_too_deep');
    }
  });

  test('may come from an attested parent, and from several', async () => {
    const holder = newHolder();
    const parent = await mandate({ holder, attested: true, powers: [offering('Create')] });
    const second = await mandate({ holder, powers: [offering('Delete')] });
    const powers = [offering('Create'), offering('Delete', { powerSource: source(second) })];
    expect((await accepted({ parent, powers })).parents).toHaveLength(2);
    expect(await outcome({ parent, powers: [powers[1], offering('Delete')] })).toBe('power_exceeds_source');
  });
});

describe('the parent passes every check', () => {
  test.each([
    ['credential_expired', () => ({ validUntil: Date.now() - DAY })],
    ['credential_not_yet_valid', () => ({ validFrom: Date.now() + DAY })],
    ['certificate_untrusted', async () => ({ signer: await issueSealCertificate(undefined) })],
    ['signature_invalid', async () => ({ header: { x5c: (await pki()).attester.x5c } })],
    ['issuer_mismatch', () => ({ vc: { issuer: OTHER } })],
    ['holder_mismatch', () => ({ claims: { sub: newHolder().did } })],
    ['signer_not_authorized', async () => ({ signer: (await pki()).person })],
    ['unsupported', () => ({ vc: { type: 'Diploma' } })],
    ['unsupported', () => ({ format: 'dc+sd-jwt' })],
  ])('%s', async (reason, options) => {
    expect(await issueAndVerify({ parent: await mandate(await options()) })).toMatchObject({
      reason: 'delegation_invalid',
      message: expect.stringContaining(`(${reason})`),
      transient: false,
    });
  });

  test.each([[undefined], [''], ['text'], [{}]])('the evidence %j is no parent', async (evidence) => {
    const powerSource = { ...source({}), evidence };
    expect(await outcome({ powers: [offering('Create', { powerSource })] })).toBe('delegation_invalid');
  });

  test('one that cannot be checked now may pass later', async () => {
    const parent = await mandate({ signer: await certificate(issueSealCertificate, { noRevAvail: false }) });
    expect(await issueAndVerify({ parent })).toMatchObject({ reason: 'delegation_invalid', transient: true });
  });

  test('and is for the same organisation', async () => {
    const parent = await mandate({ attested: true, mandator: { organizationIdentifier: ATTESTER } });
    expect(await outcome({ parent })).toBe('delegation_invalid');
  });
});

describe("the parent's mandatee is this mandator", () => {
  const holder = newHolder();
  const same = { id: holder.did, serialNumber: '11111111h', email: 'LUIS@goodair.example' };
  const different = { id: newHolder().did, serialNumber: 'IDCES-2', email: 'eva@goodair.example' };
  const nothing = { id: undefined, serialNumber: undefined, email: undefined };
  const as = async (mandator, mandatee) =>
    outcome({ parent: await mandate({ holder, mandatee: { serialNumber: LUIS, ...mandatee } }), mandator });

  test.each(Object.keys(same))('%s is enough to match, and enough to differ', async (mark) => {
    expect(await as({ ...nothing, [mark]: same[mark] })).toBe('valid');
    expect(await as({ ...same, [mark]: different[mark] })).toBe('delegation_invalid');
  });

  test('emailAddress is the same mark as email', async () => {
    expect(await as({ ...nothing, emailAddress: same.email })).toBe('valid');
  });

  test('something has to be compared', async () => {
    expect(await as(nothing)).toBe('delegation_invalid');
    expect(await as({ ...nothing, email: '' }, { email: '' })).toBe('delegation_invalid');
    expect(await as({ ...nothing, serialNumber: LUIS }, { serialNumber: undefined })).toBe('delegation_invalid');
  });
});

describe('a delegator must be named by the parent', () => {
  const signedBy = async (signer, parentOptions) =>
    outcome({ signer, parent: await mandate(parentOptions), mandator: { serialNumber: signer.subject.serialNumber } });

  test('by serial number, or by that very certificate', async () => {
    const { person } = await pki();
    expect(await signedBy(person, { mandatee: { serialNumber: '11111111H' } })).toBe('valid');
    expect(await signedBy(person, { holderCertificate: person })).toBe('valid');
  });

  test("whoever copies a credential and its holder's details cannot delegate from it", async () => {
    const stranger = await certificate(issuePersonCertificate, { subject: { serialNumber: 'IDCES-66666666Q' } });
    expect(await signedBy(stranger, {})).toBe('delegation_invalid');
    expect(await signedBy(stranger, { mandatee: { serialNumber: LUIS } })).toBe('delegation_invalid');
    expect(await signedBy(stranger, { holderCertificate: (await pki()).person })).toBe('delegation_invalid');
  });

  test('nor can someone with the same number in another country', async () => {
    const namesake = await certificate(issuePersonCertificate, { subject: { serialNumber: 'IDCPT-11111111H' } });
    expect(await signedBy(namesake, { mandatee: { serialNumber: '11111111H' } })).toBe('delegation_invalid');
  });

  test('and can add no power of their own', async () => {
    const parent = await mandate({ mandatee: { serialNumber: LUIS } });
    const powers = [offering('Create'), offering('Delete', { powerSource: undefined })];
    expect(await outcome({ signer: (await pki()).person, parent, powers })).toBe('signer_not_authorized');
  });
});

describe('each pair of domain and action is in one power of the parent', () => {
  const granted = [
    offering(['Create', 'Update'], { domain: ['A', 'B'] }),
    offering('Delete', { domain: 'A' }),
    offering('Archive', { domain: [] }),
    offering('Create', { type: 'Organization', domain: `did:elsi:${OTHER}` }),
  ];

  test.each([
    [offering(['create', 'UPDATE'], { domain: ['b', 'a'], function: 'productoffering' }), true],
    [offering(['Create', 'Delete'], { domain: 'A' }), true],
    [offering('Archive', { domain: undefined }), true],
    [offering('Create', { type: 'organization', domain: OTHER }), true],
    [offering('Delete', { domain: 'B' }), false],
    [offering(['Create', 'Delete'], { domain: ['A', 'B'] }), false],
    [offering('Create', { domain: ['A', 'C'] }), false],
    [offering('Create', { domain: [] }), false],
    [offering('Archive', { domain: 'A' }), false],
    [offering('Create', { domain: 'A', type: 'Organization' }), false],
    [offering('Create', { domain: OTHER }), false],
    [offering('Create', { domain: 'A', function: 'Certification' }), false],
    [offering('*', { domain: 'A' }), false],
  ])('%j: %s', async (power, covered) => {
    const parent = await mandate({ powers: granted });
    expect(await outcome({ parent, powers: [power] })).toBe(covered ? 'valid' : 'power_exceeds_source');
  });

  test('the default domain counts on both sides', async () => {
    const parent = await mandate({ powers: [offering('Create', { domain: undefined })] });
    const options = { parent, powers: [offering('Create')] };
    expect(await outcome(options)).toBe('power_exceeds_source');
    expect(await outcome(options, { defaultDomain: 'DOME' })).toBe('valid');
  });
});

test('a delegation may have a number among its types', async () => {
  const { person } = await pki();
  const parent = await mandate({ holderCertificate: person });
  const mandator = { serialNumber: person.subject.serialNumber };
  expect(
    outcomeOf(
      await issueAndVerify({
        parent,
        signer: person,
        mandator,
        vc: { type: ['VerifiableCredential', 'LEARCredentialEmployee', 5] },
      }),
    ),
  ).toBe('valid');
});

test("a person who holds the parent, but is not the delegation's mandator, has no standing", async () => {
  const { person } = await pki();
  const parent = await mandate({ holderCertificate: person });
  const verdict = await issueAndVerify({ parent, signer: person, mandator: { serialNumber: 'IDCES-22222222J' } });
  expect(verdict).toMatchObject({
    valid: false,
    reason: 'signer_not_authorized',
    message: expect.stringMatching(/mandator\.serialNumber/),
  });
});
