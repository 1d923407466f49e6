import { issueAndVerify, OTHER, outcome, resolve } from '../credential/support.js';
import { ATTESTER, mandate, pki } from '../support/mandates.js';

const ONBOARDING = { function: 'Onboarding', action: 'Execute' };
const from = (powerSource) => ({ powers: [{ ...ONBOARDING, powerSource }] });
const LAW = [[undefined], [null], [[]], [{ type: 'eulaw' }], [{ type: 'EULaw' }], ['https://registry.example/deed/7']];

describe('a power that rests on the law', () => {
  test.each(LAW)('with the source %j needs a seal, a representative or an attester', async (source) => {
    const { seal, representative, attester, person } = await pki();
    for (const signer of [seal, representative, attester]) {
      expect(await outcome({ signer, ...from(source) })).toBe('valid');
    }
    const mandator = { serialNumber: person.subject.serialNumber };
    expect(await outcome({ signer: person, mandator, ...from(source) })).toBe('signer_not_authorized');
  });
});

describe('an attested power', () => {
  const attestation = (evidence) => ({ attested: true, ...from({ type: 'attestation', evidence }) });

  test.each([
    ['base64 DER', ({ attester }) => attester.x5c[0], 'valid'],
    ['PEM', ({ attester }) => attester.pem, 'valid'],
    ['PEM with CRLF', ({ attester }) => attester.pem.replaceAll('\n', '\r\n'), 'valid'],
    ['base64 of PEM', ({ attester }) => btoa(attester.pem), 'valid'],
    ['another certificate', ({ seal }) => seal.pem, 'attestation_invalid'],
    ['part of the certificate', ({ attester }) => attester.x5c[0].slice(0, 400), 'attestation_invalid'],
    ['empty', '', 'attestation_invalid'],
    ['absent', undefined, 'attestation_invalid'],
  ])('whose evidence is %s', async (_name, evidence, expected) => {
    expect(await outcome(attestation(await resolve(evidence)))).toBe(expected);
  });

  test.each([
    [{ organizationIdentifier: undefined, id: `did:elsi:${ATTESTER}` }, 'valid'],
    [{ organizationIdentifier: OTHER }, 'attestation_invalid'],
    [{ organizationIdentifier: undefined }, 'attestation_invalid'],
    [undefined, 'attestation_invalid'],
    ['a notary', 'attestation_invalid'],
  ])('with the attester %j is %s', async (attester, expected) => {
    expect(await outcome({ attested: true, mandate: { attester } })).toBe(expected);
  });

  test("needs an attester's certificate, which the company's own seal is not", async () => {
    expect(await outcome({ attested: true, signer: (await pki()).seal })).toBe('signer_not_authorized');
  });
});

describe('an attester narrowed to certain functions', () => {
  const trust = { attesters: [{ organization: ATTESTER, functions: ['onboarding'] }] };

  test.each([true, false])('attests only those (said so: %s)', async (attested) => {
    const options = { attested, signer: (await pki()).attester };
    expect(await outcome({ ...options, powers: [ONBOARDING] }, trust)).toBe('valid');
    expect(await issueAndVerify(options, trust)).toMatchObject({
      reason: 'signer_not_authorized',
      message: expect.stringContaining('"ProductOffering"'),
    });
  });

  test("cannot hand on another function from someone's credential", async () => {
    const options = { signer: (await pki()).attester, parent: await mandate() };
    expect([await outcome(options), await outcome(options, trust)]).toEqual(['valid', 'signer_not_authorized']);
  });

  test('is not narrowed for its own staff', async () => {
    const options = { signer: (await pki()).attester, mandator: { organizationIdentifier: ATTESTER } };
    expect(await outcome(options, trust)).toBe('valid');
  });
});

describe('other sources', () => {
  test.each([
    [{ type: 'notary' }],
    [{}],
    ['eulaw'],
    ['attestation: see annex'],
    [7],
    [[null]],
    [{ type: 'LEARCredential', format: 'ldp_vc' }],
  ])('%j is unsupported', async (source) => expect(await outcome(from(source))).toBe('unsupported'));

  test('each source in a list has to hold', async () => {
    const parent = await mandate({ powers: [{ function: 'Certification', action: 'Upload' }] });
    const delegated = { type: 'LEARCredential', format: 'jwt_vc_json', evidence: parent.credential };
    const law = { type: 'eulaw' };
    expect(await outcome(from([law, law]))).toBe('valid');
    expect(await outcome(from([law, { type: 'notary' }]))).toBe('unsupported');
    expect(await outcome(from([law, { type: 'attestation' }]))).toBe('signer_not_authorized');
    expect(await outcome({ parent, ...from([law, delegated]) })).toBe('power_exceeds_source');
  });
});
