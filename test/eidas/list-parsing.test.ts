// Parsing of unusual trusted lists: forms that TS 119 612 does not allow, rare signatures and rare services.
import { hash, constants, privateEncrypt } from 'node:crypto';
import { verifyAndParseTrustedList } from '../../src/eidas/lists/parse.js';
import { createRootCa } from '../../src/issuing/certificates.js';
import { verifyPkcs1WithoutNullParameter } from '../../src/eidas/lists/digest-info-without-null.js';
import { canonicalizeXml, getChildElements, parseXml } from '../../src/eidas/lists/xml.js';
import { findTrustServiceStatusAt } from '../../src/eidas/qualification.js';
import { qualifier, signedList, tag } from './signed-lists.js';

const [signer, rsa] = [await createRootCa(), await createRootCa({ key: 'RSA' })];
const parse = (text) => verifyAndParseTrustedList(Buffer.from(text));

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

describe("a list's signature", () => {
  /** The list with an RSA signature over a DigestInfo that has no NULL. */
  function withBareDigest(list, algorithm, prefix) {
    const info = prefix + hash(algorithm, /<SignedInfo.*<\/SignedInfo>/.exec(list)[0]);
    const block = Buffer.from(`0001${'ff'.repeat(253 - info.length / 2)}00${info}`, 'hex');
    const value = privateEncrypt({ key: rsa.privateKey, padding: constants.RSA_NO_PADDING }, block);
    return list.replace(/(?<=<SignatureValue>)[^<]+/, value.toString('base64'));
  }

  test('by another RSA key than its certificate holds is refused', async () => {
    const { privateKey } = await createRootCa({ key: 'RSA' });
    expect(() => parse(signedList({ ...rsa, privateKey }, { method: 'rsa' }))).toThrow('does not verify');
  });

  test('may have a bare DigestInfo, but not under the name of PSS', () => {
    const plain = withBareDigest(signedList(rsa, { method: 'rsa' }), 'sha512', '304f300b06096086480165030402030440');
    const pss = withBareDigest(signedList(rsa, { method: 'pss' }), 'sha256', '302f300b06096086480165030402010420');
    expect(parse(plain).territory).toBe('ES');
    expect(() => parse(pss)).toThrow('does not verify');
  });

  test('that is longer than its key is no bare one', () => {
    expect(verifyPkcs1WithoutNullParameter('sha256', Buffer.alloc(1), rsa.publicKey, Buffer.alloc(257, 1))).toBe(false);
  });

  test('is not confused with a namesake in another namespace', () => {
    const edit = (list) => list.replace('<TrustServiceProviderList>', `${tag('Signature xmlns="urn:other"')}$&`);
    expect(parse(signedList(signer, { edit })).territory).toBe('ES');
  });
});

test('canonical XML hands down namespaces, and no other attribute', () => {
  const [child] = getChildElements(parseXml('<a xmlns:n="urn:n" id="1"><b/></a>'));
  expect(canonicalizeXml(child, undefined)).toBe('<b xmlns:n="urn:n"></b>');
});

test('a comment alone is no document', () => expect(() => parseXml('<!-- sorry -->')).toThrow('no element'));

test('a service that never issued qualified certificates is left out', () => {
  const services = [{ ca: signer }, { ca: rsa, type: 'CA/PKC' }];
  expect(parse(signedList(signer, { services })).services).toHaveLength(1);
});

test.each([
  ['none', 'granted'],
  ['most', 'unreadable'],
])('a service with a rule that asserts "%s" is %s', (kind, status) => {
  const policy = tag('PolicySet/PolicyIdentifier/Identifier', 'urn:oid:1.2.3');
  const extensions = [qualifier('QCWithQSCD', policy).replace('"all"', `"${kind}"`)];
  const [service] = parse(signedList(signer, { services: [{ ca: signer, extensions }] })).services;
  expect(service.entries[0].status).toBe(status);
});

test('the latest entry of a history counts, wherever it stands', () => {
  expect(findTrustServiceStatusAt({ entries: [{ since: 1 }, { since: 3 }, { since: 2 }, { since: 9 }] }, 5)).toEqual({
    since: 3,
  });
});
