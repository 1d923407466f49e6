// Formats the result of the `verify` command as text for a terminal.
import type { Check, Verdict, VerifiedMandate } from '../credential/verdict.js';
import { formatExtensions } from '../mandate/extensions.js';
import type { Power, SignerStanding } from '../mandate/model.js';
import { toCheckRow, formatReport, formatSection, formatTable } from './layout.js';

const STANDING_LABELS: Record<SignerStanding, string> = {
  seal: "the organisation's seal",
  representative: 'a legal representative',
  attester: 'a trusted attester',
  delegator: 'the holder of the parent mandate',
};

export const formatNameAndId = (name: string | undefined, id: string): string => (name ? `${name} (${id})` : id);

export function formatHolder({ mandatee, kind }: VerifiedMandate): string {
  const name = [mandatee.givenName, mandatee.familyName].filter(Boolean).join(' ');
  return formatNameAndId(name || (kind === 'machine' ? 'a machine' : mandatee.email), mandatee.id);
}

function toMandateRows(mandate: VerifiedMandate): string[][] {
  const { signer, mandator, organization, parents, powers } = mandate;
  const ids = powers.map(({ id }) => id).join(', ') || 'nothing';
  return [
    ['Credential', mandate.credentialId],
    ['Certificate', signer.path.toReversed().join(' > ')],
    ['Signed as', STANDING_LABELS[signer.standing]],
    ['Mandator', [mandator.name, formatNameAndId(organization.name, organization.id)].filter(Boolean).join(', for ')],
    [parents.length > 0 ? 'Delegates' : 'Grants', `${ids} to ${formatHolder(mandate)}`],
    ...powers.flatMap((power) => formatExtensions(power).map((member) => ['Extension', `${power.id} has ${member}`])),
  ];
}

/** Formats a delegation chain as a table: the original mandate first, and the presented mandate last. */
export function formatAuthorityChain(mandate: VerifiedMandate): string[] {
  const links = [...mandate.parents, mandate].map(toMandateRows);
  const numbered = links.flatMap((rows, index) =>
    rows.map((row, rowIndex) => [rowIndex === 0 ? `${index + 1}.` : '', ...row]),
  );
  return formatTable(links.length > 1 ? numbered : links.flat());
}

function toPowerRow({ id, type, domain, function: name, action }: Power): string[] {
  const scope = domain.length === 0 ? 'no domain, so nothing at the gate' : `${type} ${domain.join(', ')}`;
  return [id, `${name}: ${action.join(', ')}`, scope];
}

export function formatRefusal({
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
    ...formatSection('Checks', formatTable(checks.map(toCheckRow))),
    ...formatSection('Why', [message]),
    ...(fix ? formatSection('What to do', [fix]) : []),
  ];
}

function formatVerdictLines(verdict: Verdict): string[] {
  if (!verdict.valid) return formatRefusal(verdict);
  const { mandate } = verdict;
  const { organization, expiresAt, powers, ignoredPowers = [] } = mandate;
  const ignored = ignoredPowers.map((power) => [...toPowerRow(power), `unknown: ${power.unknownMembers.join(', ')}`]);
  return [
    `VALID for ${formatNameAndId(organization.name, organization.id)} until ${expiresAt}`,
    ...formatSection('Checks', formatTable(verdict.checks.map(toCheckRow))),
    ...formatSection('Chain of authority', formatAuthorityChain(mandate)),
    ...formatSection('Powers', powers.length > 0 ? formatTable(powers.map(toPowerRow)) : ['none']),
    ...(ignored.length > 0 ? formatSection('Powers that grant nothing', formatTable(ignored)) : []),
  ];
}

export const describeVerdict = (verdict: Verdict, notes: string[]): string =>
  formatReport(formatVerdictLines(verdict), notes);
