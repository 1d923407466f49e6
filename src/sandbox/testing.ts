// The entry point `lear-gateway/testing`, which starts a sandbox inside the test's own process.
import { createPrivateKey, type KeyObject } from 'node:crypto';
import type { Settings } from '../config/schema.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { CREDENTIAL_FORMATS } from '../presentation/wallet-profiles.js';
import type { RunningSandbox } from './index.js';
import { simulateLogin, type LoginOptions, type TokenResponse } from './login.js';
import type { SandboxUser, UserCredentialStatus } from './users.js';
import type { EmployeeSpec, MandateSpec, PowerSpec } from './credential-spec.js';
import { startSandboxServer } from './run.js';
import { readSandboxSettingsFile } from './settings.js';
import { presentCredential, type SandboxUserWithIssuer } from './wallet/response.js';
import { fetchAndVerifyRequestObject, UnusableLink } from './wallet/request.js';

export type { CaseName } from './cases.js';
export type { LoginOptions, LoginRefused, TokenResponse } from './login.js';
export type { EmployeeSpec, MandateSpec, PowerSpec } from './credential-spec.js';

/**
 * An alias of `EmployeeSpec`, under the name with which the type was first released.
 *
 * @example
 * ```ts
 * const ana: EmployeeOrder = { firstName: 'Ana' };
 * ```
 */
export type EmployeeOrder = EmployeeSpec;

/**
 * An alias of `MandateSpec`, under the name with which the type was first released.
 *
 * @example
 * ```ts
 * const expired: MandateOrder = { case: 'expired' };
 * ```
 */
export type MandateOrder = MandateSpec;

/**
 * An alias of `PowerSpec`, under the name with which the type was first released.
 *
 * @example
 * ```ts
 * const power: PowerOrder = { function: 'Onboarding', action: 'Execute' };
 * ```
 */
export type PowerOrder = PowerSpec;

/**
 * The settings of a sandbox: the same as in the gateway's configuration file, but every setting is optional.
 *
 * @example
 * ```ts
 * const settings: SandboxSettings = { gate: { rules: [{ path: '/offers', allow: 'authenticated' }] } };
 * const sandbox = await startSandbox(settings);
 * ```
 */
export type SandboxSettings = Partial<Settings>;

interface PrivateKeyOption {
  /** The credential holder's private key, as a key object or PEM. By default the sandbox generates a key. */
  privateKey?: KeyObject | string;
}

/**
 * An employee or a machine whose credential is in the sandbox's wallet.
 *
 * @example
 * ```ts
 * const ana: SandboxMember = await sandbox.employee({ firstName: 'Ana' });
 * await sandbox.login(ana);
 * await ana.revoke();
 * ```
 */
export interface SandboxMember {
  /** The did:key of the credential's holder. */
  readonly did: string;
  readonly privateKey: KeyObject;
  /** The organizationIdentifier of the holder's company. */
  readonly organization: string;
  /** The signed credential, as a compact JWT or SD-JWT. */
  readonly credential: string;
  readonly credentialId: string;
  /** Revokes the credential. The next login is refused, and existing sessions are refused within three seconds. */
  revoke(): Promise<void>;
  /** Suspends the credential: the gateway refuses its logins and sessions until `reinstate` is called. */
  suspend(): Promise<void>;
  /** Lifts the credential's suspension. A revoked credential cannot be reinstated. */
  reinstate(): Promise<void>;
  /**
   * Returns an OpenID4VCI credential offer link, with which an external wallet obtains this mandate for its own key.
   */
  offer(format?: CredentialFormat): string;
}

/**
 * The gateway's HTTP response to a presentation made with `Sandbox.present`.
 *
 * @example
 * ```ts
 * const reply: WalletReply = await sandbox.present(ana, walletLink);
 * if (reply.status !== 200) console.log(reply.body.reason);
 * ```
 */
export interface WalletReply {
  status: number;
  body: { redirect_uri?: string; error?: string; error_description?: string; reason?: string; reference?: string };
}

/**
 * A running sandbox: the real gateway with a throwaway CA, credential issuer and wallet.
 *
 * @example
 * ```ts
 * const sandbox: Sandbox = await startSandbox();
 * const tokens = await sandbox.login(await sandbox.employee());
 * await sandbox.close();
 * ```
 */
export interface Sandbox {
  /** The OpenID issuer URL to configure in the app under test. */
  readonly issuer: string;
  /** The URL of the sandbox's home page, which shows each login and gate decision. */
  readonly home: string;
  /** The root certificate of the sandbox's CA, as PEM. */
  readonly anchor: string;
  /** Creates an employee, and puts the employee's credential in the sandbox's wallet. */
  employee(spec?: EmployeeSpec & PrivateKeyOption): Promise<SandboxMember>;
  /** Creates a machine, and puts the machine's credential in the sandbox's wallet. */
  machine(spec?: MandateSpec & PrivateKeyOption): Promise<SandboxMember>;
  /**
   * Runs a complete login and returns the tokens. A refused login rejects with a `LoginRefused` that has the `reason`.
   */
  login(member: SandboxMember, options?: LoginOptions): Promise<TokenResponse>;
  /** Presents the member's credential, as a wallet would, in response to the link or QR code of a login page. */
  present(member: SandboxMember, walletLink: string | URL): Promise<WalletReply>;
  /** Stops the sandbox's server and timers. */
  close(): Promise<void>;
}

/**
 * Waits for status list fetches that began before a status change. The gateway merges concurrent fetches of one list,
 * so an immediate login could otherwise receive the outdated list. Verifying the user's credentials joins those pending
 * fetches, so none remains when the verification ends.
 */
async function waitForPendingStatusListFetches(
  { verifier, credentials }: RunningSandbox,
  user: SandboxUser,
): Promise<void> {
  await Promise.all(CREDENTIAL_FORMATS.map(async (format) => verifier.verify(await credentials.issue(user, format))));
}

// Each `SandboxMember` stays linked to the credential issuer that created it, so that a test can present the member's
// credential to a different sandbox and see the credential rejected there.
const userAndIssuerByMember = new WeakMap<SandboxMember, SandboxUserWithIssuer>();

function getMemberUserAndIssuer(member: SandboxMember): SandboxUserWithIssuer {
  const holder = userAndIssuerByMember.get(member);
  if (!holder) throw new TypeError('That is no result of employee() or machine(). Is an `await` missing?');
  return holder;
}

async function createSandboxMember(
  sandbox: RunningSandbox,
  kind: SandboxUser['kind'],
  { privateKey, ...spec }: PrivateKeyOption = {},
): Promise<SandboxMember> {
  const { users, credentials, issuance } = sandbox;
  const user = users.add(
    { ...spec, kind },
    { privateKey: typeof privateKey === 'string' ? createPrivateKey(privateKey) : privateKey },
  );
  const { id, did, key = '', company, format = 'jwt_vc_json' } = user;
  const createStatusSetter = (status: UserCredentialStatus) => async (): Promise<void> => {
    users.setStatus(id, status);
    await waitForPendingStatusListFetches(sandbox, user);
  };
  if (user.status !== 'active') await waitForPendingStatusListFetches(sandbox, user);
  const sandboxMember: SandboxMember = {
    did,
    privateKey: createPrivateKey(key),
    organization: company.id,
    credential: await credentials.issue(user, format),
    credentialId: `urn:uuid:${id}`,
    revoke: createStatusSetter('revoked'),
    suspend: createStatusSetter('suspended'),
    reinstate: createStatusSetter('active'),
    offer: (offeredFormat = format) => issuance.createOffer(credentials.toOfferedCredential(user, offeredFormat)),
  };
  userAndIssuerByMember.set(sandboxMember, { user, credentials });
  return sandboxMember;
}

/**
 * Starts a sandbox on a free loopback port. Takes a settings object or the path of a configuration file.
 *
 * @example
 * ```ts
 * import { startSandbox } from 'lear-gateway/testing';
 *
 * const sandbox = await startSandbox();
 * const ana = await sandbox.employee({ powers: [{ function: 'ProductOffering', action: 'Create' }] });
 * const { access_token } = await sandbox.login(ana, { resource: 'https://api.example.org' });
 * await sandbox.close();
 * ```
 */
export async function startSandbox(settings: SandboxSettings | string = {}): Promise<Sandbox> {
  // Ignore the port in a configuration file: that port is the production gateway's, and tests run in parallel.
  const options =
    typeof settings === 'string'
      ? { settings: readSandboxSettingsFile(settings), port: 0 }
      : { settings: { values: settings } };
  const sandbox = await startSandboxServer({ ...options, defaultPort: 0 });
  return {
    issuer: sandbox.issuerUrl.issuer,
    home: sandbox.home,
    anchor: sandbox.authority.root.pem,
    employee: (spec) => createSandboxMember(sandbox, 'employee', spec),
    machine: (spec) => createSandboxMember(sandbox, 'machine', spec),
    login: async (member, options) => simulateLogin(sandbox, getMemberUserAndIssuer(member), options),
    async present(member, link) {
      const holder = getMemberUserAndIssuer(member);
      const { status, body } = await fetchAndVerifyRequestObject(sandbox.send, String(link)).then(
        (request) => presentCredential(sandbox.send, request, holder),
        (error: unknown) => {
          if (error instanceof UnusableLink && error.reply) return error.reply;
          throw error;
        },
      );
      return { status, body };
    },
    close: () => sandbox.close(),
  };
}
