import { CASE_NAMES, type CaseName } from './cases.js';
import type { HolderKeyOptions, SandboxUser, SandboxUsers } from './users.js';
import { InvalidCredentialSpec } from './credential-spec.js';

/** Luis Prueba of GoodAir S.L., in one of the cases. */
export function addSampleUser(members: SandboxUsers, name: unknown, holding: HolderKeyOptions): SandboxUser {
  if (!CASE_NAMES.includes(name as CaseName))
    throw new InvalidCredentialSpec(`The samples are ${CASE_NAMES.join(', ')}.`);
  const powers = name === 'delegated' ? [{ function: 'ProductOffering', action: 'Create' }] : undefined;
  return members.add({ case: name, lastName: 'Prueba', powers }, holding);
}

/** The wallet shows the same one again, so that whoever logged in can approve; and a new one once that was revoked. */
export function findOrAddSampleUser(members: SandboxUsers, name: unknown): SandboxUser {
  const isCurrent = ({ status, validUntil }: SandboxUser): boolean => status === 'active' && validUntil > Date.now();
  const held = members.all().find((member) => member.passing && member.case === name && isCurrent(member));
  return held ?? addSampleUser(members, name, { passing: true });
}
