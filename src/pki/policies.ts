// Certificate policy processing (RFC 5280 §6.1.3 d to f, §6.1.4 a, b, h to j, §6.1.5). The gateway accepts any policy,
// so it only needs to know whether the valid policy tree is empty. Only the tree's last level is kept, which avoids
// exponential growth (RFC 9618).
import type { Certificate } from './certificate.js';
import { primitiveContextTag, type Der } from './der.js';
import { EXTENSION_OID } from './extensions.js';

const ANY_POLICY_OID = '2.5.29.32.0';

type CertificatePolicyMapping = { from: string; to: string };

const readPolicyMappings = (der: Der): CertificatePolicyMapping[] =>
  der.items().map((item) => {
    const fields = item.fields();
    return { from: fields.next().oid(), to: fields.next().oid() };
  });

/**
 * How many more certificates may follow in the path before requireExplicitPolicy, inhibitPolicyMapping and
 * inhibitAnyPolicy take effect.
 */
interface PolicyConstraintSkipCerts {
  explicitPolicy: number;
  mapping: number;
  anyPolicy: number;
}

function readPolicyConstraints(certificate: Certificate): PolicyConstraintSkipCerts {
  const readCount = (der: Der | undefined): number => Number(der?.unsignedInteger(der.tag) ?? Infinity);
  const [explicitPolicy = Infinity, mapping = Infinity] =
    certificate.readExtension(EXTENSION_OID.policyConstraints, (der) => {
      const fields = der.fields();
      const counts = [
        readCount(fields.optional(primitiveContextTag(0))),
        readCount(fields.optional(primitiveContextTag(1))),
      ];
      fields.end();
      return counts;
    }) ?? [];
  return {
    explicitPolicy,
    mapping,
    anyPolicy: certificate.readExtension(EXTENSION_OID.inhibitAnyPolicy, readCount) ?? Infinity,
  };
}

function computeValidCertPolicies(
  certificatePolicies: string[],
  expected: ReadonlySet<string>,
  anyPolicyAllowed: boolean,
): Set<string> {
  const matching = certificatePolicies.filter(
    (policy) => policy !== ANY_POLICY_OID && (expected.has(policy) || expected.has(ANY_POLICY_OID)),
  );
  return new Set(
    anyPolicyAllowed && certificatePolicies.includes(ANY_POLICY_OID) ? [...matching, ...expected] : matching,
  );
}

function applyCertPolicyMappings(
  valid: ReadonlySet<string>,
  mappings: CertificatePolicyMapping[],
  mayMap: boolean,
): Set<string> {
  const expected = new Set(valid);
  for (const { from } of mappings) expected.delete(from);
  for (const { from, to } of mappings) if (mayMap && (valid.has(from) || valid.has(ANY_POLICY_OID))) expected.add(to);
  return expected;
}

/**
 * Returns the first certificate that violates the path's policy constraints, if any. The path is ordered from the
 * anchor to the signer.
 */
export function findCertPolicyViolation(
  anchorToSigner: readonly Certificate[],
  anchor: Certificate,
): { certificate: Certificate; text: string } | undefined {
  let expected: ReadonlySet<string> = new Set([ANY_POLICY_OID]);
  const remaining = readPolicyConstraints(anchor);

  for (const [index, certificate] of anchorToSigner.entries()) {
    const isLast = index === anchorToSigner.length - 1;
    const valid = computeValidCertPolicies(
      certificate.policies,
      expected,
      remaining.anyPolicy > 0 || (!isLast && certificate.selfIssued),
    );
    const limits = readPolicyConstraints(certificate);
    const required = isLast
      ? remaining.explicitPolicy <= 1 || limits.explicitPolicy === 0
      : remaining.explicitPolicy <= 0;
    if (required && valid.size === 0) return { certificate, text: 'has no policy that the CAs above it allow' };
    if (isLast) break;

    const mappings = certificate.readExtension(EXTENSION_OID.policyMappings, readPolicyMappings) ?? [];
    if (mappings.some(({ from, to }) => from === ANY_POLICY_OID || to === ANY_POLICY_OID)) {
      return { certificate, text: 'maps a policy to or from anyPolicy' };
    }
    expected = applyCertPolicyMappings(valid, mappings, remaining.mapping > 0);
    for (const rule of ['explicitPolicy', 'mapping', 'anyPolicy'] as const) {
      remaining[rule] = Math.min(remaining[rule] - (certificate.selfIssued ? 0 : 1), limits[rule]);
    }
  }
  return undefined;
}
