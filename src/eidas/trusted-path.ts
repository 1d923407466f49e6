import type { Refusal } from '../common/refusal.js';
import type { TrustAnchor, CertificationPath } from '../pki/paths.js';
import type { TrustedList } from './lists/model.js';
import type { TrustLevel } from './signer.js';

/** A valid path to something that is trusted, and the level that it gives. Revocation is still to be checked. */
export interface TrustedPath {
  path: CertificationPath<TrustAnchor>;
  level: TrustLevel;
  /** The type that a trusted list gives the signer's certificate. */
  listedAs?: TrustLevel['type'];
  /** The listed service's name. */
  service?: string;
  /** The list that names it. */
  list?: TrustedList;
  /** Why the level is not enough. It is held back, because a revocation is the earlier reason. */
  qualificationRefusal?: Refusal | undefined;
}
