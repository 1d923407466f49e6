// The `dev` command, which runs a sandbox for developing an app against the gateway.
import { isHttpUrl, toPrintable } from '../common/text.js';
import { DEFAULT_SANDBOX_PORT } from '../sandbox/fixtures.js';
import type { RunningSandbox } from '../sandbox/index.js';
import type { SandboxActivityEntry } from '../sandbox/activity-log.js';
import { WILDCARD_LISTEN_ADDRESSES, startSandboxServer } from '../sandbox/run.js';
import {
  DEFAULT_SANDBOX_OAUTH_CLIENT,
  hasConfiguredOAuthClients,
  readSandboxSettingsFile,
} from '../sandbox/settings.js';
import { startSiteProxy, type DevSiteProxy } from '../sandbox/site/proxy.js';
import { withLocalProtectedSite } from '../sandbox/site/settings.js';
import { NOOP_TELEMETRY } from '../telemetry/telemetry.js';
import { EXIT_CODES, parsePort, throwUsageErrorIfListenFailed, waitForStopSignal, UsageError } from './command.js';
import { rethrowAsUsageError } from './sandbox-errors.js';

interface DevCommandOptions {
  host?: string;
  site?: string;
  sitePort?: string;
  config?: string;
  port?: string;
  dir?: string;
  issuer?: string;
}

const LOOPBACK_HOST_PATTERN = /^(localhost|127(\.\d{1,3}){3}|::1)$/;

const SEED_USERS = [
  { kind: 'machine', powers: [{ function: 'ProductOffering', action: ['Create'] }] },
  {
    firstName: 'Eva',
    lastName: 'Muestra',
    organization: 'VATES-B00000025',
    organizationName: 'Brisa S.A.',
    powers: [{ function: 'Onboarding', action: ['Execute'] }],
  },
  { firstName: 'Luis', lastName: 'Prueba' },
];

const printLine = (text: string): void => void process.stdout.write(`${text}\n`);

function printActivityEntry({
  at,
  audit,
  outcome,
  decision,
  reason,
  method,
  path,
  clientId,
  organization,
}: SandboxActivityEntry): void {
  const columns = [
    new Date(at).toTimeString().slice(0, 8),
    audit,
    outcome ?? decision ?? 'ended',
    method,
    path,
    clientId,
    organization,
    reason,
  ];
  printLine(toPrintable(columns.filter(Boolean).join('  ')));
}

const printLogRecord = (fields: object, message: string): void => console.error(message, fields);

function formatSandboxStartupMessage(
  { issuerUrl, home, config }: RunningSandbox,
  { dir, host = '127.0.0.1' }: DevCommandOptions,
  hasConfiguredClients: boolean,
): string {
  const clients = hasConfiguredClients
    ? [`Clients        ${config.clients.map(({ client_id: id }) => id).join(', ')}`]
    : [
        `Client id      ${DEFAULT_SANDBOX_OAUTH_CLIENT.client_id}`,
        `Client secret  ${DEFAULT_SANDBOX_OAUTH_CLIENT.client_secret}`,
        'Redirect URI   any address on 127.0.0.1 or localhost',
      ];
  return [
    'The sandbox is running. It is not for production. Give your app:\n',
    ...[`Issuer         ${issuerUrl.issuer}`, ...clients].map((line) => `    ${line}`),
    `\nEmployees, logins and the reason for each refusal are at ${home}`,
    ...(WILDCARD_LISTEN_ADDRESSES.includes(host) ? ['Whoever can reach this port can log in as anyone.'] : []),
    `Ctrl+C stops it. ${dir === undefined ? 'It then forgets its keys; --dir would keep them.' : `Its keys and companies stay in ${dir}.`}\n`,
  ].join('\n');
}

/** Starts the reverse proxy that puts the login in front of a local site, if the `--site` flag was given. */
async function startSiteProxyIfRequested({
  host = '127.0.0.1',
  site,
  sitePort,
}: DevCommandOptions): Promise<DevSiteProxy | undefined> {
  if (site === undefined) {
    if (sitePort !== undefined) throw new UsageError('--site-port needs --site, as in: lear-gateway dev --site 3000');
    return undefined;
  }
  const backendPort = parsePort(site, '--site');
  const port = sitePort === undefined ? DEFAULT_SANDBOX_PORT + 1 : parsePort(sitePort, '--site-port');
  if (backendPort === 0) throw new UsageError('--site must be the port that your site listens on, such as 3000.');
  if (backendPort === port) {
    throw new UsageError(`Your site has port ${port}. Choose another for its login with --site-port.`);
  }
  return startSiteProxy({ host, port, backendPort }).catch((error: unknown) => {
    throwUsageErrorIfListenFailed(error, 'Choose another with --site-port or --host.');
    throw error;
  });
}

export async function run(options: DevCommandOptions): Promise<number> {
  const { config: file, dir, host, issuer } = options;
  if (issuer !== undefined && !isHttpUrl(issuer)) {
    throw new UsageError('--issuer must be an address such as https://tunnel.example.org.');
  }
  if (host !== undefined && !WILDCARD_LISTEN_ADDRESSES.includes(host) && !LOOPBACK_HOST_PATTERN.test(host)) {
    throw new UsageError("--host must be 0.0.0.0, :: or one such as 127.0.0.1: the sandbox's pages are on loopback.");
  }
  // A parent process may close standard output after reading the startup message. That must not crash the sandbox.
  process.stdout.on('error', () => undefined);
  const port = options.port === undefined ? undefined : parsePort(options.port);
  const settings = file === undefined ? { values: {} } : readSandboxSettingsFile(file);
  const log = { ...NOOP_TELEMETRY.log, warn: printLogRecord, error: printLogRecord };
  const proxy = await startSiteProxyIfRequested(options);
  const sandbox = await startSandboxServer({
    settings: proxy ? { ...settings, values: withLocalProtectedSite(proxy.origin, settings.values) } : settings,
    dir,
    host,
    port,
    issuer,
    log,
    defaultPort: DEFAULT_SANDBOX_PORT,
    onEntry: printActivityEntry,
  }).catch((error: unknown) => {
    proxy?.close();
    return rethrowAsUsageError(error);
  });
  proxy?.useGateway(sandbox.listener);
  if (!sandbox.users.all().some(({ key }) => key !== undefined)) {
    for (const spec of SEED_USERS) sandbox.users.add(spec);
  }
  const stopped = waitForStopSignal();
  if (proxy) printLine(`Open ${proxy.origin} for your site on port ${options.site}, behind the login.\n`);
  printLine(formatSandboxStartupMessage(sandbox, options, hasConfiguredOAuthClients(settings.values)));

  await stopped;
  proxy?.close();
  await sandbox.close();
  return EXIT_CODES.done;
}
