import type { RequestListener, ServerResponse } from 'node:http';
import type { IRouter } from 'express';
import { readQuery } from '../http/parameters.js';
import { send, sendJson } from '../http/respond.js';

export interface Probes {
  /** Each thing that the gateway cannot serve logins without, and how to learn whether it has it. */
  readiness: Record<string, () => boolean | Promise<boolean>>;
  /** Absent where metrics are off, or have a port of their own. */
  metrics?: () => Promise<{ contentType: string; body: string }>;
}

type RenderMetrics = NonNullable<Probes['metrics']>;

async function sendMetrics(res: ServerResponse, render: RenderMetrics): Promise<void> {
  const { contentType, body } = await render();
  send(res, 200, contentType, body);
}

/** For the port that serves nothing but metrics. */
export function createMetricsHandler(render: RenderMetrics): RequestListener {
  return (req, res) => {
    if (req.url?.split('?')[0] !== '/metrics') return sendJson(res, 404, { error: 'not_found' });
    sendMetrics(res, render).catch(() => res.destroy());
  };
}

export function addProbeRoutes(router: IRouter, probes: Probes): void {
  // /health is the address that DOME's deployments probe.
  for (const path of ['/healthz', '/health']) router.get(path, (_req, res) => sendJson(res, 200, { status: 'ok' }));

  router.get('/readyz', async (req, res) => {
    // As in Kubernetes's own /readyz, each `exclude` leaves one check out.
    const excluded = [readQuery(req).exclude].flat();
    const asked = Object.entries(probes.readiness).filter(([name]) => !excluded.includes(name));
    const checks = Object.fromEntries(
      await Promise.all(asked.map(async ([name, check]) => [name, await check()] as const)),
    );
    const ready = Object.values(checks).every(Boolean);
    sendJson(res, ready ? 200 : 503, { status: ready ? 'ready' : 'unready', checks });
  });

  const { metrics } = probes;
  if (metrics) router.get('/metrics', (_req, res) => sendMetrics(res, metrics));
}
