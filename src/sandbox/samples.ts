import { CASE_NAMES, type CaseName } from './cases.js';
import type { Holding, Member, Members } from './users.js';
import { BadOrder } from './credential-spec.js';

/** Luis Prueba of GoodAir S.L., in one of the cases. */
export function addSample(members: Members, name: unknown, holding: Holding): Member {
  if (!CASE_NAMES.includes(name as CaseName)) throw new BadOrder(`The samples are ${CASE_NAMES.join(', ')}.`);
  const powers = name === 'delegated' ? [{ function: 'ProductOffering', action: 'Create' }] : undefined;
  return members.add({ case: name, lastName: 'Prueba', powers }, holding);
}

/** The wallet shows the same one again, so that whoever logged in can approve; and a new one once that was revoked. */
export function walletSample(members: Members, name: unknown): Member {
  const isCurrent = ({ status, validUntil }: Member): boolean => status === 'active' && validUntil > Date.now();
  const held = members.all().find((member) => member.passing && member.case === name && isCurrent(member));
  return held ?? addSample(members, name, { passing: true });
}
