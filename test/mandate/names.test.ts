import { certificateSubjectMatchesName, isSameDisplayName } from '../../src/mandate/names.js';
import { isSamePersonSerialNumber } from '../../src/mandate/serial-number.js';

test.each([
  ['one name in two spellings', 'GoodAir, S.L.', 'GOODAIR SL', true],
  ['two names', 'GoodAir', 'BadAir', false],
  ['two that are absent', undefined, undefined, false],
  ['two that are only punctuation', '.', ',', false],
  ['two that are too long to compare', 'a'.repeat(513), 'a'.repeat(513), false],
])('%s are the same wording', (_, one, other, same) => expect(isSameDisplayName(one, other)).toBe(same));

test('a given name alone makes no full name', () => {
  expect(certificateSubjectMatchesName({ givenName: 'Ana', surname: 'Ejemplo' }, 'Ejemplo, Ana')).toBe(true);
  expect(certificateSubjectMatchesName({ givenName: 'Ana', surname: '' }, 'Ana')).toBe(false);
});

test.each([
  ['IDCES-99999999R', true],
  ['99999999R', true],
  ['PASES-99999999R', false],
])("%s is the identity card's number: %s", (text, same) => {
  expect(isSamePersonSerialNumber({ text, country: 'ES' }, { text: 'IDCES-99999999R' })).toBe(same);
});
