import type { WalletProfileName } from '../../presentation/wallet-profiles.js';
import type { RefusalAdviceKey } from '../next-steps.js';
import type { ErrorPageCode, LoginRefusedView } from '../view.js';

export const en = {
  product: 'Wallet login',
  help: 'Need help?',
  cancel: 'Cancel and go back',
  tryAgain: 'Try again',
  backTo: (app: string) => `Back to ${app}`,
  reference: 'Reference for support:',
  details: 'Technical details',
  waiting: {
    title: (app: string) => `Log in to ${app}`,
    lead: 'Use your digital wallet to show that you may act for your company.',
    pickWallet: 'Which wallet do you use?',
    open: 'Open my wallet',
    notOpened: 'Nothing opened? This device may have no wallet app. Install one, or choose another way.',
    openNamed: (wallet: string) => `Continue with ${wallet}`,
    useBrowser: 'Let the browser find my wallet',
    browserFailed: 'The browser got no credential from a wallet. Try again, or choose another way.',
    or: 'or',
    scan: 'Scan with the wallet on your phone',
    qrLabel: 'QR code to scan with your wallet',
    timeLeft: 'Time left',
    soon: 'Less than a minute is left. After that you can get a new code.',
    offline: 'The connection was lost. We keep trying.',
    confirmed: 'Already confirmed in your wallet?',
    continue: 'Continue',
    caution:
      'Scan only if you started this login yourself. Never scan a code that someone sent you: it would log them in as you.',
  },
  wallets: {
    oid4vp: 'Standard wallet',
    haip: 'EU Digital Identity Wallet',
    draft: 'Older wallet',
    dome: 'DOME wallet',
  } satisfies Record<WalletProfileName, string>,
  asks: {
    needs: 'What you need',
    credential: 'Your company’s credential (LEARCredential)',
    credentialOfType: (types: string) => `Your company’s credential (${types})`,
    employee: 'for an employee',
    machine: 'for a machine',
    or: 'or',
    power: 'The power',
    inDomain: (domain: string) => `in ${domain}`,
    participant: 'A company that is a registered participant',
    learns: 'What you will share',
    company: 'Your company and your powers',
    shares: {
      name: 'Your name',
      email: 'Your e-mail address',
      credential: 'Everything else in the credential',
      receipt: 'Your whole credential, in a receipt that the app can keep',
    },
  },
  approval: {
    title: (app: string) => `Approve for ${app}`,
    lead: 'Read this first. When you confirm in your wallet, you approve it for your company.',
    documents: 'Documents',
    caution:
      'Scan only if you started this approval yourself. Never scan a code that someone sent you: you could approve something else.',
    expired: (app: string) =>
      `For your safety, a code works only for a short time. Get a new one to approve this for ${app}.`,
    refused: (app: string) => `Nothing was approved for ${app}`,
    share: 'To approve, try again and confirm in your wallet. If you have no credential yet, ask your company for one.',
  },
  expired: {
    title: 'This code has expired',
    body: (app: string) => `For your safety, a code works only for a short time. Get a new one to log in to ${app}.`,
    renew: 'Get a new code',
  },
  returning: {
    title: 'Finish in your wallet',
    body: (app: string) =>
      `Your credential was accepted. Your wallet now takes you on to ${app}, perhaps in a new tab.`,
    stuck: 'If nothing happens, or the wallet opens another browser, try again.',
  },
  refused: {
    title: (app: string) => `We could not log you in to ${app}`,
    declinedTitle: 'Nothing was shared',
    next: 'What to do next',
  },
  reasons: {
    malformed: 'What your wallet sent is incomplete or damaged, so we could not read it.',
    too_large: 'Your credential is larger than this service accepts.',
    unsupported: 'This service does not accept this kind of credential or signature.',
    signature_invalid: 'A digital signature does not match. The credential may have been changed after it was signed.',
    certificate_untrusted: 'Your credential was signed with a certificate that this service does not trust.',
    certificate_expired: 'A certificate behind your credential has expired or is not valid yet.',
    certificate_revoked: 'A certificate behind your credential has been revoked.',
    revocation_unavailable:
      'We could not check just now whether the certificate behind your credential is still valid.',
    certificate_not_qualified: 'Your credential was not signed with a qualified certificate for signatures or seals.',
    issuer_mismatch: 'Your credential names one issuer, but was signed by another.',
    credential_not_yet_valid: 'Your credential is not valid yet.',
    credential_expired: 'Your credential has expired.',
    holder_mismatch: 'This credential was issued to someone else, or to another wallet.',
    signer_not_authorized: 'Whoever signed your credential is not entitled to grant powers for your company.',
    attestation_invalid: 'A third party vouches for your credential, but we could not confirm its statement.',
    delegation_too_deep: 'Your powers were passed on through too many people.',
    delegation_invalid: 'We could not confirm the authority of the person who passed these powers on to you.',
    power_exceeds_source: 'Your credential grants a power that the person who gave it to you does not hold.',
    credential_revoked: 'Your credential has been revoked.',
    credential_suspended: 'Your credential is suspended for now.',
    status_unavailable: 'We could not check with its issuer just now whether your credential is still valid.',
    organization_not_participant: 'Your company is not a registered participant.',
    nonce_mismatch: 'Your wallet answered an earlier request, or one for a different login.',
    audience_mismatch: 'Your wallet’s answer was addressed to a different service.',
    insufficient_power: 'Your credential is valid, but it does not cover what this app needs.',
    wallet_declined: 'The request was declined in your wallet, or the wallet holds no credential that fits.',
    organization_share_full: 'Your organisation has too many sessions open here at the moment.',
    other_browser: 'Your wallet went on in another browser, so for your safety its answer no longer counts.',
    wallet_clock: 'The date or time on the device that holds your wallet seems to be wrong.',
    wallet_error: 'Your wallet could not handle the request.',
  } satisfies Record<LoginRefusedView['reason'], string>,
  steps: {
    reissue: 'Ask whoever issued your credential for a new one, add it to your wallet and try again.',
    otherCredential:
      'Try again and choose your company’s LEARCredential. If you did, give the technical details below to its issuer.',
    trustedCertificate:
      'Ask your company for a credential signed with a qualified eIDAS certificate. If yours already is, contact support with the reference below.',
    newCertificate: 'Ask whoever issued your credential to issue it again with a valid certificate.',
    later: 'Try again in a few minutes. If it keeps happening, contact support with the reference below.',
    waitForStart:
      'Look up its start date in your wallet and come back then, or ask for a credential that is valid today.',
    ownCredential:
      'Try again with your own credential. If you changed your phone or wallet, ask your company for a new one.',
    representative: 'Ask a legal representative of your company to issue a credential directly to you.',
    askCompany: 'If you should still have access, ask whoever manages credentials at your company.',
    onboard: 'Complete your company’s onboarding first. If that is done, contact support with the reference below.',
    freshRequest: 'Close any open request in your wallet, then try again with a new code.',
    morePower: 'Try again with another credential, or ask your company for one that covers the list above.',
    share: 'To log in, try again and confirm in your wallet. If you have no credential yet, ask your company for one.',
    sameBrowser: 'Open the app in the browser that your wallet opened, and log in there.',
    setClock: 'Set that device’s date and time to automatic, then try again.',
    updateWallet:
      'Update your wallet app and try again. If it keeps happening, contact support with the reference below.',
  } satisfies Record<RefusalAdviceKey, string>,
  problems: {
    unknown_client: {
      title: 'We do not know this app',
      body: 'The app that sent you here is not registered with this login service. Please tell its support team.',
    },
    unregistered_redirect: {
      title: 'We stopped this request',
      body: 'It would have sent you to an address that the app has not registered. Open the app yourself and start from there.',
    },
    bad_request: {
      title: 'This request is not valid',
      body: 'The link is incomplete or damaged. Go back to the app and start again.',
    },
    app_fault: {
      title: 'The app sent a request that we cannot accept',
      body: 'You did nothing wrong. Go back to the app and try again. If it happens again, give its support team the reference below.',
    },
    login_gone: {
      title: 'This login has ended',
      body: 'If you finished it in another tab, you can close this one. Otherwise go back to the app and start again.',
    },
    other_browser: {
      title: 'This login began in another browser',
      body: 'For your safety it can be finished only there. Go back to that browser, or open the app in this one, with cookies allowed, and start again.',
    },
    other_host: {
      title: 'The app uses another address for this service',
      body: 'The login cannot go on, and your browser is not at fault. Please give the app’s support team the technical details below.',
    },
    unavailable: {
      title: 'Login is unavailable just now',
      body: 'The fault is on our side. Wait a moment, then reload this page.',
    },
    rate_limited: {
      title: 'Too many attempts',
      body: 'We had too many requests from your network. Wait a minute, then reload this page.',
    },
    not_found: {
      title: 'Page not found',
      body: 'There is nothing at this address. To log in, start from the app that you want to use.',
    },
  } satisfies Record<ErrorPageCode, { title: string; body: string }>,
  site: {
    logIn: (app: string) => `Log in to ${app}`,
    open: (app: string) => `Open ${app}`,
    otherMandate: 'Use another mandate',
    loginNeeded: {
      title: 'You are not logged in',
      body: 'Log in with your wallet to go on. If you had just sent a form, it was not saved.',
    },
    crossOrigin: {
      title: 'We stopped this request',
      body: 'It came from another site, and could have changed something in your name. Nothing was changed.',
    },
    refused: {
      title: (app: string) => `You cannot open this page of ${app}`,
      closed: 'This address is closed to everyone. If it should be open, contact support with the reference below.',
      body: 'Your mandate does not open this address. If it should, contact support with the reference below.',
    },
  },
  logout: {
    title: 'Log out?',
    titleFor: (app: string) => `Log out of ${app}?`,
    body: 'You will need your wallet to log in again. To stay logged in, close this page.',
    confirm: 'Log out',
    notRedirected:
      'We did not send you back, because the app named an address that it has not registered. You can close this page now.',
    doneTitle: 'You are logged out',
    doneBody: 'You can close this page now.',
  },
};

/** All user-visible texts of the login pages. Each translation has this type, so a missing text is a compile error. */
export type PageText = typeof en;
