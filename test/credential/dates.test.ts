import fc from 'fast-check';
import { parseDateTimeToEpochMs } from '../../src/credential/read/dates.js';
import { issueCa, issuePersonCertificate, issueSealCertificate } from '../../src/issuing/certificates.js';
import { fuzz } from '../support/fuzz.js';
import { mandate } from '../support/mandates.js';
import { accepted, certificate, DAY, iso, MINUTE, outcome, verify } from './support.js';

const NOW = Math.floor(Date.now() / 1000) * 1000;
const at = (time) => ({ at: new Date(time) });

describe('reading a date', () => {
  test.each([
    ['2027-01-15T12:00:00Z', '2027-01-15T12:00:00.000Z'],
    ['2027-01-15t12:00:00.5z', '2027-01-15T12:00:00.500Z'],
    ['2027-01-15T12:00:00.123456789Z', '2027-01-15T12:00:00.123Z'],
    ['2027-01-15T12:00:00+05:30', '2027-01-15T06:30:00.000Z'],
    ['2027-01-15T23:00:00-02:00', '2027-01-16T01:00:00.000Z'],
    ['2027-01-15T12:00:00', '2027-01-15T12:00:00.000Z'],
    ['2016-12-31T23:59:60Z', '2017-01-01T00:00:00.000Z'],
    ['2024-05-13 05:20:33.6 +0000 UTC', '2024-05-13T05:20:33.600Z'],
    ['2024-05-13 05:20:33 +0200 CEST m=+0.001', '2024-05-13T03:20:33.000Z'],
  ])('%s is %s', (text, expected) => expect(iso(parseDateTimeToEpochMs(text))).toBe(expected));

  test('any offset gives the same instant', () => {
    const instants = fc.integer({ min: DAY, max: 4e12 });
    const property = fc.property(instants, fc.integer({ min: -1439, max: 1439 }), (time, minutes) => {
      const offset = (minutes < 0 ? '-' : '+') + iso(Math.abs(minutes) * MINUTE).slice(11, 16);
      expect(parseDateTimeToEpochMs(iso(time + minutes * MINUTE).replace('Z', offset))).toBe(time);
    });
    fc.assert(property, fuzz(300));
  });

  test.each([
    '',
    'next year',
    '01/02/2099',
    '2099-02-30T00:00:00Z',
    '2099-13-01T00:00:00Z',
    '2099-01-01T24:00:00Z',
    4e9,
    {},
  ])('validUntil %j is malformed', async (validUntil) =>
    expect(await outcome({ vc: { validUntil } })).toBe('malformed'),
  );

  test.each(['4000000000', true, 1e300])('exp %j is malformed', async (exp) => {
    expect(await outcome({ claims: { exp } })).toBe('malformed');
  });
});

describe('each stated period counts alone, with a minute of leeway', () => {
  const wide = { validFrom: NOW - 30 * DAY, validUntil: NOW + 30 * DAY };

  test.each([
    ['nbf', { claims: { nbf: NOW / 1000 } }],
    ['validFrom', { vc: { validFrom: iso(NOW) } }],
    ['issuanceDate', { vc: { issuanceDate: iso(NOW) } }],
    ['issuanceDate with no nbf', { claims: { nbf: undefined }, vc: { validFrom: undefined, issuanceDate: iso(NOW) } }],
    ['issuance_date in the mandate', { mandate: { issuance_date: iso(NOW) } }],
    ['start_date_time', { mandate: { life_span: { start_date_time: iso(NOW) } } }],
    ['startDateTime', { mandate: { lifeSpan: { startDateTime: iso(NOW) } } }],
  ])('%s', async (_name, options) => {
    expect(await outcome({ ...wide, ...options }, {}, at(NOW - MINUTE))).toBe('valid');
    expect(await outcome({ ...wide, ...options }, {}, at(NOW - MINUTE - 1))).toBe('credential_not_yet_valid');
  });

  test.each([
    ['exp', { claims: { exp: NOW / 1000 } }],
    ['validUntil', { vc: { validUntil: iso(NOW) } }],
    ['expirationDate', { vc: { expirationDate: iso(NOW) } }],
    ['end_date_time', { mandate: { life_span: { end_date_time: iso(NOW) } } }],
    ['a life span beside the mandate', { vc: { credentialSubject: { life_span: { endDateTime: iso(NOW) } } } }],
  ])('%s', async (_name, options) => {
    const issued = await mandate({ ...wide, ...options });
    expect((await verify(issued, {}, at(NOW + MINUTE))).mandate.expiresAt).toBe(iso(NOW));
    expect((await verify(issued, {}, at(NOW + MINUTE + 1))).reason).toBe('credential_expired');
  });

  test('iat states no period', async () => expect(await outcome({ claims: { iat: 4e9 } })).toBe('valid'));

  test.each([
    ['2099-01-01', 'credential_not_yet_valid', 'credential_not_yet_valid'],
    ['2020-01-01', 'valid', 'valid'],
    ['', 'valid', 'valid'],
    ['01/02/2099', 'valid', 'malformed'],
  ])('the issuanceDate %j is %s beside another start, and %s alone', async (issuanceDate, beside, alone) => {
    expect(await outcome({ vc: { issuanceDate } })).toBe(beside);
    expect(await outcome({ claims: { nbf: undefined }, vc: { validFrom: undefined, issuanceDate } })).toBe(alone);
  });

  test("a parent's issuanceDate", async () => {
    const parent = await mandate({ vc: { issuanceDate: '2099-01-01T00:00:00Z' } });
    expect(await verify(await mandate({ parent }))).toMatchObject({
      reason: 'delegation_invalid',
      message: expect.stringContaining('issuanceDate'),
    });
  });

  test('a time that is no date is an error of the caller', async () => {
    await expect(verify(await mandate(), {}, at(NaN))).rejects.toThrow(RangeError);
  });
});

describe('expiresAt is the earliest end', () => {
  const notAfter = NOW + DAY;

  test.each([
    ["the signer's certificate", async () => ({ signer: await certificate(issueSealCertificate, { notAfter }) })],
    [
      'a CA on the path',
      async () => ({ signer: await issueSealCertificate(await certificate(issueCa, { notAfter, noRevAvail: false })) }),
    ],
    [
      "the mandatee's certificate",
      async () => ({ holderCertificate: await certificate(issuePersonCertificate, { notAfter }) }),
    ],
    ['a parent', async () => ({ parent: await mandate({ validUntil: notAfter }) })],
    [
      "a parent's certificate",
      async () => ({ parent: await mandate({ signer: await certificate(issueSealCertificate, { notAfter }) }) }),
    ],
    [
      'the certificate of a mandate without dates',
      async () => ({
        signer: await certificate(issueSealCertificate, { notAfter }),
        claims: { nbf: undefined, exp: undefined },
        vc: { validFrom: undefined, validUntil: undefined },
      }),
    ],
  ])('of %s', async (_name, options) =>
    expect((await accepted(await options(), { revocation: 'off' })).expiresAt).toBe(iso(notAfter)),
  );
});
