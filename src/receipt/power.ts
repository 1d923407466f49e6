// Checks that a receipt's mandate grants the powers that its approvals require (the `power` check in
// docs/receipt-format.md).
import { getPowersRequiredByApprovals, type Approval } from '../approval/details.js';
import { toPrintable, quoteUntrustedValue } from '../common/text.js';
import type { CheckReport } from '../credential/check-report.js';
import type { VerifiedMandate } from '../credential/verdict.js';
import { formatPowerExtensions } from '../mandate/extensions.js';
import {
  checkMandateRequirements,
  grantsAnyRequiredAction,
  meetsRequiredPower,
  getAcceptedPowerTypesAndDomains,
} from '../mandate/requirements.js';
import type { RequiredPower } from '../mandate/requirements.js';

/** The organisation that ran the gateway: `known` is supplied by the caller, and `stated` comes from the receipt. */
interface GatewayOperatorOrganizationIds {
  known: string | undefined;
  stated: string | undefined;
}

function describeRequiredPower({ function: name, action, type, domain }: RequiredPower): string {
  const where = domain === undefined ? '' : ` in ${quoteUntrustedValue(domain)}`;
  return (
    quoteUntrustedValue(`${name}: ${action.join(', ')}`) +
    where +
    (type === undefined ? '' : ` with type ${quoteUntrustedValue(type)}`)
  );
}

export function checkMandateGrantsApprovalPowers(
  report: CheckReport,
  mandate: VerifiedMandate,
  details: Approval[],
  operator: GatewayOperatorOrganizationIds,
): void {
  const requiredPowers = getPowersRequiredByApprovals(details);
  const scope = { organization: operator.known ?? operator.stated };
  // Only powers are checked here. The credential verifier has already checked the type, and a receipt does not contain
  // the client's other requirements.
  const { powers, ignoredPowers, kind, types } = mandate;
  const requirements = { powers: requiredPowers, credentialTypes: [], participant: false };
  checkMandateRequirements({ powers, ignoredPowers, kind, types }, requirements, scope);
  report.end(
    'passed',
    `The mandate grants what the approval needs: ${[...new Set(requiredPowers.map(describeRequiredPower))].join('; ')}.`,
  );

  if (!requiredPowers.every((required) => meetsRequiredPower(powers, required, { organization: operator.known }))) {
    const message = `The power is for the services of ${quoteUntrustedValue(operator.stated)}. That the app was one of them rests on the seal alone.`;
    report.warn('operator', message);
  }
  const powersWithoutExtensions = powers.filter(({ extensions }) => !extensions);
  const requiringExtensions = requiredPowers.filter(
    (required) => !meetsRequiredPower(powersWithoutExtensions, required, scope),
  );
  for (const power of powers) {
    if (
      !power.extensions ||
      !requiringExtensions.some((required) =>
        grantsAnyRequiredAction(power, required, getAcceptedPowerTypesAndDomains(required, scope)),
      )
    ) {
      continue;
    }
    const members = formatPowerExtensions(power).join(', ');
    const message = `Power ${quoteUntrustedValue(power.id)} has ${toPrintable(members)}. Whether the approval keeps within that was not checked.`;
    report.warn('power-extension', message);
  }
}
