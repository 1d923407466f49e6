// Lists that their operator did sign, but in a form that TS 119 612 does not allow.
import { hash } from 'node:crypto';
import { parseTrustedList } from '../../src/eidas/lists/parse.js';
import { createRoot } from '../../src/issuing/certificates.js';
import { qualifier, signedList, tag } from './signed-lists.js';

const [signer, rsa] = [await createRoot(), await createRoot({ key: 'RSA' })];
const parse = (text) => parseTrustedList(Buffer.from(text));

const PART = '<Object xmlns="http://www.w3.org/2000/09/xmldsig#" Id="part"></Object>';
const EXCLUSIVE = tag('Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"');

function withParts({ references = 1, parts = 1, transforms = 1 }) {
  const reference = tag(
    'Reference URI="#part"',
    tag('Transforms', EXCLUSIVE.repeat(transforms)),
    tag('DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"'),
    tag('DigestValue', hash('sha256', PART, 'base64')),
  );
  const editInfo = (info) => info.replace('</SignedInfo>', `${reference.repeat(references)}$&`);
  return signedList(signer, { editInfo }).replace('</Signature>', `${PART.repeat(parts)}$&`);
}

const replacing = (...how) => signedList(signer, { edit: (document) => document.replace(...how) });
const unknownUsage = qualifier('QCWithQSCD', tag('KeyUsage', tag('KeyUsageBit name="other"', 'true')));

test('a signature may cover seven of its own parts', () =>
  expect(parse(withParts({ references: 7 })).territory).toBe('ES'));

test.each([
  ['nine references', () => withParts({ references: 8 }), 'too many references'],
  ['a reference to nothing', () => withParts({ parts: 0 }), 'exactly one part'],
  ['two parts of one Id', () => withParts({ parts: 2 }), 'exactly one part'],
  ['two transforms of a part', () => withParts({ transforms: 2 }), 'a transform that trusted lists do not use'],
  [
    'an RSA signature under the name of ECDSA',
    () => signedList(rsa, { method: 'ecdsa' }),
    'does not verify under any certificate',
  ],
  ['another namespace', () => replacing('02231/v2#', '02231/v1#'), 'not a trusted list'],
  ['no SchemeInformation', () => replacing(/SchemeInformation>/g, 'Other>'), 'not a trusted list'],
  ['a sequence number that is none', () => signedList(signer, { sequence: '1e3' }), 'its sequence number is'],
])('a list with %s is refused', (_, make, why) => expect(() => parse(make())).toThrow(why));

test('a rule about a key usage that is not known makes its service unreadable', () => {
  const list = parse(signedList(signer, { services: [{ ca: signer, extensions: [unknownUsage] }] }));
  expect(JSON.stringify(list)).toContain('"status":"unreadable"');
});
