import { remembered } from '../common/memoize.js';
import type { Certificate } from '../pki/certificate.js';
import { TAG, type Der } from '../pki/der.js';
import { EXTENSION } from '../pki/extensions.js';
import type { Name } from '../pki/name.js';
import type { CertificateType } from './lists/model.js';

/** What a certificate says of itself, by ETSI EN 319 412. Only a trusted list can back the claims. */
export interface Profile {
  subject: Name;
  policies: string[];
  /** The semantics identifiers, which say whose number the subject holds. */
  semantics: string[];
  /** QcCompliance, under the Union's law. */
  compliance: boolean;
  /** QcCompliance, under another country's. */
  foreignCompliance: boolean;
  qscd: boolean;
  /** The QcType values. */
  types: CertificateType[];
  keyUsage: ReadonlySet<string> | undefined;
  extendedKeyUsage: string[];
  isCa: boolean;
}

/** The policies of TS 101 456, which stood for the statements under Directive 1999/93/EC. */
export const DIRECTIVE_POLICY = { withDevice: '0.4.0.1456.1.1', plain: '0.4.0.1456.1.2' };

const QC = '0.4.0.1862.1';
const STATEMENT = { compliance: `${QC}.1`, qscd: `${QC}.4`, type: `${QC}.6`, otherLaw: `${QC}.7` };
const TYPES = new Map<string, CertificateType>([
  [`${QC}.6.1`, 'signature'],
  [`${QC}.6.2`, 'seal'],
  [`${QC}.6.3`, 'website'],
]);
// RFC 3739 §3.2.6.1, and its forerunner in RFC 3039.
const SYNTAX_STATEMENTS = ['1.3.6.1.5.5.7.11.2', '1.3.6.1.5.5.7.11.1'];
const SEMANTICS = '0.4.0.194121.1.';

function readStatements(der: Der): { ids: string[]; types: CertificateType[]; semantics: string[] } {
  const ids: string[] = [];
  const types = new Set<CertificateType>();
  const semantics: string[] = [];
  for (const statement of der.items()) {
    const fields = statement.fields();
    const id = fields.next().oid();
    ids.push(id);
    if (SYNTAX_STATEMENTS.includes(id)) {
      const identifier = fields.optional(TAG.sequence)?.fields().optional(TAG.oid) ?? fields.optional(TAG.oid);
      if (identifier) semantics.push(identifier.oid());
    } else if (id === STATEMENT.type && !fields.done) {
      const stated = fields.next().items();
      for (const type of stated.flatMap((item) => TYPES.get(item.oid()) ?? [])) types.add(type);
    }
  }
  // Some CAs write a semantics identifier as a statement of its own.
  return { ids, types: [...types], semantics: [...semantics, ...ids.filter((id) => id.startsWith(SEMANTICS))] };
}

function readProfile(certificate: Certificate): Profile {
  const { subject, keyUsage, extendedKeyUsage = [], policies, isCa } = certificate;
  const statements = certificate.readExtension(EXTENSION.qcStatements, readStatements);
  const { ids = [], types = [], semantics = [] } = statements ?? {};
  return {
    subject,
    policies,
    semantics,
    compliance: ids.includes(STATEMENT.compliance) && !ids.includes(STATEMENT.otherLaw),
    foreignCompliance: ids.includes(STATEMENT.compliance) && ids.includes(STATEMENT.otherLaw),
    qscd: ids.includes(STATEMENT.qscd),
    types,
    keyUsage,
    extendedKeyUsage,
    isCa,
  };
}

export const profileOf = remembered(readProfile);

export const hasDirectivePolicy = ({ policies }: Profile): boolean =>
  Object.values(DIRECTIVE_POLICY).some((policy) => policies.includes(policy));

/** EN 319 412-5 §4.2.3: QcCompliance without a QcType means a signature. */
export const claimedTypes = ({ types, compliance }: Profile): CertificateType[] =>
  types.length === 0 && compliance ? ['signature'] : types;

export const soleType = (types: CertificateType[]): CertificateType | undefined =>
  types.length === 1 ? types[0] : undefined;
