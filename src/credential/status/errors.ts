import { GatewayError } from '../../common/errors.js';
import { getErrorMessage } from '../../common/text.js';
import type { DatedSignedDocument } from '../../http/document-history.js';
import type { ExtractByKind, StatusSnapshot } from '../dependencies/model.js';

/** The newest status list that any replica has accepted from a URL. */
export interface NewestAcceptedStatusList extends Pick<DatedSignedDocument, 'issuedAt' | 'version' | 'fetchedAt'> {
  /** Undefined if the list was too large to store, or if this replica does not trust the list's signer. */
  snapshot: ExtractByKind<StatusSnapshot, 'list'> | undefined;
}

/** A status list cannot be used now, but an earlier copy is known whose revocations and suspensions still apply. */
export class UnusableList extends GatewayError {
  constructor(
    cause: unknown,
    readonly newest: NewestAcceptedStatusList,
    /** True if the URL served a list that is older than the newest accepted list. */
    readonly rolledBack: boolean,
  ) {
    super(getErrorMessage(cause), { reason: 'status_unavailable', transient: true, cause });
  }
}

/** True if a list newer than the served list exists but is unreadable here, so any credential may be revoked in it. */
export const isRollbackWithUnreadableNewerList = (cause: unknown): boolean =>
  cause instanceof UnusableList && cause.rolledBack && cause.newest.snapshot === undefined;
