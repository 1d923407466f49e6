import { isoTime } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import { asRefusal } from '../common/refusal.js';
import { messageOf } from '../common/text.js';
import type { Report } from '../credential/check-report.js';
import type { SignerTrustOptions } from '../eidas/options.js';
import { createSignerTrust } from '../eidas/signer-trust.js';
import { OFFLINE } from '../http/outbound.js';
import { readTimestamp, type Timestamp } from '../pki/timestamp-token.js';
import { SILENT } from '../telemetry/telemetry.js';
import { stampedBytes, type Receipt } from './format.js';
import { predates } from './sign.js';
import { ReceiptFault, type ReceiptTime } from './verdict.js';

/** The checker's own roots for time-stamps, and its own CRL files. */
export type TimeTrust = Pick<SignerTrustOptions, 'anchors' | 'crls'>;

const PROMPT_MS = 3_600_000;
const NAME_A_ROOT = 'To believe this authority, name its root with --timestamp-root or in timestampRoots.';

function unvouched(report: Report, why: string): ReceiptTime {
  report.end('warning', `Only the gateway vouches for the time: ${why}`);
  return { vouchedBy: 'gateway' };
}

function stampOf(token: string, payload: JsonObject): Timestamp {
  try {
    return readTimestamp(Buffer.from(token, 'base64'), stampedBytes(payload));
  } catch (error) {
    throw new ReceiptFault('timestamp_invalid', `The time-stamp is faulty: ${messageOf(error).replace(/\.$/, '')}.`);
  }
}

/** Why the authority is not believed, if it is not. Its certificate is judged at the time that it stamped. */
async function doubtAbout({ chain, time }: Timestamp, trust: TimeTrust): Promise<string | undefined> {
  if (trust.anchors.length === 0) return `No root for time-stamps was given. ${NAME_A_ROOT}`;
  const context = { now: Date.now, outbound: OFFLINE, telemetry: SILENT, patient: true };
  const signers = createSignerTrust({ ...trust, euLists: false, revocation: 'best-effort' }, context);
  return signers.examine(chain, time, {}).then(
    () => undefined,
    (error: unknown) => {
      const { reason, message } = asRefusal(error);
      return reason === 'certificate_untrusted' ? `${message} ${NAME_A_ROOT}` : message;
    },
  );
}

/** A stamp by an unknown authority counts as none, since whoever can seal a receipt could as well have left it out. */
export async function checkTime(
  report: Report,
  receipt: Receipt,
  payload: JsonObject,
  trust: TimeTrust,
): Promise<ReceiptTime> {
  if (receipt.timestamp === undefined) return unvouched(report, 'the receipt has no time-stamp.');
  const stamp = stampOf(receipt.timestamp, payload);
  const [at, stampedAt] = [Date.parse(receipt.at), isoTime(stamp.latest)];
  if (predates(stamp.latest, at)) {
    throw new ReceiptFault('timestamp_invalid', `The time-stamp is of ${stampedAt}, before the act that it covers.`);
  }
  const [{ name, label }] = stamp.chain;
  const doubt = await doubtAbout(stamp, trust);
  if (doubt !== undefined) {
    const stamped = `the receipt has a time-stamp in the name of ${label}`;
    return unvouched(report, `${stamped}, but that signer is not trusted, so it proves nothing. ${doubt}`);
  }
  const existed = `all of the receipt existed by ${stampedAt}`;
  // A receipt that was made today, and dated last year, can have a true stamp of today.
  if (stamp.latest - at > PROMPT_MS) {
    return unvouched(report, `the authority ${label} shows only that ${existed}, over an hour after the act.`);
  }
  report.end('passed', `The time-stamp authority ${label} vouches that ${existed}.`);
  return { vouchedBy: 'authority', authority: name, stampedAt };
}
