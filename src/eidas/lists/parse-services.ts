import { Certificate } from '../../pki/certificate.js';
import { KEY_USAGES } from '../../pki/extensions.js';
import type {
  EidasCertificateType,
  QualifierCriterion,
  TrustService,
  TrustServiceStatusEntry,
  TrustedList,
} from './model.js';
import {
  getChildElements,
  selectXmlElements,
  selectFirstXmlText,
  selectXmlTexts,
  selectXmlDateTimeMs,
  type XmlElement,
} from './xml.js';

const ETSI_URI_PREFIX_PATTERN = /^https?:\/\/uri\.etsi\.org\/TrstSvc\//i;
const KNOWN_TRUST_SERVICE_EXTENSIONS = [
  'AdditionalServiceInformation',
  'Qualifications',
  'TakenOverBy',
  'ExpiredCertsRevocationInfo',
];
const CERTIFICATE_TYPE_BY_SERVICE_INFO = new Map<string, EidasCertificateType>([
  ['ForeSignatures', 'signature'],
  ['ForeSeals', 'seal'],
  ['ForWebSiteAuthentication', 'website'],
]);

/**
 * Shortens an ETSI URI to its last path segment. Other URIs are returned unchanged, so they cannot match a known ETSI
 * name.
 */
const shortenEtsiUri = (uri: string): string =>
  ETSI_URI_PREFIX_PATTERN.test(uri) ? (/([^/]*)\/?$/.exec(uri)?.[1] ?? uri) : uri;

const isXmlTrue = (text: string): boolean => ['true', '1'].includes(text.trim());

const QUALIFIED_CA_SERVICE_TYPE_PATTERN = /^Svctype\/CA\/QC\/?$/;
const CERT_STATUS_SERVICE_TYPE_PATTERN = /^Svctype\/Certstatus\/(OCSP|CRL)\/QC\/?$/;

const hasServiceType = (entry: XmlElement, type: RegExp): boolean =>
  type.test(selectFirstXmlText(entry, 'ServiceTypeIdentifier').replace(ETSI_URI_PREFIX_PATTERN, ''));

// Trusted lists write OIDs in several forms: plain, as `urn:oid:…`, as `oid:…`, and in one case with a trailing dot.
const selectXmlOids = (parent: XmlElement, path: string): string[] =>
  selectXmlTexts(parent, `${path}/Identifier`).map((text) => text.replace(/^(urn:)?oid:\s*|\.$/gi, ''));

function readKeyUsageCriterion(element: XmlElement): QualifierCriterion {
  const set: string[] = [];
  const clear: string[] = [];
  for (const bit of selectXmlElements(element, 'KeyUsageBit')) {
    const usage = KEY_USAGES.find((name) => name.toLowerCase() === bit.getAttribute('name').toLowerCase());
    if (!usage) throw new Error('unknown key usage');
    (isXmlTrue(bit.textContent) ? set : clear).push(usage);
  }
  return { kind: 'keyUsage', set, clear };
}

/**
 * Parses the criteria of a qualifier. Throws for an unknown criterion, because ignoring it could hide a `NotQualified`
 * qualifier.
 */
function readQualifierCriteria(element: XmlElement): QualifierCriterion[] {
  switch (element.localName) {
    case 'CriteriaList': {
      const kind = element.getAttribute('assert') || 'all';
      if (kind !== 'all' && kind !== 'atLeastOne' && kind !== 'none') throw new Error('unknown assertion');
      return [{ kind, criteria: getChildElements(element).flatMap(readQualifierCriteria) }];
    }
    case 'otherCriteriaList':
      return getChildElements(element).flatMap(readQualifierCriteria);
    case 'KeyUsage':
      return [readKeyUsageCriterion(element)];
    case 'PolicySet':
      return [{ kind: 'policies', oids: selectXmlOids(element, 'PolicyIdentifier') }];
    case 'ExtendedKeyUsage':
      return [{ kind: 'extendedKeyUsage', oids: selectXmlOids(element, 'KeyPurposeId') }];
    case 'CertSubjectDNAttribute':
      return [{ kind: 'subjectAttributes', oids: selectXmlOids(element, 'AttributeOID') }];
    case 'Description':
      return [];
    default:
      throw new Error('unknown criterion');
  }
}

function readQualificationRule(element: XmlElement): TrustServiceStatusEntry['rules'][number] {
  const [criterion] = selectXmlElements(element, 'CriteriaList').flatMap(readQualifierCriteria);
  if (!criterion) throw new Error('no criteria');
  const qualifiers = selectXmlElements(element, 'Qualifiers/Qualifier').map((qualifier) =>
    shortenEtsiUri(qualifier.getAttribute('uri').trim()),
  );
  return { qualifiers, criterion };
}

const createBareServiceStatusEntry = (since: number, status: string): TrustServiceStatusEntry => ({
  since,
  status,
  purposes: [],
  rules: [],
});

function readServiceStatusEntry(entry: XmlElement, type: RegExp): TrustServiceStatusEntry {
  const since = selectXmlDateTimeMs(entry, 'StatusStartingTime');
  if (!hasServiceType(entry, type)) return createBareServiceStatusEntry(since, 'other');
  const extensions = selectXmlElements(entry, 'ServiceInformationExtensions/Extension');
  // ETSI TS 119 612 §5.5.9: an unrecognised critical extension makes the service entry unusable.
  const critical = extensions
    .filter((extension) => isXmlTrue(extension.getAttribute('Critical')))
    .flatMap(getChildElements);
  if (critical.some(({ localName }) => !KNOWN_TRUST_SERVICE_EXTENSIONS.includes(localName))) {
    return createBareServiceStatusEntry(since, 'unreadable');
  }
  try {
    return {
      since,
      status: shortenEtsiUri(selectFirstXmlText(entry, 'ServiceStatus')),
      purposes: extensions
        .flatMap((extension) => selectXmlTexts(extension, 'AdditionalServiceInformation/URI'))
        .flatMap((uri) => CERTIFICATE_TYPE_BY_SERVICE_INFO.get(shortenEtsiUri(uri)) ?? []),
      rules: extensions
        .flatMap((extension) => selectXmlElements(extension, 'Qualifications/QualificationElement'))
        .map(readQualificationRule),
    };
  } catch {
    return createBareServiceStatusEntry(since, 'unreadable');
  }
}

function readServiceStatusEntries(entries: XmlElement[], type: RegExp): TrustServiceStatusEntry[] {
  try {
    return entries.map((entry) => readServiceStatusEntry(entry, type));
  } catch {
    // If any status entry has an unreadable start time, the service's status is unknown for all times.
    return [createBareServiceStatusEntry(0, 'unreadable')];
  }
}

function tryReadTrustServiceCertificate(text: string): TrustService['certificates'] {
  try {
    const certificate = Certificate.fromDer(Buffer.from(text, 'base64'));
    return [{ der: certificate.der.toString('base64'), subject: certificate.subject.comparisonKey }];
  } catch {
    return [];
  }
}

function readTrustServiceName(information: XmlElement): string {
  const names = selectXmlElements(information, 'ServiceName/Name');
  const english = names.find((name) => name.getAttribute('xml:lang').toLowerCase() === 'en');
  return (english ?? names[0])?.textContent.trim() ?? '';
}

function readTrustServicesOfType(root: XmlElement, type: RegExp): { services: TrustService[]; unreadable: number } {
  const services: TrustService[] = [];
  let unreadable = 0;
  for (const [provider, parent] of selectXmlElements(root, 'TrustServiceProviderList/TrustServiceProvider').entries()) {
    for (const element of selectXmlElements(parent, 'TSPServices/TSPService')) {
      const [information] = selectXmlElements(element, 'ServiceInformation');
      const history = selectXmlElements(element, 'ServiceHistory/ServiceHistoryInstance');
      if (!information || ![information, ...history].some((entry) => hasServiceType(entry, type))) continue;
      const texts = selectXmlTexts(information, 'ServiceDigitalIdentity/DigitalId/X509Certificate');
      const certificates = texts.flatMap(tryReadTrustServiceCertificate);
      const entries = readServiceStatusEntries([information, ...history], type);
      if (certificates.length < texts.length || entries.some(({ status }) => status === 'unreadable')) unreadable += 1;
      services.push({ name: readTrustServiceName(information), provider, certificates, entries });
    }
  }
  return { services, unreadable };
}

/**
 * Parses the trust services of a trusted list. A malformed service is counted in `unreadable` and does not affect the
 * other services.
 */
export function readQualifiedTrustServices(
  root: XmlElement,
): Pick<TrustedList, 'services' | 'statusServices' | 'unreadable'> {
  const issuing = readTrustServicesOfType(root, QUALIFIED_CA_SERVICE_TYPE_PATTERN);
  const status = readTrustServicesOfType(root, CERT_STATUS_SERVICE_TYPE_PATTERN);
  return {
    services: issuing.services,
    statusServices: status.services,
    unreadable: issuing.unreadable + status.unreadable,
  };
}
