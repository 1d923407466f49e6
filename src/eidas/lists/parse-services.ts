import { Certificate } from '../../pki/certificate.js';
import { KEY_USAGES } from '../../pki/extensions.js';
import type { CertificateType, QualifierCriterion, TrustService, ServiceStatusEntry, TrustedList } from './model.js';
import { getChildElements, selectElements, selectText, selectTexts, selectDateTime, type XmlElement } from './xml.js';

const ETSI_URI_PREFIX = /^https?:\/\/uri\.etsi\.org\/TrstSvc\//i;
const KNOWN_EXTENSIONS = [
  'AdditionalServiceInformation',
  'Qualifications',
  'TakenOverBy',
  'ExpiredCertsRevocationInfo',
];
const CERTIFICATE_TYPE_BY_PURPOSE = new Map<string, CertificateType>([
  ['ForeSignatures', 'signature'],
  ['ForeSeals', 'seal'],
  ['ForWebSiteAuthentication', 'website'],
]);

/**
 * Shortens an ETSI URI to its last path segment. Other URIs are returned unchanged, so they cannot match a known ETSI
 * name.
 */
const shortenEtsiUri = (uri: string): string =>
  ETSI_URI_PREFIX.test(uri) ? (/([^/]*)\/?$/.exec(uri)?.[1] ?? uri) : uri;

const isXmlTrue = (text: string): boolean => ['true', '1'].includes(text.trim());

const QUALIFIED_CA_SERVICE_TYPE = /^Svctype\/CA\/QC\/?$/;
const CERT_STATUS_SERVICE_TYPE = /^Svctype\/Certstatus\/(OCSP|CRL)\/QC\/?$/;

const hasServiceType = (entry: XmlElement, type: RegExp): boolean =>
  type.test(selectText(entry, 'ServiceTypeIdentifier').replace(ETSI_URI_PREFIX, ''));

// Trusted lists write OIDs in several forms: plain, as `urn:oid:…`, as `oid:…`, and in one case with a trailing dot.
const selectOids = (parent: XmlElement, path: string): string[] =>
  selectTexts(parent, `${path}/Identifier`).map((text) => text.replace(/^(urn:)?oid:\s*|\.$/gi, ''));

function readKeyUsageCriterion(element: XmlElement): QualifierCriterion {
  const set: string[] = [];
  const clear: string[] = [];
  for (const bit of selectElements(element, 'KeyUsageBit')) {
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
function readCriteria(element: XmlElement): QualifierCriterion[] {
  switch (element.localName) {
    case 'CriteriaList': {
      const kind = element.getAttribute('assert') || 'all';
      if (kind !== 'all' && kind !== 'atLeastOne' && kind !== 'none') throw new Error('unknown assertion');
      return [{ kind, criteria: getChildElements(element).flatMap(readCriteria) }];
    }
    case 'otherCriteriaList':
      return getChildElements(element).flatMap(readCriteria);
    case 'KeyUsage':
      return [readKeyUsageCriterion(element)];
    case 'PolicySet':
      return [{ kind: 'policies', oids: selectOids(element, 'PolicyIdentifier') }];
    case 'ExtendedKeyUsage':
      return [{ kind: 'extendedKeyUsage', oids: selectOids(element, 'KeyPurposeId') }];
    case 'CertSubjectDNAttribute':
      return [{ kind: 'subjectAttributes', oids: selectOids(element, 'AttributeOID') }];
    case 'Description':
      return [];
    default:
      throw new Error('unknown criterion');
  }
}

function readQualificationRule(element: XmlElement): ServiceStatusEntry['rules'][number] {
  const [criterion] = selectElements(element, 'CriteriaList').flatMap(readCriteria);
  if (!criterion) throw new Error('no criteria');
  const qualifiers = selectElements(element, 'Qualifiers/Qualifier').map((qualifier) =>
    shortenEtsiUri(qualifier.getAttribute('uri').trim()),
  );
  return { qualifiers, criterion };
}

const createStatusOnlyEntry = (since: number, status: string): ServiceStatusEntry => ({
  since,
  status,
  purposes: [],
  rules: [],
});

function readServiceEntry(entry: XmlElement, type: RegExp): ServiceStatusEntry {
  const since = selectDateTime(entry, 'StatusStartingTime');
  if (!hasServiceType(entry, type)) return createStatusOnlyEntry(since, 'other');
  const extensions = selectElements(entry, 'ServiceInformationExtensions/Extension');
  // ETSI TS 119 612 §5.5.9: an unrecognised critical extension makes the service entry unusable.
  const critical = extensions
    .filter((extension) => isXmlTrue(extension.getAttribute('Critical')))
    .flatMap(getChildElements);
  if (critical.some(({ localName }) => !KNOWN_EXTENSIONS.includes(localName))) {
    return createStatusOnlyEntry(since, 'unreadable');
  }
  try {
    return {
      since,
      status: shortenEtsiUri(selectText(entry, 'ServiceStatus')),
      purposes: extensions
        .flatMap((extension) => selectTexts(extension, 'AdditionalServiceInformation/URI'))
        .flatMap((uri) => CERTIFICATE_TYPE_BY_PURPOSE.get(shortenEtsiUri(uri)) ?? []),
      rules: extensions
        .flatMap((extension) => selectElements(extension, 'Qualifications/QualificationElement'))
        .map(readQualificationRule),
    };
  } catch {
    return createStatusOnlyEntry(since, 'unreadable');
  }
}

function readServiceEntries(entries: XmlElement[], type: RegExp): ServiceStatusEntry[] {
  try {
    return entries.map((entry) => readServiceEntry(entry, type));
  } catch {
    // If any status entry has an unreadable start time, the service's status is unknown for all times.
    return [createStatusOnlyEntry(0, 'unreadable')];
  }
}

function readServiceCertificate(text: string): TrustService['certificates'] {
  try {
    const certificate = Certificate.fromDer(Buffer.from(text, 'base64'));
    return [{ der: certificate.der.toString('base64'), subject: certificate.subject.comparisonKey }];
  } catch {
    return [];
  }
}

function readServiceName(information: XmlElement): string {
  const names = selectElements(information, 'ServiceName/Name');
  const english = names.find((name) => name.getAttribute('xml:lang').toLowerCase() === 'en');
  return (english ?? names[0])?.textContent.trim() ?? '';
}

function readServicesOfType(root: XmlElement, type: RegExp): { services: TrustService[]; unreadable: number } {
  const services: TrustService[] = [];
  let unreadable = 0;
  for (const [provider, parent] of selectElements(root, 'TrustServiceProviderList/TrustServiceProvider').entries()) {
    for (const element of selectElements(parent, 'TSPServices/TSPService')) {
      const [information] = selectElements(element, 'ServiceInformation');
      const history = selectElements(element, 'ServiceHistory/ServiceHistoryInstance');
      if (!information || ![information, ...history].some((entry) => hasServiceType(entry, type))) continue;
      const texts = selectTexts(information, 'ServiceDigitalIdentity/DigitalId/X509Certificate');
      const certificates = texts.flatMap(readServiceCertificate);
      const entries = readServiceEntries([information, ...history], type);
      if (certificates.length < texts.length || entries.some(({ status }) => status === 'unreadable')) unreadable += 1;
      services.push({ name: readServiceName(information), provider, certificates, entries });
    }
  }
  return { services, unreadable };
}

/**
 * Parses the trust services of a trusted list. A malformed service is counted in `unreadable` and does not affect the
 * other services.
 */
export function readServices(root: XmlElement): Pick<TrustedList, 'services' | 'statusServices' | 'unreadable'> {
  const issuing = readServicesOfType(root, QUALIFIED_CA_SERVICE_TYPE);
  const status = readServicesOfType(root, CERT_STATUS_SERVICE_TYPE);
  return {
    services: issuing.services,
    statusServices: status.services,
    unreadable: issuing.unreadable + status.unreadable,
  };
}
