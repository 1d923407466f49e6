import { isSamePersonSerialNumber } from '../../src/mandate/serial-number.js';
import {
  issuePersonCertificate,
  issueRepresentativeCertificate,
  issueSealCertificate,
} from '../../src/issuing/certificates.js';
import { accepted, certificate, issueAndVerify, OTHER, standing } from '../credential/support.js';
import { ATTESTER, COMPANY, mandate, pki } from '../support/mandates.js';

const NONE = 'signer_not_authorized';
const UNMARKED = { qc: undefined, policies: [] };
const STAFF = 'IDCES-22222222J';

describe('a seal', () => {
  test.each([
    [{}, 'seal'],
    [{ qc: undefined }, 'seal'],
    [{ subject: { serialNumber: 'B00000017' } }, 'seal'],
    [{ extendedKeyUsage: ['1.3.6.1.5.5.7.3.2'] }, 'seal'],
    [{ subject: { organizationIdentifier: OTHER } }, NONE],
    [{ subject: { organizationIdentifier: undefined } }, NONE],
    [{ ...UNMARKED, subject: { givenName: 'Eva' } }, NONE],
    [{ ...UNMARKED, subject: { surname: 'Otra' } }, NONE],
    [{ ...UNMARKED, subject: { pseudonym: 'Clerk 7' } }, NONE],
    ...['IDC', 'PAS', 'PNO', 'TIN', 'TAX'].map((kind) => [
      { ...UNMARKED, subject: { serialNumber: `${kind}ES-1` } },
      NONE,
    ]),
    [{ ...UNMARKED, subject: { serialNumber: 'IDCESX1234567L' } }, NONE],
    [{ qc: { types: ['signature'] } }, NONE],
    [{ qc: { types: ['seal', 'website'] } }, NONE],
    [{ extendedKeyUsage: ['1.3.6.1.5.5.7.3.1'] }, NONE],
  ])('with %j is %s', async (made, expected) => expect(await standing(issueSealCertificate, made)).toBe(expected));
});

describe('a representative', () => {
  test.each([
    [{}, 'representative'],
    [{ policies: ['2.16.724.1.3.5.9'] }, 'representative'],
    [{ subject: { serialNumber: '99999999r' } }, 'representative'],
    [{ policies: ['2.16.724.1.3.5.80'] }, NONE],
    [{ subject: { serialNumber: STAFF } }, NONE],
    [{ subject: { serialNumber: '99999999R', country: 'PT' } }, NONE],
    [{ subject: { organizationIdentifier: OTHER } }, NONE],
  ])('with %j is %s', async (made, expected) =>
    expect(await standing(issueRepresentativeCertificate, made)).toBe(expected),
  );

  test.each([
    ['99999999R', 'representative'],
    ['idces-99999999r', 'representative'],
    ['PASES-99999999R', NONE],
    ['IDCPT-99999999R', NONE],
    [undefined, NONE],
  ])('for the mandator %s is %s', async (serialNumber, expected) => {
    expect(await standing(issueRepresentativeCertificate, {}, { mandator: { serialNumber } })).toBe(expected);
  });

  test('two absent serial numbers do not match', async () => {
    const absent = { serialNumber: undefined };
    expect(
      await standing(
        issueRepresentativeCertificate,
        { subject: absent },
        { mandator: { ...absent, commonName: 'Eva Otra' } },
      ),
    ).toBe(NONE);
  });

  test("the operator's policies replace the usual ones", async () => {
    const trust = { representationPolicies: ['1.2.3'] };
    expect(await standing(issueRepresentativeCertificate, { policies: ['1.2.3'] }, {}, trust)).toBe('representative');
    expect(await standing(issueRepresentativeCertificate, {}, {}, trust)).toBe(NONE);
  });

  test('an ordinary employee has no authority, even as the mandator', async () => {
    expect(await standing(issuePersonCertificate, { subject: { organizationIdentifier: COMPANY } })).toBe(NONE);
  });
});

describe('an attester', () => {
  const subject = { organizationIdentifier: ATTESTER, serialNumber: STAFF };
  const listing = (...serialNumbers) => ({ attesters: [{ organization: ATTESTER, serialNumbers }] });

  test.each([
    ['its seal', issueSealCertificate, { subject: { organizationIdentifier: ATTESTER } }, {}, 'attester'],
    [
      'its seal, named as a DID',
      issueSealCertificate,
      { subject: { organizationIdentifier: ATTESTER } },
      { attesters: [`did:elsi:${ATTESTER.toLowerCase()}`] },
      'attester',
    ],
    ['its representative', issueRepresentativeCertificate, { subject }, {}, 'attester'],
    ['its listed employee', issuePersonCertificate, { subject }, listing(STAFF), 'attester'],
    ['its employee, listed without a prefix', issuePersonCertificate, { subject }, listing('22222222j'), 'attester'],
    ['its unlisted employee', issuePersonCertificate, { subject }, listing('IDCES-1'), NONE],
    [
      'a listed person of no organisation',
      issuePersonCertificate,
      { subject: { serialNumber: STAFF } },
      listing(STAFF),
      NONE,
    ],
    [
      'its website',
      issueSealCertificate,
      { subject: { organizationIdentifier: ATTESTER }, qc: { types: ['website'] } },
      {},
      NONE,
    ],
    [
      'a seal that is not listed',
      issueSealCertificate,
      { subject: { organizationIdentifier: ATTESTER } },
      { attesters: [] },
      NONE,
    ],
  ])('%s', async (_name, preset, made, trust, expected) => {
    expect(await standing(preset, made, {}, trust)).toBe(expected);
  });

  test('comes after the seal and the representative', async () => {
    const trust = { attesters: [COMPANY] };
    expect(await standing(issueSealCertificate, {}, {}, trust)).toBe('seal');
    expect(await standing(issueRepresentativeCertificate, {}, {}, trust)).toBe('representative');
    expect(await standing(issueRepresentativeCertificate, { subject: { serialNumber: STAFF } }, {}, trust)).toBe(
      'attester',
    );
  });
});

describe('serial numbers', () => {
  test.each([
    ['IDCES-1A', 'FR', 'idces-1a', 'DE', true],
    ['IDCES-1A', 'FR', '1A', 'es', true],
    ['1A', 'ES', '1a', 'ES', true],
    ['IDCGR-1A', 'GR', '1A', 'el', true],
    ['1A', 'ES', '1A', 'PT', false],
    ['1A', undefined, '1A', undefined, false],
    ['IDCES-1A', 'ES', 'PNOES-1A', 'ES', false],
    ['IDCES-1A', 'ES', 'IDCES-01A', 'ES', false],
    ['', 'ES', '', 'ES', false],
  ])('%s in %s and %s in %s: %s', (text, country, otherText, otherCountry, same) => {
    expect(isSamePersonSerialNumber({ text, country }, { text: otherText, country: otherCountry })).toBe(same);
  });
});

describe("the organisation's verified name", () => {
  const mandator = { organization: 'A Famous Bank' };
  const nameOf = async (options) => (await accepted({ mandator, ...options })).organization.name;

  test("is the certificate's for a seal and a representative", async () => {
    expect([await nameOf({}), await nameOf({ signer: (await pki()).representative })]).toEqual(
      Array(2).fill('GoodAir S.L.'),
    );
  });

  test("is absent, not the mandator's word, where the seal has none", async () => {
    const signer = await certificate(issueSealCertificate, { subject: { organizationName: undefined } });
    expect(await nameOf({ signer })).toBeUndefined();
  });

  test("is the parent's for a delegator", async () => {
    const parent = await mandate({ mandatee: { serialNumber: 'IDCES-11111111H' } });
    expect(await nameOf({ parent, signer: (await pki()).person })).toBe('GoodAir S.L.');
  });

  test("is the mandator's word for an attester", async () => {
    expect(await nameOf({ attested: true })).toBe('A Famous Bank');
  });
});

test("a company's clerk is told what the certificate lacks", async () => {
  const signer = await certificate(issueRepresentativeCertificate, {
    policies: [],
    subject: { serialNumber: 'IDCES-1' },
  });
  expect(await issueAndVerify({ signer })).toMatchObject({
    valid: false,
    reason: 'signer_not_authorized',
    message: expect.stringMatching(/no policy of representation/),
  });
});
