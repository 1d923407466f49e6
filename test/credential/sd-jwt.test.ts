import { hash, sign } from 'node:crypto';
import { SDJwtInstance } from '@sd-jwt/core';
import fc from 'fast-check';
import { applyDisclosures } from '../../src/credential/formats/sd-jwt-disclosures.js';
import { fuzz } from '../support/fuzz.js';
import { COMPANY, mandate, pki } from '../support/mandates.js';
import { decode, newHolder } from '../support/wallet.js';
import { DAY, encode, iso, outcomeOf, verifierWith, verify } from './support.js';

const format = 'dc+sd-jwt';
const digestOf = (disclosure, algorithm = 'sha256') => hash(algorithm, disclosure, 'base64url');
const partsOf = (credential) => credential.split('~').slice(0, -1);
const joined = (parts) => `${parts.join('~')}~`;

/** A credential with one disclosure, shown and withheld. */
async function shownAndWithheld(path, options) {
  const { credential } = await mandate({ format, disclosable: [path], ...options });
  const parts = partsOf(credential);
  expect(parts).toHaveLength(2);
  return [outcomeOf(await verify(credential)), outcomeOf(await verify(joined(parts.slice(0, 1))))];
}

describe('withholding', () => {
  test.each([
    'mandate',
    'mandate.power',
    'mandate.power.0.domain',
    'mandate.power.0.type',
    'mandate.power.1.action.0',
    'mandate.mandator',
    'mandate.mandator.serialNumber',
    'mandate.mandator.email',
    'mandate.mandatee',
    'cnf',
    'cnf.jwk',
    'iss',
    'jti',
    'nbf',
    'exp',
  ])('%s is malformed', async (path) => expect(await shownAndWithheld(path)).toEqual(['valid', 'malformed']));

  const ended = { life_span: { end_date_time: iso(Date.now() - DAY) } };
  const power = (more) => ({ powers: [{ function: 'Onboarding', action: 'Execute', ...more }] });
  const status = { status_list: { idx: 0 } };
  test.each([
    ['mandate.life_span', { mandate: ended }, 'credential_expired'],
    ['mandate.life_span.end_date_time', { mandate: ended }, 'credential_expired'],
    ['mandate.signer', { mandate: { signer: { organizationIdentifier: 'VATES-X' } } }, 'issuer_mismatch'],
    ['mandate.power.0.powerSource', power({ powerSource: { type: 'other' } }), 'unsupported'],
    ['mandate.power.0.powerSource.0', power({ powerSource: [{ type: 'other' }] }), 'unsupported'],
    ['mandate.power.0.limits.amount', power({ limits: { amount: 100 } }), 'valid'],
    ['mandate.power.0.tmf_action.1', power({ tmf_action: ['Execute', 'Other'] }), 'malformed'],
    ['status', { claims: { status } }, 'status_unavailable'],
    ['status.status_list', { claims: { status } }, 'status_unavailable'],
    ['credentialStatus.0', { claims: { credentialStatus: [{ type: 'Other' }] } }, 'status_unavailable'],
    ['mandate.mandatee.id', { mandatee: { id: newHolder().did } }, 'holder_mismatch'],
    ['sub', { claims: { sub: newHolder().did } }, 'holder_mismatch'],
  ])('%s dodges no check', async (path, options, shown) => {
    expect(await shownAndWithheld(path, options)).toEqual([shown, 'malformed']);
  });

  test.each([[{}], [{ mandatee: { id: 'urn:employee:7' } }], [{ claims: { cnf: undefined } }]])(
    "the mandatee's e-mail address is allowed, with %j",
    async (options) => expect(await shownAndWithheld('mandate.mandatee.email', options)).toEqual(['valid', 'valid']),
  );

  test("the mandatee's key cannot hand the mandate to the key in sub", async () => {
    const claims = { cnf: undefined, sub: newHolder().did };
    expect(await shownAndWithheld('mandate.mandatee.id', { claims })).toEqual(['holder_mismatch', 'malformed']);
  });

  test('every disclosure at once, by passing the signed part off as a JWT, is malformed', async () => {
    const { credential } = await mandate({ format, disclosable: ['exp'], claims: { type: 'LEARCredentialEmployee' } });
    expect(await verify(partsOf(credential)[0])).toMatchObject({
      reason: 'malformed',
      message: expect.stringMatching(/SD-JWT/),
    });
  });

  test('whatever is disclosable and whatever is withheld, an accepted mandate is the whole one', async () => {
    const pathsIn = (value, above = '') =>
      typeof value !== 'object'
        ? []
        : Object.entries(value).flatMap(([name, member]) => [above + name, ...pathsIn(member, `${above}${name}.`)]);
    const options = {
      format,
      id: 'one',
      holder: newHolder(),
      validUntil: Date.now() + 9 * DAY,
      mandate: { life_span: { endDateTime: iso(Date.now() + DAY) } },
    };
    const plain = await mandate({ ...options, disclosable: [] });
    const paths = pathsIn(decode(plain.credential).claims).filter((path) => path !== '_sd_alg');
    const verifier = await verifierWith({ defaultDomain: 'Wider', withheldClaims: 'refuse' });
    const { mandatee, ...whole } = (await verifier.verify(plain)).mandate;

    const property = fc.asyncProperty(
      fc.subarray(paths, { minLength: 1, maxLength: 6 }),
      fc.array(fc.nat(), { maxLength: 2 }),
      async (disclosable, drop) => {
        const [signed, ...all] = partsOf((await mandate({ ...options, disclosable })).credential);
        const shown = all.filter((_, index) => !drop.some((number) => number % all.length === index));
        const verdict = await verifier.verify(joined([signed, ...shown]));
        if (drop.length > 0 && !verdict.valid) return expect(verdict.reason).toBe('malformed');
        const { mandatee: seen, ...rest } = verdict.mandate;
        // `member` goes by what the mandatee shows.
        expect([seen.id, { ...rest, member: whole.member }]).toEqual([mandatee.id, whole]);
      },
    );
    await fc.assert(property, fuzz(300));
  });
});

describe('RFC 9901 §7.1', () => {
  const [claim, element] = [encode(['salt', 'name', 1]), encode(['salt', 1])];
  const only = (disclosure) => [{ _sd: [digestOf(disclosure)] }, [disclosure]];

  test.each([
    [/did not sign/, {}, [claim]],
    [/repeats a disclosure/, { _sd: [digestOf(claim)] }, [claim, claim]],
    [/repeats a digest/, { _sd: [digestOf(claim)], inner: { _sd: [digestOf(claim)] } }, [claim]],
    [/repeats a digest/, { _sd: ['decoy'], list: [{ '...': 'decoy' }] }, []],
    [/twice/, { name: 0, _sd: [digestOf(claim)] }, [claim]],
    [/wrong form/, ...only(element)],
    [/wrong form/, { list: [{ '...': digestOf(claim) }] }, [claim]],
    [/under the name "_sd"/, ...only(encode(['salt', '_sd', []]))],
    [/under the name "..."/, ...only(encode(['salt', '...', 'x']))],
    [/without a salt/, ...only(encode({}))],
    [/not base64url/, {}, ['']],
    [/not a list/, { _sd: 'digest' }, []],
    [/_sd_alg is "md5"/, { _sd_alg: 'md5' }, []],
    [/two different hashes/, { _sd_alg: 'sha-256', mandate: { _sd_alg: 'sha-512' } }, []],
  ])('%s', (fault, payload, disclosures) => expect(() => applyDisclosures(payload, disclosures)).toThrow(fault));

  test('a disclosed __proto__ is an own claim', () => {
    const claims = applyDisclosures(...only(encode(['salt', '__proto__', { admin: true }])));
    expect([Object.keys(claims), claims.admin]).toEqual([['__proto__'], undefined]);
  });

  test('a changed disclosure, or a missing last tilde, is malformed', async () => {
    const { credential } = await mandate({ format });
    const wider = encode(['salt', 'power', [{ function: 'Certification', action: 'Attest' }]]);
    for (const text of [joined(partsOf(credential).with(-1, wider)), credential.slice(0, -1)]) {
      expect(outcomeOf(await verify(text))).toBe('malformed');
    }
  });

  test.each(['sha-256', 'sha-384'])("DOME's layout, with _sd_alg %s inside the mandate, is read", async (name) => {
    const parts = decode((await mandate({ format, disclosable: [] })).credential).claims.mandate;
    const disclosures = Object.entries(parts).map((part) => encode(['salt', ...part]));
    const hidden = { _sd_alg: name, _sd: disclosures.map((one) => digestOf(one, name.replace('-', ''))) };
    const { credential } = await mandate({
      format,
      holder: { did: parts.mandatee.id },
      disclosable: [],
      mandate: { mandator: undefined, mandatee: undefined, power: undefined, ...hidden },
      claims: { _sd_alg: undefined, iss: COMPANY },
    });
    expect((await verify(credential + joined(disclosures))).mandate.powers).toEqual(parts.power);
  });
});

describe.each(['sha-256', 'sha-512'])('issued by @sd-jwt/core with %s', (hashAlg) => {
  let library, credential, claims;
  beforeAll(async () => {
    const { privateKey: key, x5c } = (await pki()).seal;
    let salts = 0;
    library = new SDJwtInstance({
      hashAlg,
      signAlg: 'ES256',
      hasher: (data, name) => hash(name.replace('-', ''), data, 'buffer'),
      saltGenerator: () => `salt-${salts++}`,
      signer: (data) => sign('sha256', Buffer.from(data), { key, dsaEncoding: 'ieee-p1363' }).toString('base64url'),
    });
    ({ claims } = decode(
      (await mandate({ format, disclosable: [], claims: { _sd_alg: undefined }, mandatee: { lastName: 'Müller 名' } }))
        .credential,
    ));
    const frame = {
      mandate: {
        _sd: ['mandator', 'mandatee', 'power'],
        mandatee: { _sd: ['email', 'lastName'], _sd_decoy: 2 },
        power: { _sd: [0, 1], 1: { _sd: ['action'] } },
      },
    };
    credential = await library.issue(claims, frame, { header: { typ: format, x5c } });
  });

  test('it is read as it was written', async () => expect((await verify(credential)).document).toEqual(claims));

  test('its wallet may leave out the e-mail address and a power, but no part of a power', async () => {
    const showing = (power) =>
      library.present(credential, { mandate: { mandator: true, mandatee: { lastName: true }, power } });
    const { mandatee } = (await verify(await showing({ 0: true, 1: { action: true } }))).mandate;
    expect([mandatee.familyName, mandatee.email]).toEqual(['Müller 名', undefined]);
    expect((await verify(await showing({ 0: true }))).mandate.powers).toMatchObject([{ id: 'p1' }]);
    expect((await verify(await showing({ 0: true, 1: true }))).reason).toBe('malformed');
  });
});
