import type { IncomingMessage, ServerResponse } from 'node:http';
import type { JsonObject } from '../../common/json.js';
import { getErrorMessage } from '../../common/text.js';
import { OAuthError, createUnavailableError } from '../../http/oauth-error.js';
import { sendResponse } from '../../http/respond.js';
import { signReceipt, addReceiptTimestamp } from '../../receipt/sign.js';
import type { StoredReceipt } from '../../session/receipt-store.js';
import { toBearerError, createBearerError } from './bearer-errors.js';
import { OIDC_PATHS } from '../paths.js';
import { splitOnSpaces } from '../scope.js';
import type { ProviderDeps } from '../deps.js';

const createNotFoundError = (description: string): OAuthError =>
  new OAuthError('not_found', description, { status: 404 });

/**
 * Adds a time-stamp to a receipt that has none and stores it. An existing time-stamp is kept, because the earliest is
 * the strongest evidence.
 */
async function timestampReceiptIfNeeded(
  { outbound, telemetry, config }: ProviderDeps,
  stored: StoredReceipt,
): Promise<JsonObject> {
  if (config.receipts.timestampUrl === undefined || stored.payload.timestamp !== undefined) return stored.payload;
  const payload = await addReceiptTimestamp(outbound, config.receipts.timestampUrl, stored.payload).catch(
    (error: unknown) => {
      telemetry.log.warn(
        { setting: 'receipts.timestampUrl', cause: getErrorMessage(error) },
        'a receipt cannot be time-stamped',
      );
      const message = 'The time-stamp authority gave no usable answer. Fetch the receipt again.';
      throw createUnavailableError({ reason: 'timestamp_unavailable', message });
    },
  );
  await stored.replace(payload);
  return payload;
}

export async function handleReceiptDownload(
  deps: ProviderDeps,
  req: IncomingMessage,
  res: ServerResponse,
): Promise<void> {
  const { authorization, dpop } = req.headers;
  const request = { authorization, dpop, method: req.method ?? 'GET', url: deps.issuerUrl.url(OIDC_PATHS.receipt) };
  let claims;
  try {
    ({ claims } = await deps.authenticateRequest(request));
  } catch (error) {
    throw toBearerError(error);
  }
  if (!claims.authorization_details && !splitOnSpaces(claims.scope).includes('receipt')) {
    throw createBearerError(403, 'insufficient_scope', "The token is not an approval's, and lacks the receipt scope.");
  }
  const stored = await deps.receipts.find(claims.sid);
  if (!stored) throw createNotFoundError('No receipt is kept for this session.');
  // The holder's signature covers the gateway's key ID in `sealed_by`, so the receipt must be signed with exactly that
  // key.
  const key = deps.keys.find(stored.payload.sealed_by);
  if (!key) throw createNotFoundError('The key that has to seal this receipt is no longer in signingKeys.');
  sendResponse(res, 200, 'application/jwt', signReceipt(await timestampReceiptIfNeeded(deps, stored), key));
}
