import type { IncomingMessage } from 'node:http';
import type { OAuthError } from '../http/oauth-error.js';
import { PageError } from '../login/page-error.js';
import { getLinkBackToApp } from '../oidc/clients/redirect-uris.js';
import type { Client } from '../oidc/clients/client.js';
import { OIDC_PATHS } from '../oidc/paths.js';
import type { ErrorPageCode, ErrorPageView } from '../pages/view.js';
import type { RoutePolicy } from '../http/route.js';
import type { ProviderDeps } from '../oidc/deps.js';

interface ErrorPageContext {
  error: unknown;
  oauthError: OAuthError;
  route: RoutePolicy | undefined;
  /** The OAuth client that the failed request named. */
  client: Client | undefined;
  reference: string;
}

function selectErrorPageProblemCode({ error, oauthError: { status }, route }: ErrorPageContext): ErrorPageCode {
  if (error instanceof PageError) return error.reason;
  if (status === 429) return 'rate_limited';
  if (status >= 500) return 'unavailable';
  return route?.fromClient ? 'app_fault' : 'bad_request';
}

/**
 * Builds the error page. The page links back to the client that the error concerns, or else to the client that this
 * browser last showed a login page for.
 */
export function buildErrorView(
  { registry, cookies, issuerUrl }: ProviderDeps,
  req: IncomingMessage,
  context: ErrorPageContext,
): ErrorPageView {
  const { error, oauthError, route, reference } = context;
  const pageError = error instanceof PageError ? error : undefined;
  const client = context.client ?? registry.find(pageError?.clientId ?? cookies.getLastClientId(req));
  return {
    page: 'problem',
    problem: selectErrorPageProblemCode(context),
    detail: pageError ? pageError.message || undefined : `${oauthError.code}: ${oauthError.message}`,
    reference,
    back: client && getLinkBackToApp(client),
    // If an app sent an invalid logout request, offer a plain logout link, so that the user can still log out.
    logout:
      route?.path === OIDC_PATHS.logout && oauthError.status === 400
        ? issuerUrl.basePath + OIDC_PATHS.logout
        : undefined,
  };
}
