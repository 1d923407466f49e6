import { formatConfigFinding } from '../config/finding.js';
import { loadConfig } from '../config/index.js';
import { preloadLazyModules } from '../server/preload.js';
import { startGateway } from '../start.js';
import { createLog } from '../telemetry/log.js';
import { EXIT_CODES, throwUsageErrorIfListenFailed, waitForStopSignal } from './command.js';

const LOG_DRAIN_TIMEOUT_MS = 1000;

function rethrowListenError(error: unknown): never {
  throwUsageErrorIfListenFailed(error, 'Choose another host or port under `listen`.');
  throw error;
}

export async function run({ config: file }: { config: string }): Promise<number> {
  const { config, warnings } = loadConfig(file);
  const log = createLog(config.log);
  for (const warning of warnings) log.warn({ warning: formatConfigFinding(warning, file) }, 'risky setting');

  await preloadLazyModules(config);
  const gateway = await startGateway(config, { log }).catch(rethrowListenError);
  const stopped = waitForStopSignal();
  log.info({ url: gateway.url, issuer: config.issuer }, 'listening');
  log.flush();

  await stopped;
  log.info({}, 'stopping');
  await gateway.close();
  log.info({}, 'stopped');
  log.flush();
  // Exit after a timeout: if nothing reads the log output, pending log writes would keep the process alive for ever.
  setTimeout(() => process.exit(), LOG_DRAIN_TIMEOUT_MS).unref();
  return EXIT_CODES.done;
}
