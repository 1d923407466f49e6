import type { IncomingMessage, ServerResponse } from 'node:http';
import { Refusal } from '../common/refusal.js';
import { OAuthError, unavailable } from '../http/oauth-error.js';
import { sendJson } from '../http/respond.js';
import type { LoginParts } from '../login/deps.js';
import { newReference, PageProblem } from '../login/page-error.js';
import { loggable, refusedRequest, type RefusalRecordParts } from '../oidc/refusal-log.js';
import { MandateUnchecked } from '../session/caller.js';
import { ShareFull } from '../quota/quota-exceeded.js';
import { rollBack } from '../store/rollback.js';
import { StoreUnavailable } from '../store/store.js';
import { faultPage, type FaultPageParts } from './error-page.js';
import { RateLimited } from './rate-limited.js';
import type { RoutePolicy } from './route-policy.js';

type Parts = FaultPageParts & RefusalRecordParts & Pick<LoginParts, 'telemetry' | 'sendPage' | 'requestIdOf'>;

const retryAfter = (seconds: number): Record<string, string> => ({ 'Retry-After': String(seconds) });

function asOAuthError(error: unknown): OAuthError | undefined {
  if (error instanceof OAuthError) return error;
  if (error instanceof Refusal) return new OAuthError('invalid_request', error.message, { reason: error.reason });
  if (error instanceof MandateUnchecked) return unavailable(error);
  if (error instanceof PageProblem) return new OAuthError(error.problem, error.message, { status: error.status });
  if (error instanceof RateLimited) {
    const options = { status: 429, headers: retryAfter(error.retryAfterSeconds) };
    return new OAuthError('temporarily_unavailable', 'Too many requests. Try again shortly.', options);
  }
  if (error instanceof ShareFull) {
    const options = { status: 429, headers: retryAfter(60), reason: error.reason };
    return new OAuthError('temporarily_unavailable', error.message, options);
  }
  if (error instanceof StoreUnavailable) {
    const options = { status: 503, headers: retryAfter(2) };
    return new OAuthError('temporarily_unavailable', 'The session store is unavailable. Try again shortly.', options);
  }
  // Express's router throws this for a path that is not percent-encoded properly.
  if (error instanceof URIError) {
    return new OAuthError('invalid_request', 'The path is malformed.', { reason: 'malformed' });
  }
  return undefined;
}

/** A refusal with a reason may quote a credential. One that concerns the client's own request, key or token never does. */
const isAboutRequest = (error: unknown, { code, options }: OAuthError): boolean =>
  !(error instanceof Refusal) &&
  (options.reason === undefined ||
    /^(token|dpop)_/.test(options.reason) ||
    code === 'invalid_client' ||
    code === 'invalid_request');

/** Answers any error in the form that its route's reader needs. Only a bug of ours is a 500. */
export function sendFault(
  parts: Parts,
  req: IncomingMessage,
  res: ServerResponse,
  error: unknown,
  route?: RoutePolicy,
): void {
  const { log } = parts.telemetry;
  const known = asOAuthError(error);
  const fault = known ?? new OAuthError('server_error', 'The gateway failed. Its log has the cause.', { status: 500 });
  const { status, code, options } = fault;
  const forPerson = route ? route.reader === 'person' : (req.headers.accept?.includes('text/html') ?? false);
  const reference = options.reference ?? (forPerson ? newReference() : undefined);

  const asked = route?.fromClient && refusedRequest(parts, req, { authenticates: route.reader === 'program' });
  const described = asked ? isAboutRequest(error, fault) : error instanceof PageProblem;
  const record = {
    requestId: parts.requestIdOf(req),
    route: route?.name,
    status,
    error: code,
    reason: options.reason,
    reference,
    description: described && fault.message ? loggable(fault.message) : undefined,
    ...asked?.fields,
  };
  if (!known) log.error({ ...record, stack: framesOf(error) }, 'request failed');
  else if (options.reference === undefined) log.info(record, 'request refused');

  if (res.headersSent) return void res.destroy();
  for (const [name, value] of Object.entries(options.headers ?? {})) res.setHeader(name, value);
  const send = (): void => {
    if (!forPerson || reference === undefined) return sendJson(res, status, fault);
    parts.sendPage(req, res, status, faultPage(parts, req, { error, fault, route, client: asked?.client, reference }));
  };
  const rollingBack = status === 503 || status === 429 ? rollBack(req) : undefined;
  if (rollingBack) rollingBack.then(send).catch(() => res.destroy());
  else send();
}

/** An unexpected error's message may hold anything, so only its kind and its place are logged. */
function framesOf(error: unknown): string[] {
  const { name = 'Error', code = '', stack = '' } = (error ?? {}) as Partial<NodeJS.ErrnoException>;
  const frames = stack.split('\n').filter((line) => /^\s+at /.test(line));
  return [`${name} ${code}`, ...frames].map((line) => line.trim());
}
