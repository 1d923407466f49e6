import { constants, createHash, verify, X509Certificate, type KeyObject } from 'node:crypto';
import { quoteUntrustedValue } from '../../common/text.js';
import { verifyPkcs1WithoutNullParameter } from './digest-info-without-null.js';
import { sha256Hex } from './model.js';
import {
  canonicalizeXml,
  getChildElements,
  parseXml,
  selectXmlElements,
  selectXmlTexts,
  type XmlElement,
} from './xml.js';

const XMLDSIG_NAMESPACE = 'http://www.w3.org/2000/09/xmldsig#';
const ENVELOPED_TRANSFORM_URI = `${XMLDSIG_NAMESPACE}enveloped-signature`;
const EXCLUSIVE_C14N_URI = 'http://www.w3.org/2001/10/xml-exc-c14n';
const INCLUSIVE_C14N_URI = 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315';
const XMLDSIG_MORE_NAMESPACE = 'http://www.w3.org/2001/04/xmldsig-more#';
const MAX_XML_SIGNATURE_REFERENCES = 8;
const MAX_KEY_INFO_CERTIFICATES = 10;

interface XmlSignatureMethod {
  hash: string;
  keyTypes: string[];
  options: object;
}

const PSS_OPTIONS = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST };

// The accepted XML signature methods (RFC 9231 §2.3). SHA-1 is deliberately excluded.
const XML_SIGNATURE_METHODS_BY_URI = new Map(
  ['sha256', 'sha384', 'sha512'].flatMap((hash): [string, XmlSignatureMethod][] => [
    [`${XMLDSIG_MORE_NAMESPACE}rsa-${hash}`, { hash, keyTypes: ['rsa'], options: {} }],
    [`${XMLDSIG_MORE_NAMESPACE}ecdsa-${hash}`, { hash, keyTypes: ['ec'], options: { dsaEncoding: 'ieee-p1363' } }],
    [
      `http://www.w3.org/2007/05/xmldsig-more#${hash}-rsa-MGF1`,
      { hash, keyTypes: ['rsa', 'rsa-pss'], options: PSS_OPTIONS },
    ],
  ]),
);

const XML_DIGEST_NAMES_BY_URI = new Map([
  ['http://www.w3.org/2001/04/xmlenc#sha256', 'sha256'],
  [`${XMLDSIG_MORE_NAMESPACE}sha384`, 'sha384'],
  ['http://www.w3.org/2001/04/xmlenc#sha512', 'sha512'],
]);

export interface VerifiedXml {
  /** The canonical XML whose digest the signature covers. */
  xml: string;
  /** The SHA-256 fingerprint of the signing certificate. The caller must decide whether that certificate is trusted. */
  signer: string;
}

function requireSingleXmlDsigChild(parent: XmlElement, name: string): XmlElement {
  const [element, ...others] = selectXmlElements(parent, name).filter(
    ({ namespaceURI }) => namespaceURI === XMLDSIG_NAMESPACE,
  );
  if (!element) throw new Error(`its ${parent.localName} has no ${name}`);
  if (others.length > 0) throw new Error(`its ${parent.localName} has more than one ${name}`);
  return element;
}

function requireSupportedXmlAlgorithm<T>(element: XmlElement, supported: Map<string, T>): T {
  const uri = element.getAttribute('Algorithm');
  const algorithm = supported.get(uri);
  if (!algorithm) throw new Error(`its ${element.localName} ${quoteUntrustedValue(uri)} is not supported`);
  return algorithm;
}

/**
 * Returns the InclusiveNamespaces prefixes for exclusive canonicalization, or undefined for inclusive canonicalization,
 * which is the default. ETSI TS 119 612 requires exclusive, but test lists use both.
 */
function readInclusiveNamespacePrefixes(method: XmlElement | undefined): string[] | undefined {
  // The #WithComments suffix is ignored, because a same-document reference always drops comments (XML Signature
  // §4.4.3.3).
  const algorithm = method?.getAttribute('Algorithm').replace(/#(WithComments)?$/, '');
  if (!method || algorithm === INCLUSIVE_C14N_URI) return undefined;
  if (algorithm !== EXCLUSIVE_C14N_URI) {
    throw new Error(`its canonicalization ${quoteUntrustedValue(algorithm)} is not supported`);
  }
  return selectXmlElements(method, 'InclusiveNamespaces').flatMap(
    (list) => list.getAttribute('PrefixList').match(/\S+/g) ?? [],
  );
}

function isXmlSignatureValueValid(
  key: KeyObject,
  { hash, keyTypes, options }: XmlSignatureMethod,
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

function verifyAndGetSignerFingerprint(signature: XmlElement, method: XmlSignatureMethod, signedInfo: string): string {
  const value = Buffer.from(requireSingleXmlDsigChild(signature, 'SignatureValue').textContent, 'base64');
  const signer = selectXmlTexts(signature, 'KeyInfo/X509Data/X509Certificate')
    .slice(0, MAX_KEY_INFO_CERTIFICATES)
    .map((text) => Buffer.from(text, 'base64'))
    .find((der) => {
      try {
        return isXmlSignatureValueValid(new X509Certificate(der).publicKey, method, Buffer.from(signedInfo), value);
      } catch {
        return false;
      }
    });
  if (!signer) throw new Error('its signature does not verify under any certificate that it carries');
  return sha256Hex(signer);
}

function verifyXmlReferenceDigest(reference: XmlElement, xml: string, label: string): void {
  const digest = createHash(
    requireSupportedXmlAlgorithm(requireSingleXmlDsigChild(reference, 'DigestMethod'), XML_DIGEST_NAMES_BY_URI),
  )
    .update(xml)
    .digest();
  if (!digest.equals(Buffer.from(requireSingleXmlDsigChild(reference, 'DigestValue').textContent, 'base64'))) {
    throw new Error(`${label} changed after it was signed`);
  }
}

const listDescendantElements = (parent: XmlElement): XmlElement[] =>
  getChildElements(parent).flatMap((child) => [child, ...listDescendantElements(child)]);

/**
 * Verifies the digest of a reference to the XAdES properties or the KeyInfo. The gateway does not use their content,
 * but any modified file must be rejected.
 */
function verifyReferenceInsideSignature(reference: XmlElement, signature: XmlElement): void {
  const uri = reference.getAttribute('URI');
  const [part, ...duplicates] = listDescendantElements(signature).filter(
    (element) => `#${element.getAttribute('Id')}` === uri,
  );
  if (!part || duplicates.length > 0) {
    throw new Error(`${quoteUntrustedValue(uri)} does not name exactly one part of its signature`);
  }
  const [transform, ...others] = selectXmlElements(reference, 'Transforms/Transform');
  if (others.length > 0) throw new Error('its signature has a transform that trusted lists do not use');
  verifyXmlReferenceDigest(
    reference,
    canonicalizeXml(part, readInclusiveNamespacePrefixes(transform)),
    'a part of its signature',
  );
}

function verifyAndGetSignedRootXml(reference: XmlElement, root: XmlElement, signature: XmlElement): string {
  const [first, second, ...others] = selectXmlElements(reference, 'Transforms/Transform');
  if (first?.getAttribute('Algorithm') !== ENVELOPED_TRANSFORM_URI || others.length > 0) {
    throw new Error('its signature has a transform that trusted lists do not use');
  }
  root.removeChild(signature);
  const xml = canonicalizeXml(root, readInclusiveNamespacePrefixes(second), reference.getAttribute('URI') === '');
  verifyXmlReferenceDigest(reference, xml, 'its content');
  return xml;
}

/**
 * Verifies the only signature form that ETSI TS 119 612 annex B allows: enveloped in the root element and covering the
 * whole document. To prevent signature wrapping attacks, references are read from the signed bytes, and the caller
 * receives the digested XML instead of the original document.
 */
export function verifyEnvelopedSignature(text: string): VerifiedXml {
  const root = parseXml(text);
  const signature = requireSingleXmlDsigChild(root, 'Signature');
  const unverified = requireSingleXmlDsigChild(signature, 'SignedInfo');
  const canonical = canonicalizeXml(
    unverified,
    readInclusiveNamespacePrefixes(requireSingleXmlDsigChild(unverified, 'CanonicalizationMethod')),
  );
  const signedInfo = parseXml(canonical);
  const signer = verifyAndGetSignerFingerprint(
    signature,
    requireSupportedXmlAlgorithm(
      requireSingleXmlDsigChild(signedInfo, 'SignatureMethod'),
      XML_SIGNATURE_METHODS_BY_URI,
    ),
    canonical,
  );

  const references = selectXmlElements(signedInfo, 'Reference');
  if (references.length > MAX_XML_SIGNATURE_REFERENCES) throw new Error('its signature has too many references');
  const rootUris = ['', ...(root.hasAttribute('Id') ? [`#${root.getAttribute('Id')}`] : [])];
  const rootReference = references.find(
    (reference) => reference.hasAttribute('URI') && rootUris.includes(reference.getAttribute('URI')),
  );
  if (!rootReference) throw new Error('its signature does not cover the whole list');
  for (const reference of references) {
    if (reference !== rootReference) verifyReferenceInsideSignature(reference, signature);
  }
  return { xml: verifyAndGetSignedRootXml(rootReference, root, signature), signer };
}
