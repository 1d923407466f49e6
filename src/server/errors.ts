import type { IncomingMessage, ServerResponse } from 'node:http';
import { GatewayError } from '../common/errors.js';
import { Refusal } from '../common/refusal.js';
import { OAuthError, createUnavailableError } from '../http/oauth-error.js';
import { sendJson } from '../http/respond.js';
import { generateSupportReference, PageError } from '../login/page-error.js';
import { sanitizeForLog, buildRefusedRequestLogFields } from '../oidc/refusal-log.js';
import { MandateStatusUnavailable } from '../session/caller.js';
import { rollBackRequestWrites } from '../store/rollback.js';
import { buildErrorView } from './error-page.js';
import { RateLimited } from '../http/rate-limited.js';
import type { RoutePolicy } from '../http/route.js';
import type { ProviderDeps } from '../oidc/deps.js';

function createRetryAfterError(
  status: number,
  description: string,
  retryAfterSeconds: number,
  reason?: string,
): OAuthError {
  const headers = { 'Retry-After': String(retryAfterSeconds) };
  return new OAuthError('temporarily_unavailable', description, { status, reason, headers });
}

/** Returns the OAuth error response for an error, or undefined if no request should end in that error, which is a bug. */
function toOAuthErrorIfExpected(error: unknown): OAuthError | undefined {
  if (error instanceof OAuthError) return error;
  if (!(error instanceof GatewayError)) return undefined;
  const { reason, status, message } = error as GatewayError;
  if (error instanceof PageError) return new OAuthError(reason, message, { status });
  if (error instanceof Refusal) return new OAuthError('invalid_request', message, { reason });
  if (error instanceof MandateStatusUnavailable) return createUnavailableError(error);
  if (error instanceof RateLimited) {
    return createRetryAfterError(status, 'Too many requests. Try again shortly.', error.retryAfterSeconds);
  }
  if (reason === 'organization_share_full') return createRetryAfterError(status, message, 60, reason);
  if (reason === 'store_unavailable') {
    return createRetryAfterError(status, 'The session store is unavailable. Try again shortly.', 2);
  }
  return undefined;
}

/**
 * Returns whether an error's description may be logged. A description that comes with a reason code may quote a
 * credential (personal data), unless the error is about the client's own request, key or token.
 */
const isDescriptionSafeToLog = (error: unknown, { code, options }: OAuthError): boolean =>
  !(error instanceof Refusal) &&
  (options.reason === undefined ||
    /^(token|dpop)_/.test(options.reason) ||
    code === 'invalid_client' ||
    code === 'invalid_request');

/**
 * Logs an error and sends it as an HTML page or as JSON, depending on the route. Only an unexpected error (a bug) is a
 * 500.
 */
export function logAndSendError(
  deps: ProviderDeps,
  req: IncomingMessage,
  res: ServerResponse,
  error: unknown,
  route?: RoutePolicy,
): void {
  const { log } = deps.telemetry;
  const expected = toOAuthErrorIfExpected(error);
  const oauthError =
    expected ?? new OAuthError('server_error', 'The gateway failed. Its log has the cause.', { status: 500 });
  const { status, code, options } = oauthError;
  const sendAsPage = route ? route.errorAudience === 'person' : (req.headers.accept?.includes('text/html') ?? false);
  const reference = options.reference ?? (sendAsPage ? generateSupportReference() : undefined);

  const refusedRequest =
    route?.fromClient && buildRefusedRequestLogFields(deps, req, { authenticates: route.errorAudience === 'program' });
  const logDescription = refusedRequest ? isDescriptionSafeToLog(error, oauthError) : error instanceof PageError;
  const record = {
    requestId: deps.getRequestId(req),
    route: route?.path,
    status,
    error: code,
    reason: options.reason,
    reference,
    description: logDescription && oauthError.message ? sanitizeForLog(oauthError.message) : undefined,
    ...refusedRequest?.fields,
  };
  if (!expected) log.error({ ...record, stack: getStackWithoutMessage(error) }, 'request failed');
  else if (options.reference === undefined) log.info(record, 'request refused');

  if (res.headersSent) return void res.destroy();
  for (const [name, value] of Object.entries(options.headers ?? {})) res.setHeader(name, value);
  const send = (): void => {
    if (!sendAsPage || reference === undefined) return sendJson(res, status, oauthError);
    deps.sendPage(
      req,
      res,
      status,
      buildErrorView(deps, req, { error, oauthError, route, client: refusedRequest?.client, reference }),
    );
  };
  const rollingBack = status === 503 || status === 429 ? rollBackRequestWrites(req) : undefined;
  if (rollingBack) rollingBack.then(send).catch(() => res.destroy());
  else send();
}

/**
 * Returns an error's name, code and stack frames for the log. The message is left out, because it may contain secrets.
 */
function getStackWithoutMessage(error: unknown): string[] {
  const { name = 'Error', code = '', stack = '' } = (error ?? {}) as Partial<NodeJS.ErrnoException>;
  const frames = stack.split('\n').filter((line) => /^\s+at /.test(line));
  return [`${name} ${code}`, ...frames].map((line) => line.trim());
}
