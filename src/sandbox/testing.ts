// `lear-gateway/testing`: a sandbox in the test's own process.
import { createPrivateKey, type KeyObject } from 'node:crypto';
import type { Settings } from '../config/schema.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { CREDENTIAL_FORMATS } from '../presentation/wallet-profiles.js';
import type { RunningSandbox } from './index.js';
import { logIn, type LoginOptions, type TokenResponse } from './login.js';
import type { SandboxUser, UserStatus } from './users.js';
import type { EmployeeSpec, MandateSpec } from './credential-spec.js';
import { runSandbox } from './run.js';
import { readSettingsFile } from './settings.js';
import { presentCredential, type WalletHolder } from './wallet/response.js';
import { fetchRequestObject, UnusableLink } from './wallet/request.js';

export type { CaseName } from './cases.js';
export type { LoginOptions, LoginRefused, TokenResponse } from './login.js';
export type { EmployeeSpec, MandateSpec, PowerSpec } from './credential-spec.js';
// The names under which these types were first released.
export type {
  EmployeeSpec as EmployeeOrder,
  MandateSpec as MandateOrder,
  PowerSpec as PowerOrder,
} from './credential-spec.js';

/** As in the configuration, but nothing is required. */
export type SandboxSettings = Partial<Settings>;

interface PrivateKeyOption {
  /** The holder's private key, or its PEM. By default the sandbox makes one. */
  privateKey?: KeyObject | string;
}

/** An employee or a machine, whose credential is in the sandbox's wallet. */
export interface SandboxMember {
  /** The holder's did:key. */
  readonly did: string;
  readonly privateKey: KeyObject;
  readonly organization: string;
  readonly credential: string;
  readonly credentialId: string;
  /** The next login is refused, and sessions are within three seconds. */
  revoke(): Promise<void>;
  /** The same, until `reinstate`. */
  suspend(): Promise<void>;
  reinstate(): Promise<void>;
  /** An OpenID4VCI link, by which another wallet takes this mandate for a key of its own. */
  offer(format?: CredentialFormat): string;
}

/** What the gateway told the wallet. */
export interface WalletReply {
  status: number;
  body: { redirect_uri?: string; error?: string; error_description?: string; reason?: string; reference?: string };
}

export interface Sandbox {
  readonly issuer: string;
  /** The home page, which shows each login and gate decision. */
  readonly home: string;
  /** The root certificate, as PEM. */
  readonly anchor: string;
  employee(spec?: EmployeeSpec & PrivateKeyOption): Promise<SandboxMember>;
  machine(spec?: MandateSpec & PrivateKeyOption): Promise<SandboxMember>;
  /** A whole login. A refused one rejects with a `LoginRefused`, which has the `reason`. */
  login(member: SandboxMember, options?: LoginOptions): Promise<TokenResponse>;
  /** Answers the link or the QR code of a login page, as a wallet would. */
  present(member: SandboxMember, walletLink: string | URL): Promise<WalletReply>;
  close(): Promise<void>;
}

/**
 * The gateway may be reading the list of a moment ago, and a login that came at once would share that reading. A check
 * of the member's credentials shares it too, so when that ends no such reading is left.
 */
async function waitForPendingStatusReads({ verifier, credentials }: RunningSandbox, user: SandboxUser): Promise<void> {
  await Promise.all(CREDENTIAL_FORMATS.map(async (format) => verifier.verify(await credentials.issue(user, format))));
}

// A member keeps the issuer that made it, so that it can be shown to another sandbox, and be refused there.
const holders = new WeakMap<SandboxMember, WalletHolder>();

function getHolder(member: SandboxMember): WalletHolder {
  const holder = holders.get(member);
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
  const createStatusSetter = (status: UserStatus) => async (): Promise<void> => {
    users.setStatus(id, status);
    await waitForPendingStatusReads(sandbox, user);
  };
  if (user.status !== 'active') await waitForPendingStatusReads(sandbox, user);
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
  holders.set(sandboxMember, { user, credentials });
  return sandboxMember;
}

/** Starts a sandbox on a free loopback port, with settings or with the path of a configuration file. */
export async function startSandbox(settings: SandboxSettings | string = {}): Promise<Sandbox> {
  // A file's port is that of the gateway in production, and tests run side by side.
  const options =
    typeof settings === 'string'
      ? { settings: readSettingsFile(settings), port: 0 }
      : { settings: { values: settings } };
  const sandbox = await runSandbox({ ...options, defaultPort: 0 });
  return {
    issuer: sandbox.issuerUrl.issuer,
    home: sandbox.home,
    anchor: sandbox.authority.root.pem,
    employee: (spec) => createSandboxMember(sandbox, 'employee', spec),
    machine: (spec) => createSandboxMember(sandbox, 'machine', spec),
    login: async (member, options) => logIn(sandbox, getHolder(member), options),
    async present(member, link) {
      const holder = getHolder(member);
      const { status, body } = await fetchRequestObject(sandbox.send, String(link)).then(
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
