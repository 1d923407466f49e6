// A verdict for a person to read.
import type { Check, Verdict, VerifiedMandate } from '../credential/verdict.js';
import { formatExtensions } from '../mandate/extensions.js';
import type { Power, Standing } from '../mandate/model.js';
import { checkRow, report, section, table } from './layout.js';

const STANDINGS: Record<Standing, string> = {
  seal: "the organisation's seal",
  representative: 'a legal representative',
  attester: 'a trusted attester',
  delegator: 'the holder of the parent mandate',
};

export const named = (name: string | undefined, id: string): string => (name ? `${name} (${id})` : id);

export function holderOf({ mandatee, kind }: VerifiedMandate): string {
  const name = [mandatee.givenName, mandatee.familyName].filter(Boolean).join(' ');
  return named(name || (kind === 'machine' ? 'a machine' : mandatee.email), mandatee.id);
}

function grantOf(mandate: VerifiedMandate): string[][] {
  const { signer, mandator, organization, parents, powers } = mandate;
  const ids = powers.map(({ id }) => id).join(', ') || 'nothing';
  return [
    ['Credential', mandate.credentialId],
    ['Certificate', signer.path.toReversed().join(' > ')],
    ['Signed as', STANDINGS[signer.standing]],
    ['Mandator', [mandator.name, named(organization.name, organization.id)].filter(Boolean).join(', for ')],
    [parents.length > 0 ? 'Delegates' : 'Grants', `${ids} to ${holderOf(mandate)}`],
    ...powers.flatMap((power) => formatExtensions(power).map((member) => ['Extension', `${power.id} has ${member}`])),
  ];
}

/** From the anchor down: each parent mandate, then the one that rests on them. */
export function authorityOf(mandate: VerifiedMandate): string[] {
  const links = [...mandate.parents, mandate].map(grantOf);
  const numbered = links.flatMap((rows, index) => rows.map((row, at) => [at === 0 ? `${index + 1}.` : '', ...row]));
  return table(links.length > 1 ? numbered : links.flat());
}

function powerRow({ id, type, domain, function: name, action }: Power): string[] {
  const scope = domain.length === 0 ? 'no domain, so nothing at the gate' : `${type} ${domain.join(', ')}`;
  return [id, `${name}: ${action.join(', ')}`, scope];
}

export function refusalOf({
  reason,
  message,
  fix,
  checks,
}: {
  reason: string;
  message: string;
  fix?: string;
  checks: Check[];
}): string[] {
  return [
    `REFUSED: ${reason}`,
    ...section('Checks', table(checks.map(checkRow))),
    ...section('Why', [message]),
    ...(fix ? section('What to do', [fix]) : []),
  ];
}

function linesOf(verdict: Verdict): string[] {
  if (!verdict.valid) return refusalOf(verdict);
  const { mandate } = verdict;
  const { organization, expiresAt, powers, ignoredPowers = [] } = mandate;
  const ignored = ignoredPowers.map((power) => [...powerRow(power), `unknown: ${power.unknownMembers.join(', ')}`]);
  return [
    `VALID for ${named(organization.name, organization.id)} until ${expiresAt}`,
    ...section('Checks', table(verdict.checks.map(checkRow))),
    ...section('Chain of authority', authorityOf(mandate)),
    ...section('Powers', powers.length > 0 ? table(powers.map(powerRow)) : ['none']),
    ...(ignored.length > 0 ? section('Powers that grant nothing', table(ignored)) : []),
  ];
}

export const describeVerdict = (verdict: Verdict, notes: string[]): string => report(linesOf(verdict), notes);
