import { decodeText, quote } from '../../common/text.js';
import { EU_TERRITORY, sha256Hex, type TrustedListPointer, type TrustedList } from './model.js';
import { readServices } from './parse-services.js';
import { verifyEnvelopedSignature } from './xml-signature.js';
import { parseXml, selectElements, selectText, selectTexts, selectDateTime, type XmlElement } from './xml.js';

const TSL_XML_NAMESPACE = 'http://uri.etsi.org/02231/v2#';
const SUPPORTED_TSL_VERSIONS = ['5', '6'];

function readListPointers(scheme: XmlElement): TrustedListPointer[] {
  return selectElements(scheme, 'PointersToOtherTSL/OtherTSLPointer').flatMap((pointer) => {
    const url = selectText(pointer, 'TSLLocation');
    const territory = selectText(pointer, 'AdditionalInformation/OtherInformation/SchemeTerritory');
    const type = selectText(pointer, 'AdditionalInformation/OtherInformation/MimeType');
    // Skip pointers to PDF files. Many countries have two pointers: one to the XML trusted list and one to a PDF
    // version.
    if (!/^[A-Z]{2}$/.test(territory) || (type ? !type.endsWith('xml') : /\.pdf$/i.test(url))) return [];
    const certificates = selectTexts(
      pointer,
      'ServiceDigitalIdentities/ServiceDigitalIdentity/DigitalId/X509Certificate',
    );
    return [{ territory, url, signers: certificates.map((text) => sha256Hex(Buffer.from(text, 'base64'))) }];
  });
}

/**
 * Verifies and parses a trusted list (ETSI TS 119 612, version 5 or 6). Only the bytes that the XML signature covers
 * are parsed.
 */
export function parseTrustedList(bytes: Uint8Array): TrustedList {
  const { xml, signer } = verifyEnvelopedSignature(decodeText(bytes));
  const root = parseXml(xml);
  const [scheme] = selectElements(root, 'SchemeInformation');
  if (root.localName !== 'TrustServiceStatusList' || root.namespaceURI !== TSL_XML_NAMESPACE || !scheme) {
    throw new Error('it is not a trusted list');
  }
  const version = selectText(scheme, 'TSLVersionIdentifier');
  if (!SUPPORTED_TSL_VERSIONS.includes(version)) {
    throw new Error(`its version is ${quote(version)}, not ${SUPPORTED_TSL_VERSIONS.join(' or ')}`);
  }
  const sequence = selectText(scheme, 'TSLSequenceNumber');
  if (!/^\d{1,15}$/.test(sequence)) throw new Error(`its sequence number is ${quote(sequence)}`);

  const territory = selectText(scheme, 'SchemeTerritory');
  return {
    digest: sha256Hex(bytes),
    signer,
    territory,
    sequence: Number(sequence),
    issuedAt: selectDateTime(scheme, 'ListIssueDateTime'),
    nextUpdate: selectText(scheme, 'NextUpdate') === '' ? null : selectDateTime(scheme, 'NextUpdate'),
    notices: territory === EU_TERRITORY ? selectTexts(scheme, 'SchemeInformationURI/URI') : [],
    pointers: territory === EU_TERRITORY ? readListPointers(scheme) : [],
    ...readServices(root),
  };
}
