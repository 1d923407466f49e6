import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { createMetrics } from '../../src/telemetry/metrics.js';
import { describeWith, ROOT } from '../support/needs.js';
import { temporaryFolder } from '../support/servers.js';
import { tool } from '../support/tools.js';

const RULES = join(ROOT, 'config/alerts.yaml');
const { rules } = parse(readFileSync(RULES, 'utf8')).groups[0];
const MINUTES = 70;
const DAY_MS = 86_400_000;

const list = (state, daysLeft) => (metrics) =>
  metrics.trustedLists([{ territory: 'ES', state, issuedAt: 0, nextUpdate: daysLeft * DAY_MS, unreadable: 0 }]);

function goodMinute(metrics) {
  for (const route of ['/oidc/token', '/readyz']) metrics.request(route, 200, 0.01);
  metrics.login('same_device', 'accepted');
  metrics.gateDecision('allowed');
  metrics.setRevalidationLag(0.5, 20);
  list('ok', 90)(metrics);
}

/** What happens in every minute, beside the usual, and sets off this alert alone. */
const TROUBLES = {
  LearGatewayDown: (metrics) => (metrics.down = true),
  LearGatewayUnready: (metrics) => metrics.request('/readyz', 503, 0.01),
  LearGatewayErrors: (metrics) => metrics.request('/oidc/authorize', 503, 0.01),
  LearGatewaySlow: (metrics) => metrics.request('/oid4vp/auth-response/{id}', 200, 4),
  LearGatewayRateLimiting: (metrics) => metrics.request('/oidc/authorize', 429, 0.01),
  LearGateUnavailable: (metrics) => metrics.gateDecision('unavailable'),
  LearLoginsUncheckable: (metrics) => {
    metrics.login('same_device', 'refused', 'status_unavailable');
    metrics.login('same_device', 'accepted');
  },
  LearLoginsRefused: (metrics) => [1, 2].forEach(() => metrics.login('machine', 'refused', 'credential_expired')),
  LearRevalidationLate: (metrics) => metrics.setRevalidationLag(21, 20),
  LearListDamaged: (metrics) => metrics.setFailingListDocuments('revoked-credentials', 1),
  LearTrustedListUnusable: list('stale', -1),
  LearTrustedListExpiring: list('ok', 2),
};

/** The gateway's own exposition after one such minute, as series whose counters go on at that rate. */
async function seriesOf(trouble) {
  const metrics = createMetrics();
  goodMinute(metrics);
  trouble?.(metrics);
  const samples = [...(await metrics.render()).body.matchAll(/^(lear_\w+)(?:\{(.*)\})? (\S+)$/gm)];
  return [['', 'up', '', metrics.down ? 0 : 1], ...samples].map(([, name, labels = '', value]) => ({
    series: `${name}{job="lear-gateway",instance="a",${labels}}`,
    values: `${value}+${/_(total|count|bucket|sum)$/.test(name) ? value : 0}x${MINUTES}`,
  }));
}

describeWith({ tools: [tool('promtool')] }, 'under promtool', () => {
  function promtool(args, input) {
    const { status, stdout, stderr } = spawnSync(tool('promtool'), args, { input, encoding: 'utf8' });
    return status === 0 ? 'passed' : stdout + stderr;
  }

  test('each alert is set off by its own trouble, and none by a good hour', async () => {
    expect(rules.map(({ alert }) => alert)).toEqual(Object.keys(TROUBLES));
    const scenario = async ([alert, trouble]) => ({
      interval: '1m',
      input_series: await seriesOf(trouble),
      promql_expr_test: [
        {
          expr: 'count by (alertname) (ALERTS{alertstate="firing"})',
          eval_time: `${MINUTES}m`,
          exp_samples: alert ? [{ labels: `{alertname="${alert}"}`, value: 1 }] : [],
        },
      ],
    });
    const tests = await Promise.all([[], ...Object.entries(TROUBLES)].map(scenario));
    const folder = temporaryFolder();
    const file = join(folder.path, 'tests.yaml');
    writeFileSync(file, JSON.stringify({ rule_files: [RULES], tests }));
    const outcome = promtool(['test', 'rules', file]);
    folder.remove();
    expect(outcome).toBe('passed');
  });

  test("the gateway's own metrics follow Prometheus's conventions", async () => {
    const metrics = createMetrics();
    goodMinute(metrics);
    const own = (await metrics.render()).body.match(/^(# \w+ )?lear_.*\n/gm);
    expect(promtool(['check', 'metrics'], own.join(''))).toBe('passed');
  });
});
