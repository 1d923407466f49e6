import type { IncomingMessage, ServerResponse } from 'node:http';
import type { JsonObject } from '../../common/json.js';
import { messageOf } from '../../common/text.js';
import { OAuthError, unavailable } from '../../http/oauth-error.js';
import { send } from '../../http/respond.js';
import { sealReceipt, stampReceipt } from '../../receipt/sign.js';
import type { KeptReceipt } from '../../session/receipt-store.js';
import { asChallenge, challenge } from './bearer-errors.js';
import type { Uses } from '../deps.js';
import { PATHS } from '../paths.js';
import { words } from '../scope.js';

type ReceiptParts = Uses<'site' | 'callerOf' | 'receipts' | 'keys' | 'outbound' | 'telemetry', 'timestampUrl'>;

const gone = (description: string): OAuthError => new OAuthError('not_found', description, { status: 404 });

/** The first time-stamp is kept, since the earliest is worth the most. */
async function stamped({ outbound, telemetry, settings }: ReceiptParts, kept: KeptReceipt): Promise<JsonObject> {
  if (settings.timestampUrl === undefined || kept.payload.timestamp !== undefined) return kept.payload;
  const payload = await stampReceipt(outbound, settings.timestampUrl, kept.payload).catch((error: unknown) => {
    telemetry.log.warn(
      { setting: 'receipts.timestampUrl', cause: messageOf(error) },
      'a receipt cannot be time-stamped',
    );
    const message = 'The time-stamp authority gave no usable answer. Fetch the receipt again.';
    throw unavailable({ reason: 'timestamp_unavailable', message });
  });
  await kept.replace(payload);
  return payload;
}

export async function receipt(parts: ReceiptParts, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const { authorization, dpop } = req.headers;
  const request = { authorization, dpop, method: req.method ?? 'GET', url: parts.site.url(PATHS.receipt) };
  let claims;
  try {
    ({ claims } = await parts.callerOf(request));
  } catch (error) {
    throw asChallenge(error);
  }
  if (!claims.authorization_details && !words(claims.scope).includes('receipt')) {
    throw challenge(403, 'insufficient_scope', "The token is not an approval's, and lacks the receipt scope.");
  }
  const kept = await parts.receipts.find(claims.sid);
  if (!kept) throw gone('No receipt is kept for this session.');
  // The holder's signature covers this key, so no other can seal.
  const key = parts.keys.find(kept.payload.sealed_by);
  if (!key) throw gone('The key that has to seal this receipt is no longer in signingKeys.');
  send(res, 200, 'application/jwt', sealReceipt(await stamped(parts, kept), key));
}
