import { incompletePath, isIncomplete, isIncompleteWithin } from './sd-jwt-disclosures.js';
import { BOUNDS } from '../read/dates.js';
import type { Fields } from '../read/claim-reader.js';

/** Where an SD-JWT has digests that nothing disclosed, and what another presentation of it could leave out. */
export interface Withheld {
  /** The first object in which one could hide what ends the credential. */
  critical: string | undefined;
  /** The first object or list outside the mandatee that has one. */
  outsideMandatee: string | undefined;
  inMandatee: string | undefined;
  clearExp: boolean;
  /** The limits outside the mandatee that are disclosures. */
  hideableLimits: string[];
  /** `mandatee.x5c` is shown, and the credential would pass without it. */
  hideableCertificate: boolean;
}

const TOP = 'its top level';
const PARTIES = ['issuer', 'mandator', 'signer', 'attester'];
// Without exp in the clear no digest may stay closed, so that one cannot be hidden.
const LIMITING = [...BOUNDS.filter((name) => name !== 'exp'), 'life_span', 'aud', 'cnf'];

/** `outer` are the objects from the payload down to the mandate. */
export function withheldIn(payload: Fields, outer: readonly Fields[], mandatee: Fields): Withheld {
  const critical = outer.flatMap((fields) => [
    ...(isIncomplete(fields.raw) ? [fields.path || TOP] : []),
    ...PARTIES.filter((name) => isIncomplete(fields.peek(name))).map((name) => fields.at(name)),
  ]);
  const outside = incompletePath(payload.raw, mandatee.raw);
  return {
    critical: critical[0],
    outsideMandatee: outside && (outside.join('.') || TOP),
    inMandatee: isIncompleteWithin(mandatee.raw) ? mandatee.path : undefined,
    clearExp: payload.peek('exp') !== undefined && !payload.isDisclosed('exp'),
    hideableLimits: outer.flatMap((fields) =>
      LIMITING.filter((name) => fields.isDisclosed(name)).map((name) => fields.at(name)),
    ),
    hideableCertificate: mandatee.isDisclosed('x5c') && mandatee.peek('id') !== undefined,
  };
}
