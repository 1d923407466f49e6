import type { PageText } from './en.js';

export const de: PageText = {
  product: 'Anmeldung mit Wallet',
  help: 'Brauchen Sie Hilfe?',
  cancel: 'Abbrechen und zurück',
  tryAgain: 'Erneut versuchen',
  backTo: (app) => `Zurück zu ${app}`,
  reference: 'Referenz für den Support:',
  details: 'Technische Details (auf Englisch)',
  waiting: {
    title: (app) => `Bei ${app} anmelden`,
    lead: 'Weisen Sie mit Ihrer Wallet nach, dass Sie für Ihr Unternehmen handeln dürfen.',
    pickWallet: 'Welche Wallet nutzen Sie?',
    open: 'Meine Wallet öffnen',
    notOpened:
      'Es hat sich nichts geöffnet? Vielleicht fehlt auf diesem Gerät eine Wallet. Installieren Sie eine oder wählen Sie einen anderen Weg.',
    openNamed: (wallet) => `Weiter mit ${wallet}`,
    useBrowser: 'Wallet über den Browser wählen',
    browserFailed:
      'Der Browser hat keinen Nachweis erhalten. Versuchen Sie es erneut oder wählen Sie einen anderen Weg.',
    or: 'oder',
    scan: 'Mit der Wallet auf dem Handy scannen',
    qrLabel: 'QR-Code zum Scannen mit Ihrer Wallet',
    timeLeft: 'Verbleibende Zeit',
    soon: 'Es bleibt weniger als eine Minute. Danach können Sie einen neuen Code anfordern.',
    offline: 'Die Verbindung ist unterbrochen. Wir versuchen es weiter.',
    confirmed: 'Schon in der Wallet bestätigt?',
    continue: 'Weiter',
    caution:
      'Scannen Sie nur, wenn Sie diese Anmeldung selbst gestartet haben. Scannen Sie nie einen zugeschickten Code: Der Absender wäre dann in Ihrem Namen angemeldet.',
  },
  wallets: {
    oid4vp: 'Standard-Wallet',
    haip: 'EUDI-Wallet',
    draft: 'Ältere Wallet',
    dome: 'DOME-Wallet',
  },
  asks: {
    needs: 'Das brauchen Sie',
    credential: 'Den Nachweis Ihres Unternehmens (LEARCredential)',
    credentialOfType: (types) => `Den Nachweis Ihres Unternehmens (${types})`,
    employee: 'für Mitarbeitende',
    machine: 'für Maschinen',
    or: 'oder',
    power: 'Die Befugnis',
    inDomain: (domain) => `für ${domain}`,
    participant: 'Ein als Teilnehmer registriertes Unternehmen',
    learns: 'Das geben Sie weiter',
    company: 'Ihr Unternehmen und Ihre Befugnisse',
    shares: {
      name: 'Ihren Namen',
      email: 'Ihre E-Mail-Adresse',
      credential: 'Alle weiteren Angaben im Nachweis',
      receipt: 'Ihren gesamten Nachweis, in einem Beleg, den die App aufbewahren kann',
    },
  },
  approval: {
    title: (app) => `Freigabe für ${app}`,
    lead: 'Lesen Sie dies zuerst. Mit der Bestätigung in Ihrer Wallet geben Sie es für Ihr Unternehmen frei.',
    documents: 'Dokumente',
    caution:
      'Scannen Sie nur, wenn Sie diese Freigabe selbst begonnen haben. Scannen Sie nie einen zugesandten Code: Sie könnten etwas anderes freigeben.',
    expired: (app) =>
      `Zu Ihrer Sicherheit gilt ein Code nur kurze Zeit. Fordern Sie einen neuen an, um dies für ${app} freizugeben.`,
    refused: (app) => `Für ${app} wurde nichts freigegeben`,
    share:
      'Versuchen Sie es zur Freigabe erneut und bestätigen Sie in Ihrer Wallet. Falls Sie noch keinen Nachweis haben, fragen Sie Ihr Unternehmen.',
  },
  expired: {
    title: 'Dieser Code ist abgelaufen',
    body: (app) =>
      `Zu Ihrer Sicherheit gilt ein Code nur kurze Zeit. Fordern Sie einen neuen an, um sich bei ${app} anzumelden.`,
    renew: 'Neuen Code anfordern',
  },
  returning: {
    title: 'In der Wallet abschließen',
    body: (app) =>
      `Ihr Nachweis wurde akzeptiert. Ihre Wallet leitet Sie jetzt zu ${app} weiter, eventuell in einem neuen Tab.`,
    stuck: 'Wenn nichts passiert oder die Wallet einen anderen Browser öffnet, versuchen Sie es erneut.',
  },
  refused: {
    title: (app) => `Die Anmeldung bei ${app} war nicht möglich`,
    declinedTitle: 'Es wurde nichts weitergegeben',
    next: 'So geht es weiter',
  },
  reasons: {
    malformed: 'Die Daten aus Ihrer Wallet sind unvollständig oder beschädigt und ließen sich nicht lesen.',
    too_large: 'Ihr Nachweis ist größer, als dieser Dienst zulässt.',
    unsupported: 'Dieser Dienst akzeptiert diese Art von Nachweis oder Signatur nicht.',
    signature_invalid: 'Eine digitale Signatur stimmt nicht. Der Nachweis wurde möglicherweise nachträglich verändert.',
    certificate_untrusted: 'Ihr Nachweis wurde mit einem Zertifikat signiert, dem dieser Dienst nicht vertraut.',
    certificate_expired: 'Ein Zertifikat, auf dem Ihr Nachweis beruht, ist abgelaufen oder noch nicht gültig.',
    certificate_revoked: 'Ein Zertifikat, auf dem Ihr Nachweis beruht, wurde widerrufen.',
    revocation_unavailable: 'Wir konnten gerade nicht prüfen, ob das Zertifikat zu Ihrem Nachweis noch gültig ist.',
    certificate_not_qualified:
      'Ihr Nachweis wurde nicht mit einem qualifizierten Zertifikat für Signaturen oder Siegel signiert.',
    issuer_mismatch: 'Ihr Nachweis nennt einen Aussteller, wurde aber von einem anderen signiert.',
    credential_not_yet_valid: 'Ihr Nachweis ist noch nicht gültig.',
    credential_expired: 'Ihr Nachweis ist abgelaufen.',
    holder_mismatch: 'Dieser Nachweis wurde für eine andere Person oder eine andere Wallet ausgestellt.',
    signer_not_authorized: 'Wer Ihren Nachweis signiert hat, darf für Ihr Unternehmen keine Befugnisse erteilen.',
    attestation_invalid: 'Eine dritte Stelle bürgt für Ihren Nachweis, doch ihre Erklärung ließ sich nicht bestätigen.',
    delegation_too_deep: 'Ihre Befugnisse wurden über zu viele Personen weitergegeben.',
    delegation_invalid:
      'Die Vollmacht der Person, die Ihnen diese Befugnisse übertragen hat, ließ sich nicht bestätigen.',
    power_exceeds_source: 'Ihr Nachweis enthält eine Befugnis, die die erteilende Person selbst nicht hat.',
    credential_revoked: 'Ihr Nachweis wurde widerrufen.',
    credential_suspended: 'Ihr Nachweis ist vorübergehend gesperrt.',
    status_unavailable: 'Wir konnten beim Aussteller gerade nicht prüfen, ob Ihr Nachweis noch gültig ist.',
    organization_not_participant: 'Ihr Unternehmen ist nicht als Teilnehmer registriert.',
    nonce_mismatch: 'Ihre Wallet hat auf eine frühere Anfrage oder die einer anderen Anmeldung geantwortet.',
    audience_mismatch: 'Die Antwort Ihrer Wallet war an einen anderen Dienst gerichtet.',
    insufficient_power: 'Ihr Nachweis ist gültig, deckt aber nicht ab, was diese Anwendung verlangt.',
    wallet_declined: 'Die Anfrage wurde in Ihrer Wallet abgelehnt, oder die Wallet enthält keinen passenden Nachweis.',
    organization_share_full: 'Ihre Organisation hat hier gerade zu viele offene Sitzungen.',
    other_browser:
      'Ihre Wallet hat in einem anderen Browser weitergemacht. Zu Ihrer Sicherheit gilt ihre Antwort nicht mehr.',
    wallet_clock: 'Datum oder Uhrzeit auf dem Gerät mit Ihrer Wallet scheinen nicht zu stimmen.',
    wallet_error: 'Ihre Wallet konnte die Anfrage nicht verarbeiten.',
  },
  steps: {
    reissue:
      'Bitten Sie den Aussteller um einen neuen Nachweis, laden Sie ihn in Ihre Wallet und versuchen Sie es erneut.',
    otherCredential:
      'Versuchen Sie es erneut und wählen Sie das LEARCredential Ihres Unternehmens. Falls Sie das getan haben, geben Sie dem Aussteller die technischen Details unten.',
    trustedCertificate:
      'Bitten Sie Ihr Unternehmen um einen Nachweis, der mit einem qualifizierten eIDAS-Zertifikat signiert ist. Trifft das schon zu, wenden Sie sich mit der Referenz unten an den Support.',
    newCertificate: 'Bitten Sie den Aussteller, Ihren Nachweis mit einem gültigen Zertifikat neu auszustellen.',
    later:
      'Versuchen Sie es in einigen Minuten erneut. Bleibt das Problem bestehen, wenden Sie sich mit der Referenz unten an den Support.',
    waitForStart:
      'Sehen Sie in Ihrer Wallet nach, ab wann er gilt, oder bitten Sie um einen Nachweis, der schon heute gültig ist.',
    ownCredential:
      'Versuchen Sie es mit Ihrem eigenen Nachweis. Wenn Sie Handy oder Wallet gewechselt haben, bitten Sie Ihr Unternehmen um einen neuen.',
    representative:
      'Bitten Sie die gesetzliche Vertretung Ihres Unternehmens, Ihnen direkt einen Nachweis auszustellen.',
    askCompany:
      'Wenn Sie weiterhin Zugang haben sollten, wenden Sie sich an die Stelle, die in Ihrem Unternehmen die Nachweise verwaltet.',
    onboard:
      'Schließen Sie zuerst die Registrierung Ihres Unternehmens ab. Ist das schon geschehen, wenden Sie sich mit der Referenz unten an den Support.',
    freshRequest: 'Schließen Sie offene Anfragen in Ihrer Wallet und versuchen Sie es mit einem neuen Code.',
    morePower:
      'Versuchen Sie es mit einem anderen Nachweis oder bitten Sie Ihr Unternehmen um einen, der die Punkte oben abdeckt.',
    share:
      'Versuchen Sie es erneut und bestätigen Sie in Ihrer Wallet. Wenn Sie noch keinen Nachweis haben, fragen Sie in Ihrem Unternehmen nach.',
    sameBrowser: 'Öffnen Sie die Anwendung in dem Browser, den Ihre Wallet geöffnet hat, und melden Sie sich dort an.',
    setClock: 'Stellen Sie Datum und Uhrzeit auf diesem Gerät auf automatisch und versuchen Sie es erneut.',
    updateWallet:
      'Aktualisieren Sie Ihre Wallet-App und versuchen Sie es erneut. Bleibt das Problem bestehen, wenden Sie sich mit der Referenz unten an den Support.',
  },
  problems: {
    unknown_client: {
      title: 'Diese Anwendung ist unbekannt',
      body: 'Die Anwendung, von der Sie kommen, ist bei diesem Anmeldedienst nicht registriert. Bitte informieren Sie deren Support.',
    },
    unregistered_redirect: {
      title: 'Wir haben diese Anfrage gestoppt',
      body: 'Sie hätte zu einer Adresse geführt, die die Anwendung nicht registriert hat. Öffnen Sie die Anwendung selbst und beginnen Sie dort.',
    },
    bad_request: {
      title: 'Diese Anfrage ist ungültig',
      body: 'Der Link ist unvollständig oder beschädigt. Kehren Sie zur Anwendung zurück und beginnen Sie neu.',
    },
    app_fault: {
      title: 'Die App hat eine Anfrage gesendet, die wir nicht annehmen können',
      body: 'Sie haben nichts falsch gemacht. Gehen Sie zurück zur App und versuchen Sie es erneut. Passiert es wieder, nennen Sie deren Support die Referenz unten.',
    },
    login_gone: {
      title: 'Diese Anmeldung ist beendet',
      body: 'Wenn Sie sie in einem anderen Tab abgeschlossen haben, können Sie diesen schließen. Andernfalls beginnen Sie in der Anwendung neu.',
    },
    other_browser: {
      title: 'Diese Anmeldung begann in einem anderen Browser',
      body: 'Zu Ihrer Sicherheit lässt sie sich nur dort abschließen. Wechseln Sie dorthin zurück, oder erlauben Sie hier Cookies und beginnen Sie in der Anwendung neu.',
    },
    other_host: {
      title: 'Die App verwendet eine andere Adresse für diesen Dienst',
      body: 'Die Anmeldung kann nicht fortgesetzt werden; an Ihrem Browser liegt es nicht. Bitte geben Sie die technischen Details unten an den Support der App weiter.',
    },
    unavailable: {
      title: 'Die Anmeldung ist gerade nicht verfügbar',
      body: 'Der Fehler liegt bei uns. Warten Sie einen Moment und laden Sie die Seite dann neu.',
    },
    rate_limited: {
      title: 'Zu viele Versuche',
      body: 'Aus Ihrem Netzwerk kamen zu viele Anfragen. Warten Sie eine Minute und laden Sie die Seite dann neu.',
    },
    not_found: {
      title: 'Seite nicht gefunden',
      body: 'Unter dieser Adresse gibt es nichts. Starten Sie die Anmeldung in der Anwendung, die Sie nutzen möchten.',
    },
  },
  site: {
    logIn: (app) => `Bei ${app} anmelden`,
    open: (app) => `${app} öffnen`,
    otherMandate: 'Andere Vollmacht verwenden',
    loginNeeded: {
      title: 'Sie sind nicht angemeldet',
      body: 'Melden Sie sich mit Ihrer Wallet an, um fortzufahren. Falls Sie gerade ein Formular gesendet haben, wurde es nicht gespeichert.',
    },
    crossOrigin: {
      title: 'Wir haben diese Anfrage gestoppt',
      body: 'Sie kam von einer anderen Website und hätte in Ihrem Namen etwas ändern können. Es wurde nichts geändert.',
    },
    refused: {
      title: (app) => `Sie können diese Seite von ${app} nicht öffnen`,
      closed:
        'Diese Adresse ist für alle gesperrt. Falls sie erreichbar sein sollte, wenden Sie sich mit der Referenz unten an den Support.',
      body: 'Ihre Vollmacht gilt nicht für diese Adresse. Falls sie das sollte, wenden Sie sich mit der Referenz unten an den Support.',
    },
  },
  logout: {
    title: 'Abmelden?',
    titleFor: (app) => `Von ${app} abmelden?`,
    body: 'Für die nächste Anmeldung brauchen Sie Ihre Wallet. Um angemeldet zu bleiben, schließen Sie diese Seite.',
    confirm: 'Abmelden',
    notRedirected:
      'Wir haben Sie nicht zurückgeleitet, weil die App eine Adresse genannt hat, die sie nicht registriert hat. Sie können diese Seite jetzt schließen.',
    doneTitle: 'Sie sind abgemeldet',
    doneBody: 'Sie können diese Seite jetzt schließen.',
  },
};
