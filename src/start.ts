import type { RequestListener } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGateway } from './app.js';
import type { Clock } from './common/clock.js';
import type { Config } from './config/schema.js';
import { bracketIfIpv6, listen, type ListeningServer } from './server/listen.js';
import { createMetricsHandler } from './server/probes.js';
import { createLog } from './telemetry/log.js';
import { createMetrics } from './telemetry/metrics.js';
import type { Log } from './telemetry/telemetry.js';

/**
 * The options of {@link startGateway}.
 *
 * @example
 * ```ts
 * const options: StartOptions = { log: pino() };
 * await startGateway(loadConfig('gateway.yaml').config, options);
 * ```
 */
export interface StartOptions {
  /** Receives all log records, including audit records, instead of standard output. A pino logger can be passed. */
  log?: Log;
  /** Returns the current time in milliseconds since the epoch. The default is `Date.now`. */
  now?: Clock;
}

/**
 * A gateway that {@link startGateway} has started.
 *
 * @example
 * ```ts
 * const gateway: RunningGateway = await startGateway(loadConfig('gateway.yaml').config);
 * const response = await fetch(`${gateway.url}/readyz`);
 * await gateway.close();
 * ```
 */
export interface RunningGateway {
  /** The URL at which this process listens. Behind a reverse proxy, it differs from the issuer URL. */
  url: string;
  /** The TCP port on which the gateway listens. */
  port: number;
  /** Shuts down gracefully: fails /readyz, finishes the requests in flight, then closes the ports and the store. */
  close(): Promise<void>;
}

/**
 * Runs a gateway in this process, as `lear-gateway serve` does. Resolves once the gateway is listening.
 *
 * @example
 * ```ts
 * const gateway = await startGateway(loadConfig('gateway.yaml').config);
 * process.once('SIGTERM', () => void gateway.close());
 * ```
 */
export async function startGateway(config: Config, options: StartOptions = {}): Promise<RunningGateway> {
  const { log = createLog(config.log), now = Date.now } = options;
  const { delaySeconds, drainSeconds } = config.shutdown;
  const metrics = createMetrics();
  const render = config.metrics.enabled ? () => metrics.render() : undefined;
  const servers: ListeningServer[] = [];
  let closing: Promise<void> | undefined;

  const gateway = await createGateway(config, {
    now,
    telemetry: { log, metrics },
    metrics: config.metrics.listen ? undefined : render,
    isServing: () => closing === undefined,
  });

  async function open(handler: RequestListener, address: Config['listen']): Promise<number> {
    const server = await listen(handler, { ...address, drainSeconds });
    servers.push(server);
    return server.port;
  }

  async function stop(): Promise<void> {
    await Promise.all(servers.map((server) => server.close()));
    await gateway.close();
  }

  try {
    if (render && config.metrics.listen) await open(createMetricsHandler(render), config.metrics.listen);
    const port = await open(gateway.handler, config.listen);
    const url = `http://${bracketIfIpv6(config.listen.host)}:${port}`;
    return { url, port, close: () => (closing ??= sleep(delaySeconds * 1000).then(stop)) };
  } catch (error) {
    await stop();
    throw error;
  }
}
