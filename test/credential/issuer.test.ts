import { issuePersonCertificate } from '../../src/issuing/certificates.js';
import { COMPANY, mandate } from '../support/mandates.js';
import { certificate, issueAndVerify, OTHER, outcome, warningsOf } from './support.js';

const [OURS, THEIRS] = [COMPANY, OTHER].map((id) => `did:elsi:${id}`);

describe("the issuer is the certificate's organisation", () => {
  test.each([
    [OURS, 'valid'],
    [COMPANY, 'valid'],
    [OURS.toLowerCase(), 'valid'],
    [{ id: OURS }, 'valid'],
    [{ id: OURS, organizationIdentifier: COMPANY }, 'valid'],
    [{ id: 'https://issuer.example', organizationIdentifier: COMPANY }, 'valid'],
    [THEIRS, 'issuer_mismatch'],
    [`${OURS}1`, 'issuer_mismatch'],
    ['https://issuer.example', 'issuer_mismatch'],
    [{ id: THEIRS, organizationIdentifier: COMPANY }, 'issuer_mismatch'],
    [{ id: OURS, organizationIdentifier: OTHER }, 'issuer_mismatch'],
    [{}, 'issuer_mismatch'],
  ])('issuer %j is %s', async (issuer, expected) => expect(await outcome({ vc: { issuer } })).toBe(expected));

  test.each([
    [OURS, 'valid'],
    [COMPANY, 'valid'],
    [THEIRS, 'issuer_mismatch'],
    [undefined, 'issuer_mismatch'],
  ])('without an issuer, iss %s is %s', async (iss, expected) => {
    expect(await outcome({ vc: { issuer: undefined }, claims: { iss } })).toBe(expected);
    expect(await outcome({ format: 'dc+sd-jwt', claims: { iss } })).toBe(iss === undefined ? 'valid' : expected);
  });

  test('beside an issuer, another iss is only a warning', async () => {
    const verdict = await issueAndVerify({ claims: { iss: THEIRS } });
    expect([verdict.valid, warningsOf(verdict)]).toEqual([true, ['jwt-issuer']]);
  });

  test('so is mandate.signer, and a refusal says which field held what', async () => {
    expect(await outcome({ mandate: { signer: { organizationIdentifier: COMPANY } } })).toBe('valid');
    expect(await issueAndVerify({ mandate: { signer: { organizationIdentifier: OTHER } } })).toMatchObject({
      reason: 'issuer_mismatch',
      message: `credentialSubject.mandate.signer.organizationIdentifier holds "${OTHER}", but the certificate's organisation is "${COMPANY}".`,
    });
  });

  test("under a certificate without one, it is the mandator's organisation", async () => {
    const serialNumber = 'IDCES-11111111H';
    const signer = await certificate(issuePersonCertificate, { subject: { serialNumber } });
    const parent = await mandate({ mandatee: { serialNumber } });
    expect(await outcome({ signer, parent, vc: { issuer: OURS } })).toBe('valid');
    expect(await outcome({ signer, parent, vc: { issuer: THEIRS } })).toBe('issuer_mismatch');
  });
});
