import { setImmediate } from 'node:timers/promises';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import type { Judged } from './validated-credential.js';
import { readCredential, type ReadOptions } from './read/credential.js';
import { parentsNamed } from './read/powers.js';
import { Report } from './check-report.js';
import { restate } from './wrap-refusal.js';
import { parseToken } from './formats/credential-token.js';

/** Reads the parent before it is judged, so that a chain of any length costs no more than one of two. */
function isDelegated(evidence: string, options: ReadOptions): boolean {
  const token = parseToken(evidence);
  if (token.format !== 'jwt_vc_json') throw new Refusal('unsupported', 'It is an SD-JWT, not jwt_vc_json.');
  return parentsNamed(readCredential(token, options).powers).size > 0;
}

export const asParent = (error: unknown): unknown =>
  restate(error, 'The parent credential is refused', 'delegation_invalid');

/** Judges the credential that a delegated power comes from, and passes its warnings on to the child's report. */
export async function checkParentCredential(
  report: Report,
  evidence: string,
  options: ReadOptions,
  judge: (report: Report, text: string) => Promise<Judged>,
): Promise<Judged> {
  // Each parent has keys and a chain of its own, so other requests get a turn between them.
  await setImmediate();
  try {
    if (!isDelegated(evidence, options)) {
      const own = new Report();
      const parent = await judge(own, evidence);
      for (const { name, result, detail } of own.checks) {
        if (result === 'warning') report.warn(`parent-${name}`, `${quote(parent.credential.ids[0])}: ${detail}`);
      }
      return parent;
    }
  } catch (error) {
    throw asParent(error);
  }
  throw new Refusal('delegation_too_deep', 'The parent credential holds delegated powers of its own.', {
    fix: 'Delegate from a credential that the organisation granted directly: a mandate has two levels at most.',
  });
}
