import type { IncomingMessage } from 'node:http';
import type { OAuthError } from '../http/oauth-error.js';
import { PageProblem } from '../login/page-error.js';
import { wayBackTo } from '../oidc/clients/redirect-uris.js';
import type { Client } from '../oidc/clients/client.js';
import type { Uses } from '../oidc/deps.js';
import { PATHS } from '../oidc/paths.js';
import type { Problem, ProblemView } from '../pages/view.js';
import type { RoutePolicy } from './route-policy.js';

export type FaultPageParts = Uses<'registry' | 'cookies' | 'site'>;

interface Fault {
  error: unknown;
  fault: OAuthError;
  route: RoutePolicy | undefined;
  /** The client that the request named. */
  client: Client | undefined;
  reference: string;
}

function problemOf({ error, fault: { status }, route }: Fault): Problem {
  if (error instanceof PageProblem) return error.problem;
  if (status === 429) return 'rate_limited';
  if (status >= 500) return 'unavailable';
  return route?.fromClient ? 'app_fault' : 'bad_request';
}

/** The page for a fault, with a way back to the app that it concerns, or else to the one that this browser last used. */
export function faultPage(
  { registry, cookies, site }: FaultPageParts,
  req: IncomingMessage,
  facts: Fault,
): ProblemView {
  const { error, fault, route, reference } = facts;
  const own = error instanceof PageProblem ? error : undefined;
  const client = facts.client ?? registry.find(own?.clientId ?? cookies.lastClient(req));
  return {
    page: 'problem',
    problem: problemOf(facts),
    detail: own ? own.message || undefined : `${fault.code}: ${fault.message}`,
    reference,
    back: client && wayBackTo(client),
    // Whoever wanted to log out must not be left logged in by their app's mistake.
    logout: route?.name === PATHS.logout && fault.status === 400 ? site.basePath + PATHS.logout : undefined,
  };
}
