import { memoizeWeak } from '../common/memoize.js';
import type { Certificate } from '../pki/certificate.js';
import { DER_TAG, type Der } from '../pki/der.js';
import { EXTENSION_OID } from '../pki/extensions.js';
import type { DistinguishedName } from '../pki/name.js';
import type { EidasCertificateType } from './lists/model.js';

/** The claims that a certificate makes about itself under ETSI EN 319 412. Only a trusted list can confirm them. */
export interface EidasCertificateProfile {
  subject: DistinguishedName;
  policies: string[];
  /**
   * The semantics identifier OIDs, which say whether the subject's identifier belongs to a natural or a legal person.
   */
  semantics: string[];
  /** True if the certificate claims to be qualified (QcCompliance) under EU law. */
  compliance: boolean;
  /** True if the certificate claims to be qualified (QcCompliance) under the law of a country outside the EU. */
  foreignCompliance: boolean;
  qscd: boolean;
  /** The certificate types that the QcType statement claims. */
  types: EidasCertificateType[];
  keyUsage: ReadonlySet<string> | undefined;
  extendedKeyUsage: string[];
  isCa: boolean;
}

/**
 * The policy OIDs of ETSI TS 101 456, which marked a certificate as qualified under Directive 1999/93/EC, before eIDAS.
 */
export const PRE_EIDAS_POLICY_OIDS = { withDevice: '0.4.0.1456.1.1', plain: '0.4.0.1456.1.2' };

const QC_STATEMENT_OID_PREFIX = '0.4.0.1862.1';
const QC_STATEMENT_OIDS = {
  compliance: `${QC_STATEMENT_OID_PREFIX}.1`,
  qscd: `${QC_STATEMENT_OID_PREFIX}.4`,
  type: `${QC_STATEMENT_OID_PREFIX}.6`,
  otherLaw: `${QC_STATEMENT_OID_PREFIX}.7`,
};
const CERTIFICATE_TYPE_BY_QC_TYPE = new Map<string, EidasCertificateType>([
  [`${QC_STATEMENT_OID_PREFIX}.6.1`, 'signature'],
  [`${QC_STATEMENT_OID_PREFIX}.6.2`, 'seal'],
  [`${QC_STATEMENT_OID_PREFIX}.6.3`, 'website'],
]);
// The OIDs of the QC statement that carries a semantics identifier: RFC 3739 §3.2.6.1, and the older version from RFC
// 3039.
const QC_SYNTAX_STATEMENT_OIDS = ['1.3.6.1.5.5.7.11.2', '1.3.6.1.5.5.7.11.1'];
const SEMANTICS_OID_PREFIX = '0.4.0.194121.1.';

function readQcStatements(der: Der): { ids: string[]; types: EidasCertificateType[]; semantics: string[] } {
  const ids: string[] = [];
  const types = new Set<EidasCertificateType>();
  const semantics: string[] = [];
  for (const statement of der.items()) {
    const fields = statement.fields();
    const id = fields.next().oid();
    ids.push(id);
    if (QC_SYNTAX_STATEMENT_OIDS.includes(id)) {
      const identifier =
        fields.optional(DER_TAG.sequence)?.fields().optional(DER_TAG.oid) ?? fields.optional(DER_TAG.oid);
      if (identifier) semantics.push(identifier.oid());
    } else if (id === QC_STATEMENT_OIDS.type && !fields.done) {
      const typeOids = fields.next().items();
      for (const type of typeOids.flatMap((item) => CERTIFICATE_TYPE_BY_QC_TYPE.get(item.oid()) ?? [])) types.add(type);
    }
  }
  // Some CAs write the semantics identifier as a separate QC statement, so statement OIDs are searched too.
  return {
    ids,
    types: [...types],
    semantics: [...semantics, ...ids.filter((id) => id.startsWith(SEMANTICS_OID_PREFIX))],
  };
}

function readCertificateProfile(certificate: Certificate): EidasCertificateProfile {
  const { subject, keyUsage, extendedKeyUsage = [], policies, isCa } = certificate;
  const statements = certificate.readExtension(EXTENSION_OID.qcStatements, readQcStatements);
  const { ids = [], types = [], semantics = [] } = statements ?? {};
  return {
    subject,
    policies,
    semantics,
    compliance: ids.includes(QC_STATEMENT_OIDS.compliance) && !ids.includes(QC_STATEMENT_OIDS.otherLaw),
    foreignCompliance: ids.includes(QC_STATEMENT_OIDS.compliance) && ids.includes(QC_STATEMENT_OIDS.otherLaw),
    qscd: ids.includes(QC_STATEMENT_OIDS.qscd),
    types,
    keyUsage,
    extendedKeyUsage,
    isCa,
  };
}

export const getCertificateProfile = memoizeWeak(readCertificateProfile);

export const hasPreEidasPolicy = ({ policies }: EidasCertificateProfile): boolean =>
  Object.values(PRE_EIDAS_POLICY_OIDS).some((policy) => policies.includes(policy));

/** ETSI EN 319 412-5 §4.2.3: QcCompliance without a QcType means a signature certificate. */
export const getClaimedCertificateTypes = ({ types, compliance }: EidasCertificateProfile): EidasCertificateType[] =>
  types.length === 0 && compliance ? ['signature'] : types;

export const getSoleCertificateType = (types: EidasCertificateType[]): EidasCertificateType | undefined =>
  types.length === 1 ? types[0] : undefined;
