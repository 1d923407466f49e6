import { constants, createHash, verify, X509Certificate, type KeyObject } from 'node:crypto';
import { quote } from '../../common/text.js';
import { verifiesWithBareDigest } from './digest-info-without-null.js';
import { fingerprintOf } from './model.js';
import { canonicalize, childElements, parseXml, select, textsAt, type XmlElement } from './xml.js';

const DSIG = 'http://www.w3.org/2000/09/xmldsig#';
const ENVELOPED = `${DSIG}enveloped-signature`;
const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n';
const INCLUSIVE = 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315';
const MORE = 'http://www.w3.org/2001/04/xmldsig-more#';
const MOST_REFERENCES = 8;
const MOST_CERTIFICATES = 10;

interface Method {
  hash: string;
  keyTypes: string[];
  options: object;
}

const PSS = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST };

// RFC 9231 §2.3. SHA-1 is left out on purpose.
const METHODS = new Map(
  ['sha256', 'sha384', 'sha512'].flatMap((hash): [string, Method][] => [
    [`${MORE}rsa-${hash}`, { hash, keyTypes: ['rsa'], options: {} }],
    [`${MORE}ecdsa-${hash}`, { hash, keyTypes: ['ec'], options: { dsaEncoding: 'ieee-p1363' } }],
    [`http://www.w3.org/2007/05/xmldsig-more#${hash}-rsa-MGF1`, { hash, keyTypes: ['rsa', 'rsa-pss'], options: PSS }],
  ]),
);

const DIGESTS = new Map([
  ['http://www.w3.org/2001/04/xmlenc#sha256', 'sha256'],
  [`${MORE}sha384`, 'sha384'],
  ['http://www.w3.org/2001/04/xmlenc#sha512', 'sha512'],
]);

export interface SignedContent {
  /** The very text that was digested. */
  xml: string;
  /** The fingerprint of the certificate whose key signed. Whether that signer counts is for the caller to say. */
  signer: string;
}

function only(parent: XmlElement, name: string): XmlElement {
  const [element, ...others] = select(parent, name).filter(({ namespaceURI }) => namespaceURI === DSIG);
  if (!element) throw new Error(`its ${parent.localName} has no ${name}`);
  if (others.length > 0) throw new Error(`its ${parent.localName} has more than one ${name}`);
  return element;
}

function algorithmOf<T>(element: XmlElement, known: Map<string, T>): T {
  const uri = element.getAttribute('Algorithm');
  const algorithm = known.get(uri);
  if (!algorithm) throw new Error(`its ${element.localName} ${quote(uri)} is not supported`);
  return algorithm;
}

/** Undefined for inclusive canonicalization, which is also the default. TS 119 612 asks for exclusive; test lists vary. */
function inclusivePrefixes(method: XmlElement | undefined): string[] | undefined {
  // A same-document reference drops comments, whatever its transform says (XML Signature §4.4.3.3).
  const algorithm = method?.getAttribute('Algorithm').replace(/#(WithComments)?$/, '');
  if (!method || algorithm === INCLUSIVE) return undefined;
  if (algorithm !== EXCLUSIVE) throw new Error(`its canonicalization ${quote(algorithm)} is not supported`);
  return select(method, 'InclusiveNamespaces').flatMap((list) => list.getAttribute('PrefixList').match(/\S+/g) ?? []);
}

function verifies(key: KeyObject, { hash, keyTypes, options }: Method, data: Buffer, signature: Buffer): boolean {
  if (!keyTypes.includes(key.asymmetricKeyType ?? '')) return false;
  if ((key.asymmetricKeyDetails?.modulusLength ?? Infinity) < 2048) return false;
  if (verify(hash, data, { key, ...options }, signature)) return true;
  return key.asymmetricKeyType === 'rsa' && options !== PSS && verifiesWithBareDigest(hash, data, key, signature);
}

function signerOf(signature: XmlElement, method: Method, signedInfo: string): string {
  const value = Buffer.from(only(signature, 'SignatureValue').textContent, 'base64');
  const signer = textsAt(signature, 'KeyInfo/X509Data/X509Certificate')
    .slice(0, MOST_CERTIFICATES)
    .map((text) => Buffer.from(text, 'base64'))
    .find((der) => {
      try {
        return verifies(new X509Certificate(der).publicKey, method, Buffer.from(signedInfo), value);
      } catch {
        return false;
      }
    });
  if (!signer) throw new Error('its signature does not verify under any certificate that it carries');
  return fingerprintOf(signer);
}

function checkDigest(reference: XmlElement, xml: string, what: string): void {
  const digest = createHash(algorithmOf(only(reference, 'DigestMethod'), DIGESTS))
    .update(xml)
    .digest();
  if (!digest.equals(Buffer.from(only(reference, 'DigestValue').textContent, 'base64'))) {
    throw new Error(`${what} changed after it was signed`);
  }
}

const descendants = (parent: XmlElement): XmlElement[] =>
  childElements(parent).flatMap((child) => [child, ...descendants(child)]);

/** A reference to the XAdES properties or the key. Nothing is read from them, but a changed file is a refused file. */
function checkPart(reference: XmlElement, signature: XmlElement): void {
  const uri = reference.getAttribute('URI');
  const [part, ...twins] = descendants(signature).filter((element) => `#${element.getAttribute('Id')}` === uri);
  if (!part || twins.length > 0) throw new Error(`${quote(uri)} does not name exactly one part of its signature`);
  const [transform, ...others] = select(reference, 'Transforms/Transform');
  if (others.length > 0) throw new Error('its signature has a transform that trusted lists do not use');
  checkDigest(reference, canonicalize(part, inclusivePrefixes(transform)), 'a part of its signature');
}

function checkWhole(reference: XmlElement, root: XmlElement, signature: XmlElement): string {
  const [first, second, ...others] = select(reference, 'Transforms/Transform');
  if (first?.getAttribute('Algorithm') !== ENVELOPED || others.length > 0) {
    throw new Error('its signature has a transform that trusted lists do not use');
  }
  root.removeChild(signature);
  const xml = canonicalize(root, inclusivePrefixes(second), reference.getAttribute('URI') === '');
  checkDigest(reference, xml, 'its content');
  return xml;
}

/**
 * Verifies the one shape of signature that TS 119 612 annex B allows: enveloped in the root element and covering all of
 * it. The references are read from the signed bytes and the caller gets the digested bytes, never the document, which
 * leaves nothing to wrap.
 */
export function verifyEnveloped(text: string): SignedContent {
  const root = parseXml(text);
  const signature = only(root, 'Signature');
  const unverified = only(signature, 'SignedInfo');
  const canonical = canonicalize(unverified, inclusivePrefixes(only(unverified, 'CanonicalizationMethod')));
  const signedInfo = parseXml(canonical);
  const signer = signerOf(signature, algorithmOf(only(signedInfo, 'SignatureMethod'), METHODS), canonical);

  const references = select(signedInfo, 'Reference');
  if (references.length > MOST_REFERENCES) throw new Error('its signature has too many references');
  const rootUris = ['', ...(root.hasAttribute('Id') ? [`#${root.getAttribute('Id')}`] : [])];
  const whole = references.find((each) => each.hasAttribute('URI') && rootUris.includes(each.getAttribute('URI')));
  if (!whole) throw new Error('its signature does not cover the whole list');
  for (const reference of references) if (reference !== whole) checkPart(reference, signature);
  return { xml: checkWhole(whole, root, signature), signer };
}
