import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { verifyAndParseTrustedList } from '../../src/eidas/lists/parse.js';
import { verifyEnvelopedSignature } from '../../src/eidas/lists/xml-signature.js';
import { readCertificates } from '../../src/pki/files.js';
import { createRootCa } from '../../src/issuing/certificates.js';
import { fuzz } from '../support/fuzz.js';
import { describeWith, shared } from '../support/needs.js';
import { temporaryFolder } from '../support/servers.js';
import { extension, qualifier, signedList, tag } from './signed-lists.js';

const parse = (text) => verifyAndParseTrustedList(Buffer.from(text));
const content = ({ digest, ...rest }) => rest;
const END = '</TrustServiceStatusList>';

let signer, rsa, list;
beforeAll(async () => {
  [signer, rsa] = [await createRootCa(), await createRootCa({ key: 'RSA' })];
  list = signedList(signer, { sequence: 7, services: [{ ca: signer, status: 'withdrawn' }] });
});

test.each(['rsa', 'pss'])('a list signed with %s is read', (method) => {
  expect(parse(signedList(rsa, { method, version: 5 })).territory).toBe('ES');
});

test.each([
  ['a changed status', () => list.replace('withdrawn', 'granted'), /content changed/],
  ['no signature', () => list.replace(/<Signature .*<\/Signature>/, ''), /no Signature/],
  ['two signatures', () => list.replace(/<Signature .*<\/Signature>/, '$&$&'), /more than one Signature/],
  ['a changed digest', () => list.replace(/<DigestValue>..../, '<DigestValue>AAAA'), /does not verify/],
  ['a DOCTYPE', () => `<!DOCTYPE x [<!ENTITY a "b">]>${list}`, /DOCTYPE/],
  ['the signed list inside another', () => `<TrustServiceStatusList>${list}${END}`, /no Signature/],
  ['text hidden in an instruction', () => list.replace('withdrawn', 'with<?x drawn?>'), /content changed/],
  ['SHA-1', () => signedList(rsa, { method: 'sha1' }), /rsa-sha1.* is not supported/],
  ['version 4', () => signedList(signer, { version: 4 }), /version/],
  ['its end cut off', () => list.slice(0, -400), /XML|has no/],
  ['an error page', () => 'Service unavailable', /not XML/],
])('a list with %s is refused', (_, make, why) => expect(() => parse(make())).toThrow(why));

test.each([
  ['services inside the signature', () => list.replace('</Signature>', `<Object>${signedList(rsa)}</Object>$&`)],
  ['a comment inside a value', () => list.replace('withdrawn', 'with<!-- -->drawn')],
  ['a declaration, a byte-order mark and CRLF', () => `\uFEFF<?xml version="1.0" encoding="UTF-8"?>\r\n${list}\r\n`],
])('what is not signed changes nothing: %s', (_, make) => expect(content(parse(make()))).toEqual(content(parse(list))));

test('no edit changes what is read', () => {
  const expected = JSON.stringify(content(parse(list)));
  const scraps = fc.constantFrom(
    '',
    '<',
    '>',
    '"',
    ' ',
    '&amp;',
    '<a/>',
    '<!--',
    '<?a b?>',
    '<![CDATA[1]]>',
    ' xmlns="x"',
  );
  const property = fc.property(fc.nat(list.length), fc.nat(3), scraps, (at, cut, scrap) => {
    let read;
    try {
      read = parse(list.slice(0, at) + scrap + list.slice(at + cut));
    } catch {
      return true;
    }
    return JSON.stringify(content(read)) === expected;
  });
  fc.assert(property, fuzz(300));
});

test.each([
  ['a damaged certificate', () => ({ ca: { der: Buffer.from('rubbish') } })],
  ['an unknown critical extension', () => ({ ca: rsa, extensions: [extension(tag('Novelty'))] })],
  ['an unknown criterion', () => ({ ca: rsa, extensions: [qualifier('NotQualified', tag('Novelty'))] })],
])('a service with %s is counted, and spoils no other', (_, bad) => {
  const { services, unreadable } = parse(signedList(signer, { services: [bad(), { ca: signer }] }));
  const usable = services.map(
    ({ certificates, entries }) => certificates.length > 0 && entries[0].status === 'granted',
  );
  expect({ usable, unreadable }).toEqual({ usable: [false, true], unreadable: 1 });
});

describeWith({ tools: ['xmlsec1'] }, 'xmlsec1', () => {
  const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n#';
  const spare = (xml) => xml.replace('<TrustServiceStatusList ', '$&xmlns:spare="urn:spare" ');
  const prefixed = (xml) =>
    xml.replace(/<Signature .*<\/Signature>/, (signature) =>
      signature.replace(/<(\/?)/g, '<$1ds:').replace('xmlns=', 'xmlns:ds='),
    );
  const inclusive = (xml) => spare(xml).replaceAll(EXCLUSIVE, 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315');

  test.each([
    ['exclusive canonicalization', spare],
    ['its form with comments', (xml) => xml.replaceAll(EXCLUSIVE, '$&WithComments')],
    ['inclusive canonicalization', inclusive],
    ['the same under a prefix', (xml) => prefixed(inclusive(xml))],
    [
      'the enveloped transform alone',
      (xml) => spare(xml).replace(new RegExp(`<Transform Algorithm="${EXCLUSIVE}"(/>|></Transform>)`), ''),
    ],
  ])('signs a list, with white space, comments and %s, that is read', (_, change) => {
    const folder = temporaryFolder();
    const [template, key] = ['list.xml', 'key.pem'].map((name) => join(folder.path, name));
    const usual = signedList(rsa, { method: 'rsa' });
    expect(change(usual)).not.toBe(usual);
    writeFileSync(template, change(usual).replace(/<(Scheme\w+)>/g, '\n\t<!-- é --><$1 >'));
    writeFileSync(key, rsa.privateKey.export({ type: 'pkcs8', format: 'pem' }));
    const signed = execFileSync('xmlsec1', ['--sign', '--privkey-pem', key, template], { stdio: 'pipe' });
    folder.remove();
    expect(verifyAndParseTrustedList(signed).territory).toBe('ES');
  });
});

describeWith({ data: ['trusted-lists'] }, 'lists that others signed', () => {
  const read = (file) => readFileSync(shared('trusted-lists', file));

  test("a key of type RSASSA-PSS, like Germany's, is read", () => {
    const [{ fingerprint }] = readCertificates(read('rsa-pss/SYNTHETIC-signer.pem'));
    expect(verifyAndParseTrustedList(read('rsa-pss/SYNTHETIC-pss-key.xml')).signer).toBe(fingerprint);
  });

  test("gematik's RSA-PSS signature verifies", () => {
    expect(verifyEnvelopedSignature(read('rsa-pss/gematik-test-tsl.xml').toString()).xml).toContain(
      'TrustServiceStatusList',
    );
  });

  test("a change to Iceland's content or signing time is refused", () => {
    const text = read('2026-08/IS.xml').toString();
    expect(() => parse(text.replace('Svcstatus/withdrawn', 'Svcstatus/granted'))).toThrow(/content changed/);
    expect(() => parse(text.replace(/SigningTime>2/, 'SigningTime>1'))).toThrow(/part of its signature changed/);
  });
});
