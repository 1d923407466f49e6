import fc from 'fast-check';
import { extractPastedCredential } from '../../src/cli/extract-credential.js';
import { REASONS } from '../../src/common/refusal.js';
import { signJws } from '../../src/jws/compact.js';
import { fuzz } from '../support/fuzz.js';
import { COMPANY, mandate, pki } from '../support/mandates.js';
import { decode } from '../support/wallet.js';
import { encode, verifierWith } from './support.js';

const NAMES =
  'id type vct cnf jwk kid x5c crit sigX5ts x5t#o digAlg status status_list credentialStatus life_span signer attester powerSource evidence tmf_action _sd _sd_alg ... __proto__ toString'.split(
    ' ',
  );
const WORDS = [
  '',
  'did:key:z',
  'did:key:zDn#',
  'did:jwk:e30',
  'did:elsi:',
  'attestation',
  'LEARCredential',
  'EC',
  'RSA',
  '\uD800',
  '\u0000',
];
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(undefined, null, true, -1, 1e308, ...WORDS),
    fc.jsonValue({ maxDepth: 0 }),
    fc.array(tie('value'), { maxLength: 2 }),
    fc.dictionary(fc.constantFrom(...NAMES), tie('value'), { maxKeys: 3 }),
  ),
}));
const edit = fc.record({ place: fc.nat(), name: fc.option(fc.constantFrom(...NAMES), { freq: 2 }), value });

const membersOf = (holder) =>
  Object.entries(holder).flatMap(([name, member]) => [
    [holder, name],
    ...(member && typeof member === 'object' ? membersOf(member) : []),
  ]);

function edited(original, edits) {
  const copy = structuredClone(original);
  for (const { place, name, value } of edits) {
    const members = membersOf(copy);
    const [holder, own] = members[place % members.length];
    Object.defineProperty(holder, name ?? own, {
      value: structuredClone(value),
      enumerable: true,
      configurable: true,
      writable: true,
    });
  }
  return copy;
}

let verifier, seeds;
beforeAll(async () => {
  // No generated address is ever fetched.
  verifier = await verifierWith({ status: 'off', revocation: 'off' });
  const shapes = [
    {},
    { kind: 'machine' },
    { format: 'dc+sd-jwt', disclosable: [] },
    { parent: await mandate() },
    { attested: true },
    { holderCertificate: (await pki()).person },
  ];
  seeds = await Promise.all(shapes.map(async (options) => (await mandate(options)).credential));
});

function expectVerdict(verdict) {
  if (verdict.valid) return;
  expect(REASONS).toContain(verdict.reason);
  expect(verdict.message).not.toMatch(/\p{Cc}|\[object Object\]/u);
  expect(verdict.checks.at(-1).result).toBe('failed');
}

test('no change to the text of a credential changes what it grants', async () => {
  const insert = fc.oneof(fc.constantFrom('', '.', '~', '=', 'A'), fc.string({ unit: 'binary', maxLength: 3 }));
  const property = fc.asyncProperty(
    fc.constantFrom(...seeds),
    fc.nat(),
    fc.nat(3),
    insert,
    async (seed, place, cut, text) => {
      const at = place % seed.length;
      const verdict = await verifier.verify(seed.slice(0, at) + text + seed.slice(at + cut));
      expectVerdict(verdict);
      if (verdict.valid) expect(verdict.mandate).toEqual((await verifier.verify(seed)).mandate);
    },
  );
  await fc.assert(property, fuzz(500));
});

test('any header gets a verdict', async () => {
  const { seal } = await pki();
  const { header, claims } = decode(seeds[0]);
  const property = fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
    const changed = edited(header, edits);
    const text = changed.alg === 'ES256' ? signJws(changed, claims, seal.privateKey) : `${encode(changed)}.e30.`;
    expectVerdict(await verifier.verify(text));
  });
  await fc.assert(property, fuzz(500));
});

test('whatever a trusted certificate signs gets a verdict, and an accepted mandate is well formed', async () => {
  const { seal, attester } = await pki();
  const property = fc.asyncProperty(
    fc.constantFrom(...seeds),
    fc.array(edit, { minLength: 1, maxLength: 3 }),
    async (seed, edits) => {
      const { header, claims } = decode(seed);
      const signer = header.x5c[0] === seal.x5c[0] ? seal : attester;
      const verdict = await verifier.verify(
        signJws(header, edited(claims, edits), signer.privateKey) + (seed.endsWith('~') ? '~' : ''),
      );
      expectVerdict(verdict);
      if (!verdict.valid) return;
      const { organization, mandatee, expiresAt, ignoredPowers = [] } = verdict.mandate;
      const powers = [...verdict.mandate.powers, ...ignoredPowers];
      expect(organization.id).toEqual(signer === seal ? COMPANY : expect.stringMatching(/\S/));
      expect([mandatee.id.slice(0, 9), Date.parse(expiresAt) > 0, powers.length > 0]).toEqual([
        'did:key:z',
        true,
        true,
      ]);
      for (const name of powers.flatMap((power) => Object.values(power).flat())) expect(name).toMatch(/\S/);
    },
  );
  await fc.assert(property, fuzz(1500));
});

test('whatever is pasted gives text or a refusal', () => {
  const holders = fc.dictionary(fc.constantFrom('vp', 'vp_token', 'credential', 'id', 'q'), value);
  const json = fc.oneof(value, holders).map((given) => JSON.stringify(given) ?? '');
  const input = fc.oneof(
    fc.uint8Array(),
    fc.string(),
    json,
    json.map((text) => Buffer.from(text).toString('base64')),
  );
  const property = fc.property(input, (given) => {
    let outcome;
    try {
      outcome = typeof extractPastedCredential(Buffer.from(given)).credential;
    } catch (error) {
      outcome = error.reason ?? error;
    }
    expect(['string', 'malformed']).toContain(outcome);
  });
  fc.assert(property, fuzz(1000));
});
