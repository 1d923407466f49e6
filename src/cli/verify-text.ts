// Formats the result of the `verify` command as text for a terminal.
import type { Check, Verdict, VerifiedMandate } from '../credential/verdict.js';
import { formatPowerExtensions } from '../mandate/extensions.js';
import type { Power, SignerRole } from '../mandate/model.js';
import { checkResultToTableRow, formatTerminalReport, formatTerminalSection, formatTerminalTable } from './layout.js';

const CREDENTIAL_SIGNER_ROLE_LABELS: Record<SignerRole, string> = {
  seal: "the organisation's seal",
  representative: 'a legal representative',
  attester: 'a trusted attester',
  delegator: 'the holder of the parent mandate',
};

export const formatNameAndId = (name: string | undefined, id: string): string => (name ? `${name} (${id})` : id);

export function formatHolderNameAndId({ mandatee, kind }: VerifiedMandate): string {
  const name = [mandatee.givenName, mandatee.familyName].filter(Boolean).join(' ');
  return formatNameAndId(name || (kind === 'machine' ? 'a machine' : mandatee.email), mandatee.id);
}

function toMandateTableRows(mandate: VerifiedMandate): string[][] {
  const { signer, mandator, organization, parents, powers } = mandate;
  const ids = powers.map(({ id }) => id).join(', ') || 'nothing';
  return [
    ['Credential', mandate.credentialId],
    ['Certificate', signer.path.toReversed().join(' > ')],
    ['Signed as', CREDENTIAL_SIGNER_ROLE_LABELS[signer.standing]],
    ['Mandator', [mandator.name, formatNameAndId(organization.name, organization.id)].filter(Boolean).join(', for ')],
    [parents.length > 0 ? 'Delegates' : 'Grants', `${ids} to ${formatHolderNameAndId(mandate)}`],
    ...powers.flatMap((power) =>
      formatPowerExtensions(power).map((member) => ['Extension', `${power.id} has ${member}`]),
    ),
  ];
}

/** Formats a delegation chain as a table: the original mandate first, and the presented mandate last. */
export function formatDelegationChainTable(mandate: VerifiedMandate): string[] {
  const links = [...mandate.parents, mandate].map(toMandateTableRows);
  const numbered = links.flatMap((rows, index) =>
    rows.map((row, rowIndex) => [rowIndex === 0 ? `${index + 1}.` : '', ...row]),
  );
  return formatTerminalTable(links.length > 1 ? numbered : links.flat());
}

function toPowerTableRow({ id, type, domain, function: name, action }: Power): string[] {
  const scope = domain.length === 0 ? 'no domain, so nothing at the gate' : `${type} ${domain.join(', ')}`;
  return [id, `${name}: ${action.join(', ')}`, scope];
}

export function formatRefusedVerdictLines({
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
    ...formatTerminalSection('Checks', formatTerminalTable(checks.map(checkResultToTableRow))),
    ...formatTerminalSection('Why', [message]),
    ...(fix ? formatTerminalSection('What to do', [fix]) : []),
  ];
}

function formatVerdictLines(verdict: Verdict): string[] {
  if (!verdict.valid) return formatRefusedVerdictLines(verdict);
  const { mandate } = verdict;
  const { organization, expiresAt, powers, ignoredPowers = [] } = mandate;
  const ignored = ignoredPowers.map((power) => [
    ...toPowerTableRow(power),
    `unknown: ${power.unknownMembers.join(', ')}`,
  ]);
  return [
    `VALID for ${formatNameAndId(organization.name, organization.id)} until ${expiresAt}`,
    ...formatTerminalSection('Checks', formatTerminalTable(verdict.checks.map(checkResultToTableRow))),
    ...formatTerminalSection('Chain of authority', formatDelegationChainTable(mandate)),
    ...formatTerminalSection('Powers', powers.length > 0 ? formatTerminalTable(powers.map(toPowerTableRow)) : ['none']),
    ...(ignored.length > 0 ? formatTerminalSection('Powers that grant nothing', formatTerminalTable(ignored)) : []),
  ];
}

export const formatCredentialReport = (verdict: Verdict, notes: string[]): string =>
  formatTerminalReport(formatVerdictLines(verdict), notes);
