import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Metrics, TrustedListMetricsSample } from './telemetry.js';

export interface PrometheusMetrics extends Metrics {
  render(): Promise<{ contentType: string; body: string }>;
}

const LATENCY_BUCKETS = [0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

function createTrustedListGauges(registry: Registry): (lists: TrustedListMetricsSample[]) => void {
  const gauge = (name: string, help: string, ...labels: string[]): Gauge =>
    new Gauge({ name: `lear_trusted_list_${name}`, help, labelNames: ['territory', ...labels], registers: [registry] });
  const states = gauge('state', 'Is 1 for the state that a trusted list is in.', 'state');
  const ages = gauge('age_seconds', 'Time since a trusted list was issued.');
  const nextUpdates = gauge('next_update_timestamp_seconds', 'When a trusted list goes stale.');
  const unreadableServices = gauge(
    'unreadable_services',
    'Services in a trusted list whose certificate could not be read.',
  );

  return (lists) => {
    for (const listGauge of [states, ages, nextUpdates, unreadableServices]) listGauge.reset();
    for (const { territory, state, issuedAt, nextUpdate, unreadable } of lists) {
      states.set({ territory, state }, 1);
      if (issuedAt !== undefined) ages.set({ territory }, Math.round((Date.now() - issuedAt) / 1000));
      if (nextUpdate !== undefined) nextUpdates.set({ territory }, nextUpdate / 1000);
      if (unreadable !== undefined) unreadableServices.set({ territory }, unreadable);
    }
  };
}

export function createMetrics(): PrometheusMetrics {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  const counter = (name: string, help: string, ...labelNames: string[]): Counter =>
    new Counter({ name: `lear_${name}_total`, help, labelNames, registers });

  const logins = counter('logins', 'Logins that came to an end.', 'way', 'outcome', 'reason');
  const fetches = counter('fetches', 'Documents asked of other servers.', 'purpose', 'outcome');
  const decisions = counter('gate_decisions', 'Answers of the gate.', 'decision');
  const lookups = counter('cache_lookups', 'Looks into a cache.', 'cache', 'result');
  const latency = new Histogram({
    name: 'lear_request_duration_seconds',
    help: 'Time taken to answer a request.',
    labelNames: ['route', 'status'],
    buckets: LATENCY_BUCKETS,
    registers,
  });
  const failingListDocuments = new Gauge({
    name: 'lear_list_faults',
    help: "Files and URLs of the operator's lists that are damaged or out of reach.",
    labelNames: ['list'],
    registers,
  });
  const revalidationLag = new Gauge({
    name: 'lear_revalidation_lag_seconds',
    help: 'How overdue the oldest waiting poll of a status source, or other revalidation task, is.',
    registers,
  });
  const pollInterval = new Gauge({
    name: 'lear_revalidation_interval_seconds',
    help: 'How often each status source is meant to be polled.',
    registers,
  });
  const setTrustedListGauges = createTrustedListGauges(registry);

  // prom-client hashes the labels on every increment, so frequent events are counted in plain numbers and copied to
  // prom-client at each scrape.
  const decisionCounts = { allowed: 0, unauthenticated: 0, forbidden: 0, unavailable: 0 };
  const lookupCounts = new Map<string, { hit: number; miss: number }>();
  let lists: TrustedListMetricsSample[] = [];

  return {
    login: (loginMethod, outcome, reason = '') => logins.inc({ way: loginMethod, outcome, reason }),
    gateDecision: (decision) => void decisionCounts[decision]++,
    cacheLookup(cache, hit) {
      let counts = lookupCounts.get(cache);
      if (!counts) lookupCounts.set(cache, (counts = { hit: 0, miss: 0 }));
      counts[hit ? 'hit' : 'miss']++;
    },
    request: (route, status, seconds) => latency.observe({ route, status }, seconds),
    countFetch: (purpose, outcome) => fetches.inc({ purpose, outcome }),
    setFailingListDocuments: (list, documents) => failingListDocuments.set({ list }, documents),
    trustedLists: (samples) => void (lists = samples),
    setRevalidationLag(lagSeconds, pollIntervalSeconds) {
      revalidationLag.set(lagSeconds);
      pollInterval.set(pollIntervalSeconds);
    },
    async render() {
      decisions.reset();
      for (const [decision, count] of Object.entries(decisionCounts)) decisions.inc({ decision }, count);
      lookups.reset();
      for (const [cache, counts] of lookupCounts) {
        for (const [result, count] of Object.entries(counts)) lookups.inc({ cache, result }, count);
      }
      setTrustedListGauges(lists);
      return { contentType: registry.contentType, body: await registry.metrics() };
    },
  };
}
