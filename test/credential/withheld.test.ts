// What a closed digest may hide, in each place and under each value of trust.withheldClaims.
import { hash } from 'node:crypto';
import { mandate } from '../support/mandates.js';
import { DAY, iso, issueAndVerify, MINUTE, outcomeOf, verify, warningsOf } from './support.js';

const format = 'dc+sd-jwt';
const DECOY = { _sd: [hash('sha256', 'decoy', 'base64url')] };
const SHORT = { format, validFrom: Date.now() - MINUTE, validUntil: Date.now() + DAY - 2 * MINUTE };
const SETTINGS = ['standard', 'allow', 'refuse', 'refuse-all'];
const [YES, NO] = ['valid', 'malformed'];

async function hiding(hidden, options) {
  const { credential } = await mandate({ ...SHORT, disclosable: hidden, ...options });
  return `${credential.split('~')[0]}~`;
}

test.each([
  ['the mandate', { mandate: DECOY }, [YES, YES, NO, NO]],
  ['credentialSubject', { claims: { credentialSubject: DECOY } }, [YES, YES, NO, NO]],
  ['a claim that is not read', { claims: { address: DECOY } }, [YES, YES, NO, NO]],
  ['a list that is not read', { claims: { tags: [{ '...': DECOY._sd[0] }] } }, [YES, YES, NO, NO]],
  ["the mandator's address", { mandator: { address: DECOY } }, [YES, YES, NO, NO]],
  ['the mandatee', { mandatee: DECOY }, [YES, YES, YES, NO]],
  ["the mandatee's contact", { mandatee: { contact: DECOY } }, [YES, YES, YES, NO]],
  ['cnf', { claims: { cnf: DECOY } }, [NO, NO, NO, NO]],
  ['life_span', { mandate: { life_span: DECOY } }, [NO, NO, NO, NO]],
  ['a status entry', { claims: { credentialStatus: [{ type: 'Other', ...DECOY }] } }, [NO, NO, NO, NO]],
])('a digest in %s', async (_place, options, expected) => {
  const credential = await hiding([], options);
  const verdicts = await Promise.all(SETTINGS.map((withheldClaims) => verify(credential, { withheldClaims })));
  expect(verdicts.map(outcomeOf)).toEqual(expected);
});

test('a parent can hide nothing, since it is no SD-JWT and holds no digest', async () => {
  const parents = await Promise.all([mandate(SHORT), mandate({ mandate: DECOY })]);
  const verdicts = await Promise.all(parents.map((parent) => issueAndVerify({ parent }, { withheldClaims: 'allow' })));
  expect(verdicts.map(({ message }) => message)).toEqual(Array(2).fill(expect.stringMatching(/parent.*SD-JWT/)));
});

test.each([
  ['mandate.life_span', { mandate: { life_span: { endDateTime: iso(Date.now() + 9 * MINUTE) } } }],
  ['validUntil', { claims: { validUntil: iso(Date.now() + 9 * MINUTE) } }],
  ['nbf', {}],
  ['cnf', {}],
])('%s as a disclosure gets a warning, unless nothing can be withheld', async (path, options) => {
  const { credential } = await mandate({ ...SHORT, ...options, disclosable: [path] });
  const { checks } = await verify(credential);
  expect(checks).toContainEqual({ name: 'withheld-claims', result: 'warning', detail: expect.stringContaining(path) });
  expect(warningsOf(await verify(credential, { withheldClaims: 'refuse' }))).toEqual([]);
});

test('the id that the operator is shown is one that the holder cannot shed', async () => {
  const { credential } = await mandate({ ...SHORT, claims: { id: 'other-id' }, disclosable: ['id'] });
  const { credentialId } = (await verify(credential)).mandate;
  const verdict = await verify(`${credential.split('~')[0]}~`, { revokedCredentials: [credentialId] });
  expect(outcomeOf(verdict)).toBe('credential_revoked');
});

test('an id may be withheld where the operator revokes none', async () => {
  const period = { validFrom: Date.now() - MINUTE, validUntil: Date.now() + 60 * MINUTE };
  const { credential } = await mandate({ format, ...period, disclosable: ['jti'] });
  const bare = `${credential.split('~')[0]}~`;
  expect(outcomeOf(await verify(bare))).toBe('valid');
  expect(await verify(bare, { revokedCredentials: ['other'] })).toMatchObject({
    valid: false,
    reason: 'malformed',
    message: expect.stringMatching(/the id by which/),
  });
});
