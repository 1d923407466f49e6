// Sends a site's denials: as an HTML page or a login redirect to a person, and as JSON to a script.
import type { ServerResponse } from 'node:http';
import { REASONS } from '../common/refusal.js';
import { sendDenial, type Denial } from '../gate/denial.js';
import { INGRESS_NGINX_AUTH_PATH, type ForwardedRequest } from '../gate/forwarded.js';
import type { GateOptions } from '../gate/rule.js';
import { RULE_MATCH_FAILURE_MESSAGES } from '../gate/select.js';
import { redirect, withQuery } from '../http/respond.js';
import type { SendPage } from '../login/deps.js';
import type { ClientRequirementsView, ProtectedSiteMessageView, PageViewModel } from '../pages/view.js';
import { hasAccessToken } from '../tokens/bearer.js';
import { isTopLevelNavigation } from './fetch-metadata.js';
import { buildSiteLoginPath, sanitizeReturnPath } from './return-path.js';
import { SITE_ENDPOINT_PATHS, type SiteOptions } from './site.js';

export interface SiteRefusalDeps {
  gate: GateOptions;
  sendSitePage: SendPage;
}

/**
 * The data for an access-denied page. The fields contain no free text, so they may be passed in a URL's query string.
 */
export interface SiteRefusalPageData extends Pick<Denial, 'status' | 'reason' | 'rule'> {
  reference: string;
  returnTo: string;
}

/**
 * True for the denial reasons that a new login would fix. A revoked or expired mandate gets an error page instead,
 * because logging in with the same mandate would fail again.
 */
const isDenialFixedByLogin = (reason: string): boolean => reason === 'token_missing' || reason === 'session_ended';

/** The denial reasons that are caused by the requested URL, so that logging in with another mandate would not help. */
const URL_CAUSED_DENIAL_REASONS = [...Object.keys(RULE_MATCH_FAILURE_MESSAGES), 'denied_by_rule', 'request_unknown'];

function describeSiteRequirements(
  { gate }: SiteRefusalDeps,
  site: SiteOptions,
  { rule }: SiteRefusalPageData,
): ClientRequirementsView {
  const { power, participant = false } = (rule === undefined ? undefined : gate.rules[rule]) ?? {};
  const powers = power ? [{ function: power.function, action: [power.action], domain: gate.domain }] : [];
  const { requires } = site;
  return {
    ...requires,
    powers: [...powers, ...requires.powers],
    participant: participant || requires.participant,
    shares: [],
  };
}

function buildRefusalView(deps: SiteRefusalDeps, site: SiteOptions, refusal: SiteRefusalPageData): PageViewModel {
  const { status, reason, reference, returnTo } = refusal;
  if (status === 503) return { page: 'problem', problem: 'unavailable', detail: reason, reference };
  const view: Omit<ProtectedSiteMessageView, 'notice'> = {
    page: 'site',
    appName: site.name,
    href: '/',
    support: { code: reason, reference },
  };
  if (reason === 'cross_origin') return { ...view, notice: 'cross_origin' };
  if (URL_CAUSED_DENIAL_REASONS.includes(reason)) return { ...view, notice: 'closed' };
  if (isDenialFixedByLogin(reason)) return { ...view, notice: 'login_needed', href: buildSiteLoginPath(returnTo) };
  const cause = REASONS.find((candidate) => candidate === reason);
  const href = buildSiteLoginPath(returnTo, 'select_account');
  return { ...view, notice: 'refused', href, cause, asks: describeSiteRequirements(deps, site, refusal) };
}

export function sendRefusalPage(
  deps: SiteRefusalDeps,
  site: SiteOptions,
  res: ServerResponse,
  refusal: SiteRefusalPageData,
): void {
  res.setHeader('X-Lear-Reason', refusal.reason);
  if (refusal.status === 503) res.setHeader('Retry-After', '1');
  deps.sendSitePage(res.req, res, refusal.status, buildRefusalView(deps, site, refusal));
}

/** Sends a denial as JSON, for a script. A 401 response includes the site's login URL. */
export function sendSiteDenialAsJson(site: SiteOptions, res: ServerResponse, denial: Denial, requestId: string): void {
  sendDenial(res, denial, requestId, denial.status === 401 ? site.origin + SITE_ENDPOINT_PATHS.login : undefined);
}

/**
 * True if the proxy is nginx or ingress-nginx, whose auth_request can relay neither a redirect nor a page to the
 * browser.
 */
export const proxyCannotRelayPages = ({ headers, url }: ServerResponse['req']): boolean =>
  headers['x-lear-pages'] === 'by-reference' || url?.startsWith(INGRESS_NGINX_AUTH_PATH) === true;

export function sendSiteDenialOrLoginRedirect(
  deps: SiteRefusalDeps,
  site: SiteOptions,
  res: ServerResponse,
  { request, denial, requestId }: { request: ForwardedRequest; denial: Denial; requestId: string },
): void {
  if (hasAccessToken(request.authorization) || !isTopLevelNavigation(request.headers)) {
    return sendSiteDenialAsJson(site, res, denial, requestId);
  }

  const { status, reason, rule, challenge } = denial;
  const isGet = request.method === 'GET';
  // After a request other than GET, the login returns to `/`, because a form's target URL may not support GET.
  const returnTo = sanitizeReturnPath(isGet ? request.target : '/');
  const login = isGet && isDenialFixedByLogin(reason) ? buildSiteLoginPath(returnTo) : undefined;
  if (proxyCannotRelayPages(res.req)) {
    const query = { status: String(status), reason, rule: rule?.toString(), reference: requestId, return: returnTo };
    res.setHeader('X-Lear-Page', login ?? withQuery(SITE_ENDPOINT_PATHS.refused, query));
    return sendSiteDenialAsJson(site, res, denial, requestId);
  }
  if (login) return redirect(res, site.origin + login);
  if (challenge !== undefined) res.setHeader('WWW-Authenticate', challenge);
  sendRefusalPage(deps, site, res, { status, reason, rule, reference: requestId, returnTo });
}
