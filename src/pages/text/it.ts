import type { PageText } from './en.js';

export const it: PageText = {
  product: 'Accesso con wallet',
  help: 'Serve aiuto?',
  cancel: 'Annulla e torna indietro',
  tryAgain: 'Riprova',
  backTo: (app) => `Torna a ${app}`,
  reference: 'Riferimento per l’assistenza:',
  details: 'Dettagli tecnici (in inglese)',
  waiting: {
    title: (app) => `Accedi a ${app}`,
    lead: 'Usa il tuo wallet digitale per dimostrare che puoi agire per conto della tua azienda.',
    pickWallet: 'Quale wallet usi?',
    open: 'Apri il mio wallet',
    notOpened:
      'Non si è aperto nulla? Forse su questo dispositivo non c’è un wallet. Installane uno o scegli un altro metodo.',
    openNamed: (wallet) => `Continua con ${wallet}`,
    useBrowser: 'Scegli il wallet dal browser',
    browserFailed: 'Il browser non ha ricevuto alcuna credenziale. Riprova o scegli un altro metodo.',
    or: 'oppure',
    scan: 'Inquadra con il wallet del telefono',
    qrLabel: 'Codice QR da inquadrare con il wallet',
    timeLeft: 'Tempo rimasto',
    soon: 'Manca meno di un minuto. Dopo potrai ottenere un nuovo codice.',
    offline: 'La connessione si è interrotta. Continuiamo a riprovare.',
    confirmed: 'Hai già confermato nel wallet?',
    continue: 'Continua',
    caution:
      'Inquadra il codice solo se hai avviato tu questo accesso. Non inquadrare mai un codice ricevuto da altri: entrerebbero a tuo nome.',
  },
  wallets: {
    oid4vp: 'Wallet standard',
    haip: 'Wallet europeo (EUDI)',
    draft: 'Wallet meno recente',
    dome: 'Wallet DOME',
  },
  asks: {
    needs: 'Cosa ti serve',
    credential: 'La credenziale della tua azienda (LEARCredential)',
    credentialOfType: (types) => `La credenziale della tua azienda (${types})`,
    employee: 'per un dipendente',
    machine: 'per una macchina',
    or: 'o',
    power: 'Il potere',
    inDomain: (domain) => `per ${domain}`,
    participant: 'Un’azienda registrata come partecipante',
    learns: 'Cosa condividerai',
    company: 'La tua azienda e i tuoi poteri',
    shares: {
      name: 'Il tuo nome',
      email: 'Il tuo indirizzo e-mail',
      credential: 'Tutti gli altri dati della credenziale',
      receipt: 'La tua credenziale completa, in una ricevuta che l’app può conservare',
    },
  },
  approval: {
    title: (app) => `Approvazione per ${app}`,
    lead: 'Leggi prima questo. Confermando nel wallet, lo approvi per conto della tua azienda.',
    documents: 'Documenti',
    caution:
      'Scansiona solo se hai avviato tu questa approvazione. Non scansionare mai un codice che ti è stato inviato: potresti approvare qualcos’altro.',
    expired: (app) =>
      `Per la tua sicurezza, un codice vale solo per poco tempo. Richiedine uno nuovo per dare l’approvazione a ${app}.`,
    refused: (app) => `Non è stato approvato nulla per ${app}`,
    share:
      'Per approvare, riprova e conferma nel wallet. Se non hai ancora una credenziale, chiedila alla tua azienda.',
  },
  expired: {
    title: 'Il codice è scaduto',
    body: (app) =>
      `Per la tua sicurezza, ogni codice vale solo per poco tempo. Richiedine uno nuovo per accedere a ${app}.`,
    renew: 'Richiedi un nuovo codice',
  },
  returning: {
    title: 'Concludi nel tuo wallet',
    body: (app) => `La credenziale è stata accettata. Ora il wallet ti porta a ${app}, forse in una nuova scheda.`,
    stuck: 'Se non succede nulla o il wallet apre un altro browser, riprova.',
  },
  refused: {
    title: (app) => `Non è stato possibile accedere a ${app}`,
    declinedTitle: 'Non è stato condiviso nulla',
    next: 'Cosa puoi fare',
  },
  reasons: {
    malformed: 'I dati inviati dal wallet sono incompleti o danneggiati e non siamo riusciti a leggerli.',
    too_large: 'La credenziale supera le dimensioni accettate da questo servizio.',
    unsupported: 'Questo servizio non accetta questo tipo di credenziale o di firma.',
    signature_invalid:
      'Una firma digitale non corrisponde. La credenziale potrebbe essere stata modificata dopo la firma.',
    certificate_untrusted:
      'La credenziale è stata firmata con un certificato che questo servizio non considera attendibile.',
    certificate_expired: 'Un certificato su cui si basa la credenziale è scaduto o non è ancora valido.',
    certificate_revoked: 'Un certificato su cui si basa la credenziale è stato revocato.',
    revocation_unavailable:
      'Al momento non riusciamo a verificare se il certificato della credenziale è ancora valido.',
    certificate_not_qualified:
      'La credenziale non è stata firmata con un certificato qualificato di firma o di sigillo.',
    issuer_mismatch: 'La credenziale indica un emittente, ma è stata firmata da un altro.',
    credential_not_yet_valid: 'La credenziale non è ancora valida.',
    credential_expired: 'La credenziale è scaduta.',
    holder_mismatch: 'Questa credenziale è stata rilasciata a un’altra persona o a un altro wallet.',
    signer_not_authorized: 'Chi ha firmato la credenziale non è autorizzato a conferire poteri per la tua azienda.',
    attestation_invalid:
      'Un terzo garantisce per la credenziale, ma non abbiamo potuto confermare la sua dichiarazione.',
    delegation_too_deep: 'I tuoi poteri sono stati delegati attraverso troppe persone.',
    delegation_invalid: 'Non abbiamo potuto confermare l’autorità di chi ti ha delegato questi poteri.',
    power_exceeds_source: 'La credenziale conferisce un potere che chi te lo ha delegato non possiede.',
    credential_revoked: 'La credenziale è stata revocata.',
    credential_suspended: 'La credenziale è temporaneamente sospesa.',
    status_unavailable: 'Al momento non riusciamo a verificare con l’emittente se la credenziale è ancora valida.',
    organization_not_participant: 'La tua azienda non è registrata come partecipante.',
    nonce_mismatch: 'Il wallet ha risposto a una richiesta precedente o a quella di un altro accesso.',
    audience_mismatch: 'La risposta del wallet era destinata a un altro servizio.',
    insufficient_power: 'La credenziale è valida, ma non copre ciò che questa applicazione richiede.',
    wallet_declined: 'La richiesta è stata rifiutata nel wallet, oppure il wallet non contiene una credenziale adatta.',
    organization_share_full: 'Al momento la tua organizzazione ha troppe sessioni aperte su questo servizio.',
    other_browser:
      'Il wallet ha proseguito in un altro browser, quindi, per la tua sicurezza, la sua risposta non è più valida.',
    wallet_clock: 'La data o l’ora del dispositivo su cui si trova il wallet sembra errata.',
    wallet_error: 'Il wallet non è riuscito a elaborare la richiesta.',
  },
  steps: {
    reissue: 'Chiedi una nuova credenziale a chi l’ha rilasciata, aggiungila al wallet e riprova.',
    otherCredential:
      'Riprova scegliendo la LEARCredential della tua azienda. Se lo hai già fatto, comunica all’emittente i dettagli tecnici qui sotto.',
    trustedCertificate:
      'Chiedi alla tua azienda una credenziale firmata con un certificato qualificato eIDAS. Se lo è già, contatta l’assistenza con il riferimento qui sotto.',
    newCertificate: 'Chiedi a chi ha rilasciato la credenziale di emetterla di nuovo con un certificato valido.',
    later: 'Riprova tra qualche minuto. Se il problema persiste, contatta l’assistenza con il riferimento qui sotto.',
    waitForStart:
      'Controlla la data di inizio nel wallet e torna allora, oppure chiedi una credenziale valida da oggi.',
    ownCredential:
      'Riprova con la tua credenziale. Se hai cambiato telefono o wallet, chiedine una nuova alla tua azienda.',
    representative: 'Chiedi a un legale rappresentante della tua azienda di rilasciarti direttamente una credenziale.',
    askCompany: 'Se dovresti avere ancora accesso, rivolgiti a chi gestisce le credenziali nella tua azienda.',
    onboard:
      'Completa prima la registrazione della tua azienda. Se è già fatta, contatta l’assistenza con il riferimento qui sotto.',
    freshRequest: 'Chiudi le richieste aperte nel wallet e riprova con un nuovo codice.',
    morePower: 'Riprova con un’altra credenziale o chiedine alla tua azienda una che copra quanto indicato sopra.',
    share: 'Per accedere, riprova e conferma nel wallet. Se non hai ancora una credenziale, chiedila alla tua azienda.',
    sameBrowser: 'Apri l’applicazione nel browser aperto dal wallet e accedi da lì.',
    setClock: 'Imposta data e ora automatiche su quel dispositivo, poi riprova.',
    updateWallet:
      'Aggiorna l’app del wallet e riprova. Se il problema persiste, contatta l’assistenza con il riferimento qui sotto.',
  },
  problems: {
    unknown_client: {
      title: 'Applicazione non riconosciuta',
      body: 'L’applicazione da cui provieni non è registrata presso questo servizio di accesso. Segnalalo alla sua assistenza.',
    },
    unregistered_redirect: {
      title: 'Abbiamo bloccato questa richiesta',
      body: 'Portava a un indirizzo che l’applicazione non ha registrato. Apri direttamente l’applicazione e ricomincia da lì.',
    },
    bad_request: {
      title: 'Questa richiesta non è valida',
      body: 'Il link è incompleto o danneggiato. Torna all’applicazione e ricomincia.',
    },
    app_fault: {
      title: 'L’app ha inviato una richiesta che non possiamo accettare',
      body: 'Non hai sbagliato nulla. Torna all’app e riprova. Se succede ancora, comunica alla sua assistenza il riferimento qui sotto.',
    },
    login_gone: {
      title: 'Questa richiesta di accesso è conclusa',
      body: 'Se l’hai completata in un’altra scheda, puoi chiudere questa. Altrimenti torna all’applicazione e ricomincia.',
    },
    other_browser: {
      title: 'Questo accesso è iniziato in un altro browser',
      body: 'Per la tua sicurezza può essere completato solo lì. Torna a quel browser, oppure apri l’applicazione in questo, con i cookie consentiti, e ricomincia.',
    },
    other_host: {
      title: 'L’app usa un altro indirizzo per questo servizio',
      body: 'L’accesso non può proseguire, e non dipende dal tuo browser. Comunica all’assistenza dell’app i dettagli tecnici qui sotto.',
    },
    unavailable: {
      title: 'L’accesso non è al momento disponibile',
      body: 'Il problema dipende da noi. Attendi un momento e ricarica la pagina.',
    },
    rate_limited: {
      title: 'Troppi tentativi',
      body: 'Abbiamo ricevuto troppe richieste dalla tua rete. Attendi un minuto e ricarica la pagina.',
    },
    not_found: {
      title: 'Pagina non trovata',
      body: 'A questo indirizzo non c’è nulla. Per accedere, parti dall’applicazione che vuoi usare.',
    },
  },
  site: {
    logIn: (app) => `Accedi a ${app}`,
    open: (app) => `Apri ${app}`,
    otherMandate: 'Usa un altro mandato',
    loginNeeded: {
      title: 'Non hai effettuato l’accesso',
      body: 'Accedi con il tuo wallet per continuare. Se hai appena inviato un modulo, non è stato salvato.',
    },
    crossOrigin: {
      title: 'Abbiamo bloccato questa richiesta',
      body: 'Proveniva da un altro sito e avrebbe potuto modificare qualcosa a tuo nome. Non è stato modificato nulla.',
    },
    refused: {
      title: (app) => `Non puoi aprire questa pagina di ${app}`,
      closed:
        'Questo indirizzo è chiuso a tutti. Se dovrebbe essere aperto, contatta l’assistenza indicando il riferimento qui sotto.',
      body: 'Il tuo mandato non dà accesso a questo indirizzo. Se dovrebbe, contatta l’assistenza indicando il riferimento qui sotto.',
    },
  },
  logout: {
    title: 'Vuoi uscire?',
    titleFor: (app) => `Vuoi uscire da ${app}?`,
    body: 'Per accedere di nuovo ti servirà il wallet. Per mantenere la sessione, chiudi questa pagina.',
    confirm: 'Esci',
    notRedirected:
      'Il ritorno automatico non è avvenuto perché l’app ha indicato un indirizzo che non ha registrato. Ora puoi chiudere questa pagina.',
    doneTitle: 'La sessione è terminata',
    doneBody: 'Ora puoi chiudere questa pagina.',
  },
};
