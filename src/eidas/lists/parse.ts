import { decodeText, quote } from '../../common/text.js';
import { EU, fingerprintOf, type Pointer, type TrustedList } from './model.js';
import { readServices } from './parse-services.js';
import { verifyEnveloped } from './xml-signature.js';
import { parseXml, select, textAt, textsAt, timeAt, type XmlElement } from './xml.js';

const NAMESPACE = 'http://uri.etsi.org/02231/v2#';
const VERSIONS = ['5', '6'];

function readPointers(scheme: XmlElement): Pointer[] {
  return select(scheme, 'PointersToOtherTSL/OtherTSLPointer').flatMap((pointer) => {
    const url = textAt(pointer, 'TSLLocation');
    const territory = textAt(pointer, 'AdditionalInformation/OtherInformation/SchemeTerritory');
    const type = textAt(pointer, 'AdditionalInformation/OtherInformation/MimeType');
    // Many countries are named twice, the second time for a PDF.
    if (!/^[A-Z]{2}$/.test(territory) || (type ? !type.endsWith('xml') : /\.pdf$/i.test(url))) return [];
    const certificates = textsAt(pointer, 'ServiceDigitalIdentities/ServiceDigitalIdentity/DigitalId/X509Certificate');
    return [{ territory, url, signers: certificates.map((text) => fingerprintOf(Buffer.from(text, 'base64'))) }];
  });
}

/** A trusted list of TS 119 612, version 5 or 6, read from the bytes that its signature covers. */
export function parseTrustedList(bytes: Uint8Array): TrustedList {
  const { xml, signer } = verifyEnveloped(decodeText(bytes));
  const root = parseXml(xml);
  const [scheme] = select(root, 'SchemeInformation');
  if (root.localName !== 'TrustServiceStatusList' || root.namespaceURI !== NAMESPACE || !scheme) {
    throw new Error('it is not a trusted list');
  }
  const version = textAt(scheme, 'TSLVersionIdentifier');
  if (!VERSIONS.includes(version)) throw new Error(`its version is ${quote(version)}, not ${VERSIONS.join(' or ')}`);
  const sequence = textAt(scheme, 'TSLSequenceNumber');
  if (!/^\d{1,15}$/.test(sequence)) throw new Error(`its sequence number is ${quote(sequence)}`);

  const territory = textAt(scheme, 'SchemeTerritory');
  return {
    digest: fingerprintOf(bytes),
    signer,
    territory,
    sequence: Number(sequence),
    issuedAt: timeAt(scheme, 'ListIssueDateTime'),
    nextUpdate: textAt(scheme, 'NextUpdate') === '' ? null : timeAt(scheme, 'NextUpdate'),
    notices: territory === EU ? textsAt(scheme, 'SchemeInformationURI/URI') : [],
    pointers: territory === EU ? readPointers(scheme) : [],
    ...readServices(root),
  };
}
