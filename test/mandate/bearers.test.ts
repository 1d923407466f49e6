import { readdirSync, readFileSync } from 'node:fs';
import { getCertificateIdentity } from '../../src/eidas/certificate-identity.js';
import { getCertificateProfile } from '../../src/eidas/certificate-profile.js';
import { canSignForOrganization } from '../../src/mandate/signer-standing.js';
import { Certificate } from '../../src/pki/certificate.js';
import { encodeOid, encodeDerSequence } from '../../src/pki/der-writer.js';
import { readCertificates } from '../../src/pki/files.js';
import {
  issuePersonCertificate,
  issueRepresentativeCertificate,
  issueSealCertificate,
} from '../../src/issuing/certificates.js';
import { certificate, issueAndVerify, OTHER, standing } from '../credential/support.js';
import { qualifier, tag } from '../eidas/signed-lists.js';
import { loaded, mockUnion } from '../eidas/support.js';
import { loopback, x5cOf } from '../pki/support.js';
import { ATTESTER, COMPANY, mandate } from '../support/mandates.js';
import { describeWith, shared } from '../support/needs.js';

const NONE = 'signer_not_authorized';
const QCP = '0.4.0.194112.1';
const SMIME = '2.23.140.1.5';
const PURPOSE = '1.3.6.1.5.5.7.3';
const UNMARKED = { qc: undefined, policies: [] };
const UNTYPED = { qc: { compliance: true }, policies: [] };
const CUSTODIAN = { givenName: 'Eva', surname: 'Otra', serialNumber: 'IDCES-22222222J' };
const statements = (...each) => ({ extensions: [{ oid: '1.3.6.1.5.5.7.1.3', value: encodeDerSequence(...each) }] });
const FOREIGN = [encodeDerSequence(encodeOid('0.4.0.1862.1.1')), encodeDerSequence(encodeOid('0.4.0.1862.1.7'))];
const semantics = (arc) =>
  encodeDerSequence(encodeOid('1.3.6.1.5.5.7.11.2'), encodeDerSequence(encodeOid(`0.4.0.194121.1.${arc}`)));

test.each([
  ['QCP-n', { ...UNMARKED, policies: [`${QCP}.0`] }, NONE],
  ['QCP-n-qscd', { ...UNMARKED, policies: [`${QCP}.2`] }, NONE],
  ['QCP-n beside the QcType of a seal', { policies: [`${QCP}.2`] }, NONE],
  ["a person's semantics beside QCP-l", statements(semantics(1)), NONE],
  ["a person's semantics as a statement", statements(encodeDerSequence(encodeOid('0.4.0.194121.1.1'))), NONE],
  ["an organisation's semantics", { policies: [], ...statements(semantics(2)) }, 'seal'],
  ["an organisation's semantics and a name", { policies: [], subject: CUSTODIAN, ...statements(semantics(2)) }, NONE],
  ['QcCompliance alone', UNTYPED, NONE],
  ["QcCompliance under another country's law", { policies: [], ...statements(...FOREIGN) }, NONE],
  ['the same and QCP-l', statements(...FOREIGN), 'seal'],
  ["the Directive's QCP public", { ...UNMARKED, policies: ['0.4.0.1456.1.2'] }, NONE],
  ["the Directive's QCP public + SSCD", { ...UNMARKED, policies: ['0.4.0.1456.1.1'] }, NONE],
  ["the Directive's policy and the QcType of a seal", { policies: ['0.4.0.1456.1.1'] }, 'seal'],
  ['QcCompliance and QCP-l', { ...UNTYPED, policies: [`${QCP}.3`] }, 'seal'],
  ['a policy for websites', { ...UNMARKED, policies: [`${QCP}.4`] }, NONE],
  ['a custodian and the QcType', { subject: CUSTODIAN, policies: [] }, 'seal'],
  ['a custodian and QCP-l', { subject: CUSTODIAN, qc: undefined }, 'seal'],
  ['a custodian and both QcTypes', { subject: CUSTODIAN, qc: { types: ['seal', 'signature'] } }, NONE],
  ['time-stamping', { extendedKeyUsage: [`${PURPOSE}.8`] }, NONE],
  ['OCSP signing', { extendedKeyUsage: [`${PURPOSE}.2`, `${PURPOSE}.9`] }, NONE],
  ['code signing alone', { extendedKeyUsage: [`${PURPOSE}.3`] }, NONE],
  ['code signing among others', { extendedKeyUsage: [`${PURPOSE}.3`, `${PURPOSE}.4`] }, 'seal'],
])("the company's certificate with %s", async (_name, made, expected) => {
  expect(await standing(issueSealCertificate, made)).toBe(expected);
});

describe('a certificate that names the company', () => {
  const underPolicy = (policy, more) => ({ ...UNMARKED, policies: [policy], ...more });
  const named = (subject) => ({ ...UNMARKED, subject });
  const EMAIL = { extendedKeyUsage: [`${PURPOSE}.4`] };
  const CA = { ca: true, noRevAvail: false, keyUsage: ['digitalSignature', 'keyCertSign'] };

  test.each([
    ...['3.1', '3.2', '3.3', '4.1', '4.2', '4.3'].map((arc) => [
      `the policy ${SMIME}.${arc}`,
      underPolicy(`${SMIME}.${arc}`),
    ]),
    [`the policy ${SMIME}.3.1`, { policies: [`${SMIME}.3.1`] }],
    ['the policy 2.16.724.1.3.5.7.2', underPolicy('2.16.724.1.3.5.7.2')],
    ...[1, 2, 3].map((generation) => ['for e-mail', underPolicy(`${SMIME}.1.${generation}`)]),
    ['for e-mail', underPolicy(`${SMIME}.2.3`, EMAIL)],
    ['for e-mail', underPolicy(`${SMIME}.2.1`, { subject: { commonName: 'intern@goodair.example' } })],
    ['for e-mail', { ...UNMARKED, ...EMAIL }],
    ['a title', named({ title: 'Intern' })],
    ...['22222222J', '1042', '85.07.30-033.61'].map((serialNumber) => ['a serial number', named({ serialNumber })]),
    ["a website's", underPolicy('2.23.140.1.2.2')],
    ["a website's", underPolicy('2.23.140.1.1', { subject: { serialNumber: '22222222' } })],
    ['for code signing', underPolicy('2.23.140.1.4.1')],
    ['for issuing certificates', CA],
    ['for issuing certificates', { ...UNMARKED, ...CA, ca: false }],
    ["a legal representative's", underPolicy('2.16.724.1.3.5.8')],
  ])('is no seal, and the refusal says "%s": %j', async (why, made) => {
    const verdict = await issueAndVerify(
      { signer: await certificate(issueSealCertificate, made) },
      { revocation: 'off' },
    );
    expect(verdict).toMatchObject({ reason: NONE, message: expect.stringContaining(why) });
  });

  test.each([
    ['an organisation-validated S/MIME policy', underPolicy(`${SMIME}.2.2`, { subject: { serialNumber: '220022' } })],
    ['a policy that only begins like one for persons', underPolicy(`${SMIME}.30`)],
    ['its own number', named({ serialNumber: 'B00000017' })],
    ['its number in another register', named({ serialNumber: 'NTRES-12345678' })],
    ["a CA's short counter", named({ serialNumber: 'P100.31' })],
    ['a number and its semantics', { policies: [], subject: { serialNumber: '220022' }, ...statements(semantics(2)) }],
    ["a seal's type, a title and a number", { subject: { title: 'Registry', serialNumber: '22222222J' } }],
    ["a seal's type, for e-mail alone", EMAIL],
    ['e-mail among its purposes', { ...UNMARKED, extendedKeyUsage: [`${PURPOSE}.4`, `${PURPOSE}.36`] }],
  ])('is a seal with %s', async (_name, made) => expect(await standing(issueSealCertificate, made)).toBe('seal'));

  test.each([
    ['2.16.724.1.3.5.8', {}, 'representative'],
    ['1.2.3', { representationPolicies: ['1.2.3'] }, 'representative'],
    ['2.16.724.1.3.5.8', { representationPolicies: ['1.2.3'] }, NONE],
  ])('with only the policy %s, under %j, is %s for the mandator whom it names', async (policy, trust, expected) => {
    const made = underPolicy(policy, { subject: { commonName: 'Eva Otra' } });
    const signFor = (commonName) => standing(issueSealCertificate, made, { mandator: { commonName } }, trust);
    expect([await signFor('Eva Otra'), await signFor('Ana Ejemplo')]).toEqual([expected, NONE]);
  });

  test("is no attester's either, if it is a CA's", async () => {
    const made = { ...CA, subject: { organizationIdentifier: ATTESTER } };
    expect(await standing(issueSealCertificate, made, {}, { revocation: 'off' })).toBe(NONE);
  });

  test("keeps a representative's standing if it is for e-mail alone", async () => {
    expect(await standing(issueRepresentativeCertificate, EMAIL)).toBe('representative');
  });
});

test('a time-stamping key has no other standing either', async () => {
  const made = { extendedKeyUsage: [`${PURPOSE}.8`] };
  const staff = { ...made, subject: { organizationIdentifier: ATTESTER } };
  const attesters = [{ organization: ATTESTER, serialNumbers: ['IDCES-99999999R'] }];
  const parent = await mandate({ mandatee: { serialNumber: 'IDCES-99999999R' } });
  expect([
    await standing(issueRepresentativeCertificate, made),
    await standing(issuePersonCertificate, staff, {}, { attesters }),
    await standing(issuePersonCertificate, made, { parent }),
  ]).toEqual([NONE, NONE, NONE]);
});

test.each([
  ['a stated seal', {}, 'seal'],
  ['a certificate that states no type', UNMARKED, NONE],
  ["a person's", { qc: { types: ['signature'] } }, NONE],
  ["another organisation's seal", { subject: { organizationIdentifier: OTHER } }, NONE],
])("the company's id in the serialNumber of %s", async (_name, made, expected) => {
  const subject = { organizationIdentifier: undefined, serialNumber: COMPANY, ...made.subject };
  expect(await standing(issueSealCertificate, { ...made, subject })).toBe(expected);
});

describe('without a serial number', () => {
  const subject = { serialNumber: undefined, givenName: 'JOSÉ', surname: 'PÉREZ GIL', commonName: 'J. Pérez (R)' };

  test.each([
    ['José Pérez Gil', 'representative'],
    ['Jose\u0301  Pe\u0301rez Gil', 'representative'],
    ['Pérez Gil, José', 'representative'],
    ['J. Pérez (R)', 'representative'],
    ['José Pérez', NONE],
    [undefined, NONE],
  ])('a representative signs for the mandator %s: %s', async (commonName, expected) => {
    expect(await standing(issueRepresentativeCertificate, { subject }, { mandator: { commonName } })).toBe(expected);
  });

  test("a name makes no delegator, and none of an attester's staff", async () => {
    const mandator = { commonName: 'José Pérez Gil' };
    const parent = await mandate({ mandatee: { firstName: 'José', lastName: 'Pérez Gil' } });
    const staff = { subject: { ...subject, organizationIdentifier: ATTESTER } };
    const attesters = [{ organization: ATTESTER, serialNumbers: ['José Pérez Gil'] }];
    expect(await standing(issuePersonCertificate, { subject }, { parent, mandator })).toBe(NONE);
    expect(await standing(issuePersonCertificate, staff, { mandator }, { attesters })).toBe(NONE);
  });
});

test.each([
  ['1042', { serialNumber: '1042' }, 'delegator'],
  ['1042', { serialNumber: '1042', organizationName: 'GOODAIR SL' }, 'delegator'],
  ['1042', { serialNumber: '1042', organizationName: 'Branch', organizationIdentifier: COMPANY }, 'delegator'],
  ['1042', { serialNumber: '1042', organizationName: 'Another SL' }, 'delegation_invalid'],
  [
    '1042',
    { serialNumber: '1042', organizationName: 'GoodAir S.L.', organizationIdentifier: OTHER },
    'delegation_invalid',
  ],
  ['1042', { serialNumber: 'IDCES-1042', organizationName: 'Another SL' }, 'delegation_invalid'],
  ['STAFF-1042', { serialNumber: 'STAFF-1042', organizationName: 'Another SL' }, 'delegation_invalid'],
  ['EMPES-1042', { serialNumber: 'EMPES-1042', organizationName: 'Another SL' }, 'delegation_invalid'],
  ['STAFF-1042', { serialNumber: 'STAFF-1042', organizationName: 'GoodAir SL' }, 'delegator'],
  ['IDCES-1042', { serialNumber: '1042', organizationName: 'Another SL' }, 'delegation_invalid'],
  ['IDCES-1042', { serialNumber: 'IDCES-1042', organizationName: 'Another SL' }, 'delegator'],
])('the mandatee %s and a certificate with %j: %s', async (serialNumber, subject, expected) => {
  const parent = await mandate({ mandatee: { serialNumber } });
  expect(await standing(issuePersonCertificate, { subject }, { parent })).toBe(expected);
});

describe('under a trusted list', () => {
  const ANY = tag('PolicySet/PolicyIdentifier/Identifier', 'urn:oid:1.2.3');
  let union;
  beforeAll(async () => void (union = await mockUnion()));
  afterAll(() => union.close());

  test.each([
    ['QCForESig outranks the QcType of a seal', {}, { extensions: [qualifier('QCForESig', ANY)] }, true],
    ['QCForESeal makes a seal of QcCompliance alone', UNTYPED, { extensions: [qualifier('QCForESeal', ANY)] }, false],
    [
      "QCForESeal does not outrank a person's QcType",
      { qc: { compliance: true, types: ['signature'] } },
      { extensions: [qualifier('QCForESeal', ANY)] },
      true,
    ],
    ['QCP-l counts where the list is silent', { ...UNTYPED, policies: [`${QCP}.1`] }, {}, false],
    [
      'a CA for signatures issues no seal',
      { ...UNTYPED, policies: [`${QCP}.1`] },
      { purposes: ['ForeSignatures'] },
      true,
    ],
  ])('%s', async (_name, made, service, person) => {
    union.publish('ES', { services: [{ ca: union.ca, ...service }] });
    const trust = await loaded({ ...union.settings, countries: ['ES'] }, { outbound: loopback() });
    const signer = await issueSealCertificate(union.ca, { ...made, policies: ['1.2.3', ...(made.policies ?? [])] });
    expect((await trust.validateChain(x5cOf(signer), Date.now())).identity.person).toBe(person);
  });
});

describeWith({ data: ['field', 'trusted-lists'] }, 'real certificates', () => {
  const isSeal = (identity) =>
    canSignForOrganization(identity.organizationIdentifier, identity, { representationPolicies: [] });

  test("a Slovak seal has its company's id in serialNumber", () => {
    const [seal] = readCertificates(readFileSync(shared('field', 'sk-nfqes-seal.pem')));
    const identity = getCertificateIdentity(getCertificateProfile(seal));
    expect([identity.organizationIdentifier, isSeal(identity)]).toEqual(['NTRSK-52577465', true]);
  });

  function listedCertificates() {
    const folder = shared('trusted-lists', '2026-08');
    const text = readdirSync(folder).map((file) => readFileSync(`${folder}/${file}`, 'utf8'));
    const written = [...text.join('').matchAll(/X509Certificate>([^<]{200,})</g)];
    const distinct = new Set(written.map(([, base64]) => base64.replace(/&#\w+;|\s/g, '')));
    return [...distinct].flatMap((base64) => {
      try {
        return getCertificateProfile(Certificate.fromDer(Buffer.from(base64, 'base64')));
      } catch {
        return [];
      }
    });
  }

  test('no CA of the trusted lists is a seal', () => {
    const cas = listedCertificates()
      .filter(({ isCa }) => isCa)
      .map((profile) => getCertificateIdentity(profile));
    expect(cas.filter(({ organizationIdentifier }) => organizationIdentifier).length).toBeGreaterThan(500);
    expect(cas.filter(isSeal)).toEqual([]);
  });

  test('of the qualified seals that the trusted lists hold, six have no standing, each for a cause', () => {
    const seals = listedCertificates().flatMap((profile) => {
      const marked = profile.types.includes('seal') || profile.policies.some((id) => /194112\.1\.[13]$/.test(id));
      return profile.compliance && marked && !profile.isCa ? getCertificateIdentity(profile) : [];
    });
    const signing = seals.filter(({ purpose }) => !purpose);
    const causes = signing
      .filter((identity) => !isSeal(identity))
      .map(({ person, website }) => (person ? 'person' : website ? 'website' : 'no id'));
    expect([signing.length, causes.sort()]).toEqual([261, ['no id', 'no id', 'no id', 'no id', 'person', 'website']]);
  });
});

test.each([
  [{ firstName: 'Ana', lastName: 'Ejemplo' }, 'representative'],
  [{ given_name: 'Ana', family_name: 'Ejemplo' }, 'representative'],
  [{ firstName: 'Ana', lastName: 'Otra' }, NONE],
  [{ lastName: 'Ejemplo' }, NONE],
  [{ commonName: 'Eva Otra', firstName: 'Ana', lastName: 'Ejemplo' }, NONE],
])('a representative without a serial number, for the mandator %j, is %s', async (names, expected) => {
  const subject = { serialNumber: undefined, commonName: 'Ejemplo' };
  const mandator = { commonName: undefined, ...names };
  expect(await standing(issueRepresentativeCertificate, { subject }, { mandator })).toBe(expected);
});
