import { setImmediate } from 'node:timers/promises';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import type { ValidatedCredential } from './validated-credential.js';
import { readCredential, type ReadCredentialOptions } from './read/credential.js';
import { collectParentJwts } from './read/powers.js';
import { CheckReport } from './check-report.js';
import { wrapRefusal } from './wrap-refusal.js';
import { parseCredentialToken } from './formats/credential-token.js';

/** Reads the parent before it is judged, so that a chain of any length costs no more than one of two. */
function hasDelegatedPowers(evidence: string, options: ReadCredentialOptions): boolean {
  const token = parseCredentialToken(evidence);
  if (token.format !== 'jwt_vc_json') throw new Refusal('unsupported', 'It is an SD-JWT, not jwt_vc_json.');
  return collectParentJwts(readCredential(token, options).powers).size > 0;
}

export const wrapParentCredentialError = (error: unknown): unknown =>
  wrapRefusal(error, 'The parent credential is refused', 'delegation_invalid');

/** Judges the credential that a delegated power comes from, and passes its warnings on to the child's report. */
export async function checkParentCredential(
  report: CheckReport,
  evidence: string,
  options: ReadCredentialOptions,
  judge: (report: CheckReport, text: string) => Promise<ValidatedCredential>,
): Promise<ValidatedCredential> {
  // Each parent has keys and a chain of its own, so other requests get a turn between them.
  await setImmediate();
  try {
    if (!hasDelegatedPowers(evidence, options)) {
      const own = new CheckReport();
      const parent = await judge(own, evidence);
      for (const { name, result, detail } of own.checks) {
        if (result === 'warning') report.warn(`parent-${name}`, `${quote(parent.credential.ids[0])}: ${detail}`);
      }
      return parent;
    }
  } catch (error) {
    throw wrapParentCredentialError(error);
  }
  throw new Refusal('delegation_too_deep', 'The parent credential holds delegated powers of its own.', {
    fix: 'Delegate from a credential that the organisation granted directly: a mandate has two levels at most.',
  });
}
