import { getErrorMessage } from '../../common/text.js';
import type { DatedDocument } from '../../http/document-history.js';
import type { OfKind, StatusSnapshot } from '../dependencies/model.js';

/** The newest list that any replica has accepted. It has no `word` where it was too large to keep or is not trusted here. */
export interface NewestList extends Pick<DatedDocument, 'issuedAt' | 'version' | 'fetchedAt'> {
  word: OfKind<StatusSnapshot, 'list'> | undefined;
}

/** A status list cannot be used now, and an earlier fetch is known whose marks still count. */
export class UnusableList extends Error {
  constructor(
    cause: unknown,
    readonly newest: NewestList,
    /** The address has served a list that is older than `newest`. */
    readonly rolledBack: boolean,
  ) {
    super(getErrorMessage(cause), { cause });
  }
}

/** A newer list than the one served exists and cannot be read here, so it may mark any credential. */
export const mayHideMarks = (cause: unknown): boolean =>
  cause instanceof UnusableList && cause.rolledBack && cause.newest.word === undefined;
