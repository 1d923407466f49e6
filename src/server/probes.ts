import type { RequestListener, ServerResponse } from 'node:http';
import { readQuery } from '../http/parameters.js';
import { sendResponse, sendJson } from '../http/respond.js';
import { PLAIN_GET_ROUTE_POLICY, type Route, type RouteHandler } from '../http/route.js';
import { createNotFoundPageError } from '../login/page-error.js';

export interface ReadinessAndMetricsProbes {
  /** The readiness checks by name. Each check returns whether something that logins depend on is available. */
  readiness: Record<string, () => boolean | Promise<boolean>>;
  /** Renders the Prometheus metrics. Undefined if metrics are disabled or served on a separate port. */
  metrics?: () => Promise<{ contentType: string; body: string }>;
}

type RenderMetrics = NonNullable<ReadinessAndMetricsProbes['metrics']>;

async function sendMetrics(res: ServerResponse, render: RenderMetrics): Promise<void> {
  const { contentType, body } = await render();
  sendResponse(res, 200, contentType, body);
}

/** Creates the request handler for the separate metrics port, which serves only /metrics. */
export function createMetricsHandler(render: RenderMetrics): RequestListener {
  return (req, res) => {
    if (req.url?.split('?')[0] !== '/metrics') return sendJson(res, 404, { error: 'not_found' });
    sendMetrics(res, render).catch(() => res.destroy());
  };
}

const handleLiveness: RouteHandler<unknown> = (_deps, _req, res) => sendJson(res, 200, { status: 'ok' });

const handleReadiness: RouteHandler<{ probes: ReadinessAndMetricsProbes }> = async ({ probes }, req, res) => {
  // As in the Kubernetes API server's /readyz, each `exclude` query parameter skips the readiness check of that name.
  const excluded = [readQuery(req).exclude].flat();
  const selected = Object.entries(probes.readiness).filter(([name]) => !excluded.includes(name));
  const checks = Object.fromEntries(
    await Promise.all(selected.map(async ([name, check]) => [name, await check()] as const)),
  );
  const ready = Object.values(checks).every(Boolean);
  sendJson(res, ready ? 200 : 503, { status: ready ? 'ready' : 'unready', checks });
};

const handleMetrics: RouteHandler<{ probes: ReadinessAndMetricsProbes }> = ({ probes }, _req, res) => {
  if (!probes.metrics) throw createNotFoundPageError();
  return sendMetrics(res, probes.metrics);
};

export const PROBE_ROUTES: Route<{ probes: ReadinessAndMetricsProbes }>[] = [
  { path: '/healthz', ...PLAIN_GET_ROUTE_POLICY, handle: handleLiveness },
  // DOME's deployments use /health as their liveness probe.
  { path: '/health', ...PLAIN_GET_ROUTE_POLICY, handle: handleLiveness },
  { path: '/readyz', ...PLAIN_GET_ROUTE_POLICY, handle: handleReadiness },
  { path: '/metrics', ...PLAIN_GET_ROUTE_POLICY, handle: handleMetrics },
];
