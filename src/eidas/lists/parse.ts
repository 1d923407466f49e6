import { decodeText, quoteUntrustedValue } from '../../common/text.js';
import { EU_TERRITORY, sha256Hex, type TrustedListPointer, type TrustedList } from './model.js';
import { readQualifiedTrustServices } from './parse-services.js';
import { verifyEnvelopedSignature } from './xml-signature.js';
import {
  parseXml,
  selectXmlElements,
  selectFirstXmlText,
  selectXmlTexts,
  selectXmlDateTimeMs,
  type XmlElement,
} from './xml.js';

const TSL_XML_NAMESPACE = 'http://uri.etsi.org/02231/v2#';
const SUPPORTED_TSL_VERSIONS = ['5', '6'];

function readTrustedListPointers(scheme: XmlElement): TrustedListPointer[] {
  return selectXmlElements(scheme, 'PointersToOtherTSL/OtherTSLPointer').flatMap((pointer) => {
    const url = selectFirstXmlText(pointer, 'TSLLocation');
    const territory = selectFirstXmlText(pointer, 'AdditionalInformation/OtherInformation/SchemeTerritory');
    const type = selectFirstXmlText(pointer, 'AdditionalInformation/OtherInformation/MimeType');
    // Skip pointers to PDF files. Many countries have two pointers: one to the XML trusted list and one to a PDF
    // version.
    if (!/^[A-Z]{2}$/.test(territory) || (type ? !type.endsWith('xml') : /\.pdf$/i.test(url))) return [];
    const certificates = selectXmlTexts(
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
export function verifyAndParseTrustedList(bytes: Uint8Array): TrustedList {
  const { xml, signer } = verifyEnvelopedSignature(decodeText(bytes));
  const root = parseXml(xml);
  const [scheme] = selectXmlElements(root, 'SchemeInformation');
  if (root.localName !== 'TrustServiceStatusList' || root.namespaceURI !== TSL_XML_NAMESPACE || !scheme) {
    throw new Error('it is not a trusted list');
  }
  const version = selectFirstXmlText(scheme, 'TSLVersionIdentifier');
  if (!SUPPORTED_TSL_VERSIONS.includes(version)) {
    throw new Error(`its version is ${quoteUntrustedValue(version)}, not ${SUPPORTED_TSL_VERSIONS.join(' or ')}`);
  }
  const sequence = selectFirstXmlText(scheme, 'TSLSequenceNumber');
  if (!/^\d{1,15}$/.test(sequence)) throw new Error(`its sequence number is ${quoteUntrustedValue(sequence)}`);

  const territory = selectFirstXmlText(scheme, 'SchemeTerritory');
  return {
    digest: sha256Hex(bytes),
    signer,
    territory,
    sequence: Number(sequence),
    issuedAt: selectXmlDateTimeMs(scheme, 'ListIssueDateTime'),
    nextUpdate: selectFirstXmlText(scheme, 'NextUpdate') === '' ? null : selectXmlDateTimeMs(scheme, 'NextUpdate'),
    notices: territory === EU_TERRITORY ? selectXmlTexts(scheme, 'SchemeInformationURI/URI') : [],
    pointers: territory === EU_TERRITORY ? readTrustedListPointers(scheme) : [],
    ...readQualifiedTrustServices(root),
  };
}
