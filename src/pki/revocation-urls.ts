import { memoizeWeak } from '../common/memoize.js';
import type { Certificate } from './certificate.js';
import {
  EXTENSION_OID,
  getHttpUrlsFromGeneralNames,
  readDistributionPoints,
  readOcspAccessLocations,
  type DistributionPoint,
} from './extensions.js';
import { toDirectoryName } from './name.js';

// Revalidation checks a certificate at every poll, so its distribution points are parsed only once.
const getDistributionPointCache = memoizeWeak<Certificate, Record<string, DistributionPoint[]>>(() => ({}));

export const getDistributionPoints = (certificate: Certificate, oid: string): DistributionPoint[] =>
  (getDistributionPointCache(certificate)[oid] ??=
    certificate.readExtension(oid, (der) => readDistributionPoints(der, toDirectoryName(certificate.issuer))) ?? []);

/** Returns the HTTP URLs of the OCSP responders that a certificate names. */
export const getOcspUrls = (certificate: Certificate): string[] =>
  getHttpUrlsFromGeneralNames(
    certificate.readExtension(EXTENSION_OID.authorityInfoAccess, readOcspAccessLocations) ?? [],
  );

export const getDistributionPointUrls = (points: DistributionPoint[]): string[] =>
  getHttpUrlsFromGeneralNames(points.flatMap(({ names }) => names ?? []));

export const hasRevocationUrl = (certificate: Certificate): boolean =>
  getOcspUrls(certificate).length +
    getDistributionPointUrls(getDistributionPoints(certificate, EXTENSION_OID.crlDistributionPoints)).length >
  0;
