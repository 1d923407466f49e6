// How a site's refusals reach a person or a script.
import type { ServerResponse } from 'node:http';
import { REASONS } from '../common/refusal.js';
import { sendDenial, type Denial } from '../gate/denial.js';
import { INGRESS_PATH, type ForwardedRequest } from '../gate/forwarded.js';
import type { GateOptions } from '../gate/rule.js';
import { NO_MATCH_MESSAGES } from '../gate/select.js';
import { redirect, withQuery } from '../http/respond.js';
import type { SendPage } from '../login/deps.js';
import type { ClientRequirements, SiteView, View } from '../pages/view.js';
import { hasAccessToken } from '../tokens/bearer.js';
import { isTopLevelNavigation } from './fetch-metadata.js';
import { buildLoginPath, sanitizeReturnPath } from './return-path.js';
import { SITE_PATHS, type SiteOptions } from './site.js';

export interface SiteRefusalDeps {
  gate: GateOptions;
  sendSitePage: SendPage;
}

/** All that a refusal's page needs. It holds no free text, so it may travel in an address. */
export interface SiteRefusal extends Pick<Denial, 'status' | 'reason' | 'rule'> {
  reference: string;
  returnTo: string;
}

/** Where a new login helps. A mandate that has ended gets a page, since the same one would be refused again. */
const needsLogin = (reason: string): boolean => reason === 'token_missing' || reason === 'session_ended';

/** Where the address is the cause, so that no other mandate would help. */
const URL_BLOCKED_REASONS = [...Object.keys(NO_MATCH_MESSAGES), 'denied_by_rule', 'request_unknown'];

function describeSiteRequirements(
  { gate }: SiteRefusalDeps,
  site: SiteOptions,
  { rule }: SiteRefusal,
): ClientRequirements {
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

function buildRefusalView(parts: SiteRefusalDeps, site: SiteOptions, refused: SiteRefusal): View {
  const { status, reason, reference, returnTo } = refused;
  if (status === 503) return { page: 'problem', problem: 'unavailable', detail: reason, reference };
  const view: Omit<SiteView, 'notice'> = {
    page: 'site',
    appName: site.name,
    href: '/',
    support: { code: reason, reference },
  };
  if (reason === 'cross_origin') return { ...view, notice: 'cross_origin' };
  if (URL_BLOCKED_REASONS.includes(reason)) return { ...view, notice: 'closed' };
  if (needsLogin(reason)) return { ...view, notice: 'login_needed', href: buildLoginPath(returnTo) };
  const cause = REASONS.find((known) => known === reason);
  const href = buildLoginPath(returnTo, 'select_account');
  return { ...view, notice: 'refused', href, cause, asks: describeSiteRequirements(parts, site, refused) };
}

export function sendRefusalPage(
  parts: SiteRefusalDeps,
  site: SiteOptions,
  res: ServerResponse,
  refused: SiteRefusal,
): void {
  res.setHeader('X-Lear-Reason', refused.reason);
  if (refused.status === 503) res.setHeader('Retry-After', '1');
  parts.sendSitePage(res.req, res, refused.status, buildRefusalView(parts, site, refused));
}

/** For a script. A 401 says where its user can log in. */
export function sendSiteDenial(site: SiteOptions, res: ServerResponse, denial: Denial, requestId: string): void {
  sendDenial(res, denial, requestId, denial.status === 401 ? site.origin + SITE_PATHS.login : undefined);
}

/** nginx's auth_request passes on neither a redirect nor a page. */
export const proxyCannotRelayPages = ({ headers, url }: ServerResponse['req']): boolean =>
  headers['x-lear-pages'] === 'by-reference' || url?.startsWith(INGRESS_PATH) === true;

export function sendSiteRefusal(
  parts: SiteRefusalDeps,
  site: SiteOptions,
  res: ServerResponse,
  { request, denial, requestId }: { request: ForwardedRequest; denial: Denial; requestId: string },
): void {
  if (hasAccessToken(request.authorization) || !isTopLevelNavigation(request.headers)) {
    return sendSiteDenial(site, res, denial, requestId);
  }

  const { status, reason, rule, challenge } = denial;
  const isGet = request.method === 'GET';
  // A form's address may not answer a GET.
  const returnTo = sanitizeReturnPath(isGet ? request.target : '/');
  const login = isGet && needsLogin(reason) ? buildLoginPath(returnTo) : undefined;
  if (proxyCannotRelayPages(res.req)) {
    const facts = { status: String(status), reason, rule: rule?.toString(), reference: requestId, return: returnTo };
    res.setHeader('X-Lear-Page', login ?? withQuery(SITE_PATHS.refused, facts));
    return sendSiteDenial(site, res, denial, requestId);
  }
  if (login) return redirect(res, site.origin + login);
  if (challenge !== undefined) res.setHeader('WWW-Authenticate', challenge);
  sendRefusalPage(parts, site, res, { status, reason, rule, reference: requestId, returnTo });
}
