import { setTimeout as sleep } from 'node:timers/promises';
import { INPUT_LIMITS } from '../common/limits.js';
import { memoizeWeak } from '../common/memoize.js';
import { Refusal } from '../common/refusal.js';
import { Certificate, getX5cCertificatePublicKey } from '../pki/certificate.js';
import { openReloadingCrlFiles } from '../pki/crl-files.js';
import type { Crl } from '../pki/crl.js';
import { CaIssuersFetcher } from '../pki/issuer-fetcher.js';
import { RevocationChecker, type RevocationCheckerOptions } from '../pki/revocation.js';
import {
  createChainValidator,
  withIssuerFetching,
  type ChainDiagnostics,
  type ChainValidator,
} from './chain-validator.js';
import { TrustedListChainValidator } from './trusted-list-validator.js';
import type { TrustedListReport } from './lists/report.js';
import { startTrustedListRefresh } from './lists/schedule.js';
import { TrustedLists, type TrustedListsDeps } from './lists/trusted-lists.js';
import { DEFAULT_REVOCATION_REFRESH_SECONDS, type SignerTrustOptions } from './options.js';
import type { SignerTrust, TrustedSigner } from './signer.js';

export interface SignerTrustDeps extends TrustedListsDeps, Pick<RevocationCheckerOptions, 'history'> {
  /**
   * True for CLI commands: wait for each download to finish, instead of timing out and leaving it running in the
   * background.
   */
  patient?: boolean;
}

interface ArchivedCrlsAndCas {
  crls: readonly Crl[];
  /** Returns the archived CA certificates that were fetched to complete this signer's chain at the time of signing. */
  getIntermediateCas: (signer: Certificate | undefined) => Certificate[];
}

export interface SignerTrustWithLifecycle extends SignerTrust {
  /**
   * Reads the CRL files, loads the trusted lists and starts their refresh schedule. Resolves when the first load has
   * finished, even if it failed. Rejects only if a CRL file cannot be read.
   */
  start(): Promise<void>;
  /** False until at least one trust anchor is available, either pinned or on a current trusted list. */
  ready(): boolean;
  close(): Promise<void>;
  /** Like `validateChain`, but also records the result of each completed step in `diagnostics`. */
  validateWithDiagnostics(
    chain: readonly Certificate[],
    at: number,
    diagnostics: ChainDiagnostics,
  ): Promise<TrustedSigner>;
  getListReports(): TrustedListReport[];
  /**
   * Returns a validator for past signatures, which uses the same anchors and trusted lists but the given revocation
   * sources. Call `start` first.
   */
  withArchivedEvidence(
    archive: Pick<RevocationCheckerOptions, 'outbound' | 'overrideStatus'> & ArchivedCrlsAndCas,
  ): SignerTrust;
}

// How long after start-up validation waits for the first refresh before it relies on cached trusted lists, which may be
// outdated. The wait is longer for a local directory, because reading files cannot hang.
const FIRST_LIST_REFRESH_WAIT_MS = { network: 3000, directory: 60_000 };

// Revalidation passes the same array at every poll. Its parsed certificates, and the signature checks cached on them,
// then stay in memory even if more chains are polled than the certificate cache holds.
const parseX5cChainCached = memoizeWeak((x5c: readonly string[]) => x5c.map((text) => Certificate.fromBase64(text)));

function toSignerTrust(validate: ChainValidator): SignerTrust {
  return {
    getCertificateKey: getX5cCertificatePublicKey,
    async validateChain(x5c, at, evidence) {
      if (x5c.length > INPUT_LIMITS.certificatesInChain) {
        throw new Refusal('too_large', `The chain has more than ${INPUT_LIMITS.certificatesInChain} certificates.`);
      }
      const chain = parseX5cChainCached(x5c);
      return validate(chain, at, {}, evidence);
    },
  };
}

/**
 * Creates the service that decides which certificates may sign: those under a pinned anchor, and qualified certificates
 * under the EU trusted lists.
 */
export function createSignerTrust(options: SignerTrustOptions, deps: SignerTrustDeps): SignerTrustWithLifecycle {
  const { anchors, euLists } = options;
  const { now, telemetry } = deps;
  const lists = euLists ? new TrustedLists(euLists, deps) : undefined;
  const trustedListValidator = euLists && lists ? new TrustedListChainValidator(lists, euLists) : undefined;

  let crls: (() => readonly Crl[]) | undefined;
  let crlsOpened: Promise<void> | undefined;
  const openCrls = (): Promise<void> =>
    (crlsOpened ??= openReloadingCrlFiles(options.crls, { now, log: telemetry.log }).then(
      (opened) => void (crls = opened),
    ));
  const revocationOptions = {
    ...deps,
    mode: options.revocation,
    refreshSeconds: options.revocationRefreshSeconds ?? DEFAULT_REVOCATION_REFRESH_SECONDS,
    crls: () => crls?.() ?? [],
  };
  const createValidator = (revocation: RevocationCheckerOptions): ChainValidator =>
    withIssuerFetching(
      createChainValidator({ anchors, trustedListValidator, revocation: new RevocationChecker(revocation) }),
      new CaIssuersFetcher(revocation),
    );
  let schedule: ReturnType<typeof startTrustedListRefresh> | undefined;
  let firstRefresh: Promise<void> | undefined;

  function waitForFirstLoad(validate: ChainValidator): ChainValidator {
    return async (chain, at, diagnostics, evidence) => {
      if (!crls) await openCrls();
      if (firstRefresh) {
        const earlyResult = await validate(chain, at, diagnostics, evidence).catch(() => undefined);
        if (earlyResult?.level.source === 'anchor') return earlyResult;
        await firstRefresh;
      }
      return validate(chain, at, diagnostics, evidence);
    };
  }
  const validateWithDiagnostics = waitForFirstLoad(createValidator(revocationOptions));
  let trustWithoutRevocation: SignerTrust | undefined;

  return {
    ...toSignerTrust(validateWithDiagnostics),
    validateWithDiagnostics,
    withoutRevocationCheck: () =>
      (trustWithoutRevocation ??= toSignerTrust(
        waitForFirstLoad(createValidator({ ...revocationOptions, mode: 'off' })),
      )),
    withArchivedEvidence(archive) {
      const allCrls = [...revocationOptions.crls(), ...archive.crls];
      const validateArchived = createValidator({
        ...revocationOptions,
        ...archive,
        crls: () => allCrls,
        patient: true,
        history: undefined,
      });
      return toSignerTrust((chain, ...rest) =>
        validateArchived([...chain, ...archive.getIntermediateCas(chain[0])], ...rest),
      );
    },
    async start() {
      if (euLists && lists && !schedule) {
        schedule = startTrustedListRefresh(lists, euLists.refreshSeconds);
        const waitLimit = sleep(FIRST_LIST_REFRESH_WAIT_MS[euLists.directory ? 'directory' : 'network'], undefined, {
          ref: false,
        });
        const clearFirstRefresh = (): void => (firstRefresh = undefined);
        firstRefresh = Promise.race([schedule.loaded, waitLimit]).then(clearFirstRefresh, clearFirstRefresh);
      }
      await Promise.all([openCrls(), schedule?.loaded]);
    },
    ready: () =>
      anchors.length > 0 || (!firstRefresh && !!lists?.readyToServe && !!trustedListValidator?.hasAnyGrantedCa(now())),
    getListReports: () => lists?.getReports(now()) ?? [],
    async close() {
      schedule?.stop();
      await lists?.close();
    },
  };
}
