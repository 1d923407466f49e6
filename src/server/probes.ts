import type { RequestListener, ServerResponse } from 'node:http';
import { readQuery } from '../http/parameters.js';
import { send, sendJson } from '../http/respond.js';
import { PLAIN_GET, type Route, type RouteHandler } from '../http/route.js';
import { createNotFoundPageError } from '../login/page-error.js';

export interface Probes {
  /** The readiness checks by name. Each check returns whether something that logins depend on is available. */
  readiness: Record<string, () => boolean | Promise<boolean>>;
  /** Renders the Prometheus metrics. Undefined if metrics are disabled or served on a separate port. */
  metrics?: () => Promise<{ contentType: string; body: string }>;
}

type RenderMetrics = NonNullable<Probes['metrics']>;

async function sendMetrics(res: ServerResponse, render: RenderMetrics): Promise<void> {
  const { contentType, body } = await render();
  send(res, 200, contentType, body);
}

/** Creates the request handler for the separate metrics port, which serves only /metrics. */
export function createMetricsHandler(render: RenderMetrics): RequestListener {
  return (req, res) => {
    if (req.url?.split('?')[0] !== '/metrics') return sendJson(res, 404, { error: 'not_found' });
    sendMetrics(res, render).catch(() => res.destroy());
  };
}

const handleLiveness: RouteHandler<unknown> = (_deps, _req, res) => sendJson(res, 200, { status: 'ok' });

const handleReadiness: RouteHandler<{ probes: Probes }> = async ({ probes }, req, res) => {
  // As in the Kubernetes API server's /readyz, each `exclude` query parameter skips the readiness check of that name.
  const excluded = [readQuery(req).exclude].flat();
  const selected = Object.entries(probes.readiness).filter(([name]) => !excluded.includes(name));
  const checks = Object.fromEntries(
    await Promise.all(selected.map(async ([name, check]) => [name, await check()] as const)),
  );
  const ready = Object.values(checks).every(Boolean);
  sendJson(res, ready ? 200 : 503, { status: ready ? 'ready' : 'unready', checks });
};

const handleMetrics: RouteHandler<{ probes: Probes }> = ({ probes }, _req, res) => {
  if (!probes.metrics) throw createNotFoundPageError();
  return sendMetrics(res, probes.metrics);
};

export const PROBE_ROUTES: Route<{ probes: Probes }>[] = [
  { path: '/healthz', ...PLAIN_GET, handle: handleLiveness },
  // DOME's deployments use /health as their liveness probe.
  { path: '/health', ...PLAIN_GET, handle: handleLiveness },
  { path: '/readyz', ...PLAIN_GET, handle: handleReadiness },
  { path: '/metrics', ...PLAIN_GET, handle: handleMetrics },
];
