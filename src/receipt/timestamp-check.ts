import { isoTime } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import { refusalOrRethrow } from '../common/refusal.js';
import { getErrorMessage } from '../common/text.js';
import type { CheckReport } from '../credential/check-report.js';
import type { SignerTrustOptions } from '../eidas/options.js';
import { createSignerTrust } from '../eidas/signer-trust.js';
import { OFFLINE_FETCH } from '../http/outbound.js';
import { verifyTimestampToken, type TimestampToken } from '../pki/timestamp-token.js';
import { NOOP_TELEMETRY } from '../telemetry/telemetry.js';
import { getReceiptBytesToTimestamp, type ReceiptPayload } from './format.js';
import { isTimestampTooEarly } from './sign.js';
import { ReceiptError, type ReceiptTime } from './verdict.js';

/** The caller's root certificates for time-stamp authorities, and the caller's local CRLs. */
export type TimestampTrustOptions = Pick<SignerTrustOptions, 'anchors' | 'crls'>;

const MAX_TIMESTAMP_DELAY_MS = 3_600_000;
const ADD_TIMESTAMP_ROOT_HINT = 'To believe this authority, name its root with --timestamp-root or in timestampRoots.';

function warnReceiptTimeUnproven(report: CheckReport, why: string): ReceiptTime {
  report.end('warning', `Only the gateway vouches for the time: ${why}`);
  return { vouchedBy: 'gateway' };
}

function verifyReceiptTimestampToken(token: string, payload: JsonObject): TimestampToken {
  try {
    return verifyTimestampToken(Buffer.from(token, 'base64'), getReceiptBytesToTimestamp(payload));
  } catch (error) {
    throw new ReceiptError(
      'timestamp_invalid',
      `The time-stamp is faulty: ${getErrorMessage(error).replace(/\.$/, '')}.`,
    );
  }
}

/**
 * Validates the time-stamp authority's certificate chain as of the time-stamp's time. Returns the reason if the chain
 * is not trusted.
 */
async function findTimestampAuthorityIssue(
  { chain, time }: TimestampToken,
  trust: TimestampTrustOptions,
): Promise<string | undefined> {
  if (trust.anchors.length === 0) return `No root for time-stamps was given. ${ADD_TIMESTAMP_ROOT_HINT}`;
  const context = { now: Date.now, outbound: OFFLINE_FETCH, telemetry: NOOP_TELEMETRY, patient: true };
  const signers = createSignerTrust({ ...trust, euLists: false, revocation: 'best-effort' }, context);
  return signers.validateWithDiagnostics(chain, time, {}).then(
    () => undefined,
    (error: unknown) => {
      const { reason, message } = refusalOrRethrow(error);
      return reason === 'certificate_untrusted' ? `${message} ${ADD_TIMESTAMP_ROOT_HINT}` : message;
    },
  );
}

/**
 * Checks a receipt's time-stamp. A time-stamp from an untrusted authority is treated as absent rather than as an error,
 * since the receipt's signer could simply have omitted it.
 */
export async function checkReceiptTimestamp(
  report: CheckReport,
  receipt: ReceiptPayload,
  payload: JsonObject,
  trust: TimestampTrustOptions,
): Promise<ReceiptTime> {
  if (receipt.timestamp === undefined) return warnReceiptTimeUnproven(report, 'the receipt has no time-stamp.');
  const timestamp = verifyReceiptTimestampToken(receipt.timestamp, payload);
  const [at, stampedAt] = [Date.parse(receipt.at), isoTime(timestamp.latest)];
  if (isTimestampTooEarly(timestamp.latest, at)) {
    throw new ReceiptError('timestamp_invalid', `The time-stamp is of ${stampedAt}, before the act that it covers.`);
  }
  const [{ name, label }] = timestamp.chain;
  const authorityIssue = await findTimestampAuthorityIssue(timestamp, trust);
  if (authorityIssue !== undefined) {
    const claimedSignerText = `the receipt has a time-stamp in the name of ${label}`;
    return warnReceiptTimeUnproven(
      report,
      `${claimedSignerText}, but that signer is not trusted, so it proves nothing. ${authorityIssue}`,
    );
  }
  const existenceText = `all of the receipt existed by ${stampedAt}`;
  // A time-stamp from long after the receipt's time does not prove that time: a backdated receipt can still get a
  // genuine time-stamp today.
  if (timestamp.latest - at > MAX_TIMESTAMP_DELAY_MS) {
    return warnReceiptTimeUnproven(
      report,
      `the authority ${label} shows only that ${existenceText}, over an hour after the act.`,
    );
  }
  report.end('passed', `The time-stamp authority ${label} vouches that ${existenceText}.`);
  return { vouchedBy: 'authority', authority: name, stampedAt };
}
