import fc from 'fast-check';
import {
  InvalidCredentialSpec,
  parseCredentialSpec,
  parsePowerSpec,
  formatPowerSpec,
} from '../../src/sandbox/credential-spec.js';

const SEEDED = { seed: 15, numRuns: 200 };
const parsePower = (text) => parseCredentialSpec({ powers: [parsePowerSpec(text)] }).powers[0];

test('a power reads back as it was written', () => {
  const word = fc.stringMatching(/^[\w.-]{1,12}$/);
  const words = fc.array(word, { minLength: 1, maxLength: 4 });
  const power = fc.record({
    type: fc.constant('Domain'),
    function: word,
    action: words,
    domain: fc.oneof(words, fc.constant(['DOME'])),
  });
  fc.assert(
    fc.property(power, (given) => void expect(parsePower(formatPowerSpec(given))).toEqual(given)),
    SEEDED,
  );
});

test.each(['', 'Create', ':Create', 'Offer:', 'Offer:Create,', 'Offer:Create@', 'Offer:Create:Update', 'Offer: '])(
  '%j is no power',
  (text) => {
    expect(() => parsePower(text)).toThrow(InvalidCredentialSpec);
  },
);
