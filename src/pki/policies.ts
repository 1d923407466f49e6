// Policy processing (RFC 5280 §6.1.3 d to f, §6.1.4 a, b, h to j, §6.1.5). Any policy is acceptable here, so all that
// matters is whether the tree is empty. Its last level is enough for that, and cannot grow exponentially (RFC 9618).
import type { Certificate } from './certificate.js';
import { primitiveTag, type Der } from './der.js';
import { EXTENSION_OID } from './extensions.js';

const ANY_POLICY_OID = '2.5.29.32.0';

type PolicyMapping = { from: string; to: string };

const readPolicyMappings = (der: Der): PolicyMapping[] =>
  der.items().map((item) => {
    const fields = item.fields();
    return { from: fields.next().oid(), to: fields.next().oid() };
  });

/** How many more certificates may pass before each rule begins. */
interface PolicyCounters {
  explicitPolicy: number;
  mapping: number;
  anyPolicy: number;
}

function readPolicyConstraints(certificate: Certificate): PolicyCounters {
  const count = (der: Der | undefined): number => Number(der?.unsignedInteger(der.tag) ?? Infinity);
  const [explicitPolicy = Infinity, mapping = Infinity] =
    certificate.readExtension(EXTENSION_OID.policyConstraints, (der) => {
      const fields = der.fields();
      const counts = [count(fields.optional(primitiveTag(0))), count(fields.optional(primitiveTag(1)))];
      fields.end();
      return counts;
    }) ?? [];
  return {
    explicitPolicy,
    mapping,
    anyPolicy: certificate.readExtension(EXTENSION_OID.inhibitAnyPolicy, count) ?? Infinity,
  };
}

function computeValidPolicies(stated: string[], expected: ReadonlySet<string>, anyCounts: boolean): Set<string> {
  const named = stated.filter(
    (policy) => policy !== ANY_POLICY_OID && (expected.has(policy) || expected.has(ANY_POLICY_OID)),
  );
  return new Set(anyCounts && stated.includes(ANY_POLICY_OID) ? [...named, ...expected] : named);
}

function computeExpectedPolicies(valid: ReadonlySet<string>, mappings: PolicyMapping[], mayMap: boolean): Set<string> {
  const expected = new Set(valid);
  for (const { from } of mappings) expected.delete(from);
  for (const { from, to } of mappings) if (mayMap && (valid.has(from) || valid.has(ANY_POLICY_OID))) expected.add(to);
  return expected;
}

/** `downwards` ends with the signer. */
export function findPolicyViolation(
  downwards: readonly Certificate[],
  anchor: Certificate,
): { certificate: Certificate; text: string } | undefined {
  let expected: ReadonlySet<string> = new Set([ANY_POLICY_OID]);
  const left = readPolicyConstraints(anchor);

  for (const [index, certificate] of downwards.entries()) {
    const last = index === downwards.length - 1;
    const valid = computeValidPolicies(
      certificate.policies,
      expected,
      left.anyPolicy > 0 || (!last && certificate.selfIssued),
    );
    const limits = readPolicyConstraints(certificate);
    const required = last ? left.explicitPolicy <= 1 || limits.explicitPolicy === 0 : left.explicitPolicy <= 0;
    if (required && valid.size === 0) return { certificate, text: 'has no policy that the CAs above it allow' };
    if (last) break;

    const mappings = certificate.readExtension(EXTENSION_OID.policyMappings, readPolicyMappings) ?? [];
    if (mappings.some(({ from, to }) => from === ANY_POLICY_OID || to === ANY_POLICY_OID)) {
      return { certificate, text: 'maps a policy to or from anyPolicy' };
    }
    expected = computeExpectedPolicies(valid, mappings, left.mapping > 0);
    for (const rule of ['explicitPolicy', 'mapping', 'anyPolicy'] as const) {
      left[rule] = Math.min(left[rule] - (certificate.selfIssued ? 0 : 1), limits[rule]);
    }
  }
  return undefined;
}
