// The test cases for which the sandbox can issue a credential: some are valid, and others must be rejected.
import type { Reason } from '../common/refusal.js';

export interface CredentialTestCase {
  title: string;
  description: string;
  /**
   * The refusal reason that the gateway should give for this case. The sandbox's pages show it as a hint; verification
   * never reads it.
   */
  expectedReason?: Reason;
}

const credentialTestCaseDefinitions = {
  good: { title: 'Good credential', description: 'The company has sealed it.' },
  delegated: { title: 'Delegated', description: 'A manager passes on a power that the legal representative gave her.' },
  attested: { title: 'Attested', description: 'A notary whom the gateway trusts vouches for the company’s mandate.' },
  expired: { title: 'Expired', description: 'It ran out a month ago.', expectedReason: 'credential_expired' },
  revoked: {
    title: 'Revoked',
    description: 'The company has withdrawn it in its status list.',
    expectedReason: 'credential_revoked',
  },
  borrowed: {
    title: 'Someone else’s',
    description: 'A colleague’s valid credential, copied without her key.',
    expectedReason: 'holder_mismatch',
  },
  'over-reaching': {
    title: 'Over-reaching',
    description: 'The manager passes on a power that she was never given.',
    expectedReason: 'power_exceeds_source',
  },
  untrusted: {
    title: 'Untrusted',
    description: 'The seal has the company’s name, but comes from an unknown authority.',
    expectedReason: 'certificate_untrusted',
  },
  'revoked-seal': {
    title: 'Withdrawn seal',
    description: 'The authority has revoked the certificate that sealed it.',
    expectedReason: 'certificate_revoked',
  },
} satisfies Record<string, CredentialTestCase>;

/**
 * The name of a test case for a sandbox credential, such as `good`, `delegated` or `revoked`.
 *
 * @example
 * ```ts
 * const name: CaseName = 'expired';
 * const eva = await sandbox.employee({ case: name });
 * ```
 */
export type CaseName = keyof typeof credentialTestCaseDefinitions;

export const CREDENTIAL_TEST_CASES: Record<CaseName, CredentialTestCase> = credentialTestCaseDefinitions;
export const CREDENTIAL_TEST_CASE_NAMES = Object.keys(CREDENTIAL_TEST_CASES) as [CaseName, ...CaseName[]];
