import { constants, createHash, verify, X509Certificate, type KeyObject } from 'node:crypto';
import { quote } from '../../common/text.js';
import { verifyPkcs1WithoutNullParameter } from './digest-info-without-null.js';
import { sha256Hex } from './model.js';
import { canonicalizeXml, getChildElements, parseXml, selectElements, selectTexts, type XmlElement } from './xml.js';

const XMLDSIG_NAMESPACE = 'http://www.w3.org/2000/09/xmldsig#';
const ENVELOPED_TRANSFORM_URI = `${XMLDSIG_NAMESPACE}enveloped-signature`;
const EXCLUSIVE_C14N_URI = 'http://www.w3.org/2001/10/xml-exc-c14n';
const INCLUSIVE_C14N_URI = 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315';
const XMLDSIG_MORE_NAMESPACE = 'http://www.w3.org/2001/04/xmldsig-more#';
const MAX_REFERENCES = 8;
const MAX_CERTIFICATES = 10;

interface SignatureMethod {
  hash: string;
  keyTypes: string[];
  options: object;
}

const PSS_OPTIONS = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST };

// RFC 9231 §2.3. SHA-1 is left out on purpose.
const SIGNATURE_METHODS = new Map(
  ['sha256', 'sha384', 'sha512'].flatMap((hash): [string, SignatureMethod][] => [
    [`${XMLDSIG_MORE_NAMESPACE}rsa-${hash}`, { hash, keyTypes: ['rsa'], options: {} }],
    [`${XMLDSIG_MORE_NAMESPACE}ecdsa-${hash}`, { hash, keyTypes: ['ec'], options: { dsaEncoding: 'ieee-p1363' } }],
    [
      `http://www.w3.org/2007/05/xmldsig-more#${hash}-rsa-MGF1`,
      { hash, keyTypes: ['rsa', 'rsa-pss'], options: PSS_OPTIONS },
    ],
  ]),
);

const DIGEST_METHODS = new Map([
  ['http://www.w3.org/2001/04/xmlenc#sha256', 'sha256'],
  [`${XMLDSIG_MORE_NAMESPACE}sha384`, 'sha384'],
  ['http://www.w3.org/2001/04/xmlenc#sha512', 'sha512'],
]);

export interface VerifiedXml {
  /** The very text that was digested. */
  xml: string;
  /** The fingerprint of the certificate whose key signed. Whether that signer counts is for the caller to say. */
  signer: string;
}

function getOnlyChild(parent: XmlElement, name: string): XmlElement {
  const [element, ...others] = selectElements(parent, name).filter(
    ({ namespaceURI }) => namespaceURI === XMLDSIG_NAMESPACE,
  );
  if (!element) throw new Error(`its ${parent.localName} has no ${name}`);
  if (others.length > 0) throw new Error(`its ${parent.localName} has more than one ${name}`);
  return element;
}

function lookUpAlgorithm<T>(element: XmlElement, known: Map<string, T>): T {
  const uri = element.getAttribute('Algorithm');
  const algorithm = known.get(uri);
  if (!algorithm) throw new Error(`its ${element.localName} ${quote(uri)} is not supported`);
  return algorithm;
}

/** Undefined for inclusive canonicalization, which is also the default. TS 119 612 asks for exclusive; test lists vary. */
function readInclusiveNamespacePrefixes(method: XmlElement | undefined): string[] | undefined {
  // A same-document reference drops comments, whatever its transform says (XML Signature §4.4.3.3).
  const algorithm = method?.getAttribute('Algorithm').replace(/#(WithComments)?$/, '');
  if (!method || algorithm === INCLUSIVE_C14N_URI) return undefined;
  if (algorithm !== EXCLUSIVE_C14N_URI) throw new Error(`its canonicalization ${quote(algorithm)} is not supported`);
  return selectElements(method, 'InclusiveNamespaces').flatMap(
    (list) => list.getAttribute('PrefixList').match(/\S+/g) ?? [],
  );
}

function isSignatureValid(
  key: KeyObject,
  { hash, keyTypes, options }: SignatureMethod,
  data: Buffer,
  signature: Buffer,
): boolean {
  if (!keyTypes.includes(key.asymmetricKeyType ?? '')) return false;
  if ((key.asymmetricKeyDetails?.modulusLength ?? Infinity) < 2048) return false;
  if (verify(hash, data, { key, ...options }, signature)) return true;
  return (
    key.asymmetricKeyType === 'rsa' &&
    options !== PSS_OPTIONS &&
    verifyPkcs1WithoutNullParameter(hash, data, key, signature)
  );
}

function findSignerFingerprint(signature: XmlElement, method: SignatureMethod, signedInfo: string): string {
  const value = Buffer.from(getOnlyChild(signature, 'SignatureValue').textContent, 'base64');
  const signer = selectTexts(signature, 'KeyInfo/X509Data/X509Certificate')
    .slice(0, MAX_CERTIFICATES)
    .map((text) => Buffer.from(text, 'base64'))
    .find((der) => {
      try {
        return isSignatureValid(new X509Certificate(der).publicKey, method, Buffer.from(signedInfo), value);
      } catch {
        return false;
      }
    });
  if (!signer) throw new Error('its signature does not verify under any certificate that it carries');
  return sha256Hex(signer);
}

function checkReferenceDigest(reference: XmlElement, xml: string, what: string): void {
  const digest = createHash(lookUpAlgorithm(getOnlyChild(reference, 'DigestMethod'), DIGEST_METHODS))
    .update(xml)
    .digest();
  if (!digest.equals(Buffer.from(getOnlyChild(reference, 'DigestValue').textContent, 'base64'))) {
    throw new Error(`${what} changed after it was signed`);
  }
}

const listDescendants = (parent: XmlElement): XmlElement[] =>
  getChildElements(parent).flatMap((child) => [child, ...listDescendants(child)]);

/** A reference to the XAdES properties or the key. Nothing is read from them, but a changed file is a refused file. */
function checkSignaturePartReference(reference: XmlElement, signature: XmlElement): void {
  const uri = reference.getAttribute('URI');
  const [part, ...twins] = listDescendants(signature).filter((element) => `#${element.getAttribute('Id')}` === uri);
  if (!part || twins.length > 0) throw new Error(`${quote(uri)} does not name exactly one part of its signature`);
  const [transform, ...others] = selectElements(reference, 'Transforms/Transform');
  if (others.length > 0) throw new Error('its signature has a transform that trusted lists do not use');
  checkReferenceDigest(
    reference,
    canonicalizeXml(part, readInclusiveNamespacePrefixes(transform)),
    'a part of its signature',
  );
}

function checkRootReference(reference: XmlElement, root: XmlElement, signature: XmlElement): string {
  const [first, second, ...others] = selectElements(reference, 'Transforms/Transform');
  if (first?.getAttribute('Algorithm') !== ENVELOPED_TRANSFORM_URI || others.length > 0) {
    throw new Error('its signature has a transform that trusted lists do not use');
  }
  root.removeChild(signature);
  const xml = canonicalizeXml(root, readInclusiveNamespacePrefixes(second), reference.getAttribute('URI') === '');
  checkReferenceDigest(reference, xml, 'its content');
  return xml;
}

/**
 * Verifies the one shape of signature that TS 119 612 annex B allows: enveloped in the root element and covering all of
 * it. The references are read from the signed bytes and the caller gets the digested bytes, never the document, which
 * leaves nothing to wrap.
 */
export function verifyEnvelopedSignature(text: string): VerifiedXml {
  const root = parseXml(text);
  const signature = getOnlyChild(root, 'Signature');
  const unverified = getOnlyChild(signature, 'SignedInfo');
  const canonical = canonicalizeXml(
    unverified,
    readInclusiveNamespacePrefixes(getOnlyChild(unverified, 'CanonicalizationMethod')),
  );
  const signedInfo = parseXml(canonical);
  const signer = findSignerFingerprint(
    signature,
    lookUpAlgorithm(getOnlyChild(signedInfo, 'SignatureMethod'), SIGNATURE_METHODS),
    canonical,
  );

  const references = selectElements(signedInfo, 'Reference');
  if (references.length > MAX_REFERENCES) throw new Error('its signature has too many references');
  const rootUris = ['', ...(root.hasAttribute('Id') ? [`#${root.getAttribute('Id')}`] : [])];
  const whole = references.find((each) => each.hasAttribute('URI') && rootUris.includes(each.getAttribute('URI')));
  if (!whole) throw new Error('its signature does not cover the whole list');
  for (const reference of references) if (reference !== whole) checkSignaturePartReference(reference, signature);
  return { xml: checkRootReference(whole, root, signature), signer };
}
