import type { PageText } from './en.js';

export const fr: PageText = {
  product: 'Connexion par portefeuille',
  help: 'Besoin d’aide\u00A0?',
  cancel: 'Annuler et revenir',
  tryAgain: 'Réessayer',
  backTo: (app) => `Revenir à ${app}`,
  reference: 'Référence pour l’assistance\u00A0:',
  details: 'Détails techniques (en anglais)',
  waiting: {
    title: (app) => `Connectez-vous à ${app}`,
    lead: 'Utilisez votre portefeuille numérique pour prouver que vous pouvez agir au nom de votre entreprise.',
    pickWallet: 'Quel portefeuille utilisez-vous\u00A0?',
    open: 'Ouvrir mon portefeuille',
    notOpened:
      'Rien ne s’est ouvert\u00A0? Cet appareil n’a peut-être pas de portefeuille. Installez-en un ou choisissez une autre méthode.',
    openNamed: (wallet) => `Continuer avec ${wallet}`,
    useBrowser: 'Choisir via le navigateur',
    browserFailed: 'Le navigateur n’a reçu aucune attestation. Réessayez ou choisissez une autre méthode.',
    or: 'ou',
    scan: 'Scannez avec votre portefeuille mobile',
    qrLabel: 'Code QR à scanner avec votre portefeuille',
    timeLeft: 'Temps restant',
    soon: 'Il reste moins d’une minute. Vous pourrez ensuite obtenir un nouveau code.',
    offline: 'La connexion réseau est interrompue. Nous réessayons.',
    confirmed: 'Déjà confirmé dans votre portefeuille\u00A0?',
    continue: 'Continuer',
    caution:
      'Ne scannez que si vous avez vous-même lancé cette connexion. Ne scannez jamais un code qu’on vous a envoyé\u00A0: l’expéditeur se connecterait en votre nom.',
  },
  wallets: {
    oid4vp: 'Portefeuille standard',
    haip: 'Portefeuille européen (EUDI)',
    draft: 'Ancien portefeuille',
    dome: 'Portefeuille DOME',
  },
  asks: {
    needs: 'Ce qu’il vous faut',
    credential: 'L’attestation de votre entreprise (LEARCredential)',
    credentialOfType: (types) => `L’attestation de votre entreprise (${types})`,
    employee: 'pour un salarié',
    machine: 'pour une machine',
    or: 'ou',
    power: 'Le pouvoir',
    inDomain: (domain) => `dans ${domain}`,
    participant: 'Une entreprise inscrite comme participante',
    learns: 'Ce que vous partagerez',
    company: 'Votre entreprise et vos pouvoirs',
    shares: {
      name: 'Votre nom',
      email: 'Votre adresse e-mail',
      credential: 'Toutes les autres données de l’attestation',
      receipt: 'Votre attestation complète, dans un justificatif que l’application peut conserver',
    },
  },
  approval: {
    title: (app) => `Approbation pour ${app}`,
    lead: 'Lisez d’abord ceci. En confirmant dans votre portefeuille, vous l’approuvez au nom de votre entreprise.',
    documents: 'Documents',
    caution:
      'Ne scannez que si vous avez lancé cette approbation vous-même. Ne scannez jamais un code reçu d’un tiers\u00A0: vous pourriez approuver autre chose.',
    expired: (app) =>
      `Pour votre sécurité, un code n’est valable que peu de temps. Obtenez-en un nouveau pour approuver ceci dans ${app}.`,
    refused: (app) => `Rien n’a été approuvé pour ${app}`,
    share:
      'Pour approuver, réessayez et confirmez dans votre portefeuille. Si vous n’avez pas encore d’attestation, demandez-la à votre entreprise.',
  },
  expired: {
    title: 'Ce code a expiré',
    body: (app) =>
      `Pour votre sécurité, un code n’est valable que peu de temps. Demandez-en un nouveau pour vous connecter à ${app}.`,
    renew: 'Obtenir un nouveau code',
  },
  returning: {
    title: 'Terminez dans votre portefeuille',
    body: (app) =>
      `Votre attestation a été acceptée. Votre portefeuille vous redirige vers ${app}, peut-être dans un nouvel onglet.`,
    stuck: 'Si rien ne se passe ou si le portefeuille ouvre un autre navigateur, réessayez.',
  },
  refused: {
    title: (app) => `Nous n’avons pas pu vous connecter à ${app}`,
    declinedTitle: 'Rien n’a été partagé',
    next: 'Que faire maintenant',
  },
  reasons: {
    malformed:
      'Les données envoyées par votre portefeuille sont incomplètes ou endommagées, et nous n’avons pas pu les lire.',
    too_large: 'Votre attestation dépasse la taille acceptée par ce service.',
    unsupported: 'Ce service n’accepte pas ce type d’attestation ou de signature.',
    signature_invalid:
      'Une signature numérique ne correspond pas. L’attestation a peut-être été modifiée après sa signature.',
    certificate_untrusted: 'Votre attestation a été signée avec un certificat que ce service ne reconnaît pas.',
    certificate_expired: 'Un certificat sur lequel repose votre attestation a expiré ou n’est pas encore valable.',
    certificate_revoked: 'Un certificat sur lequel repose votre attestation a été révoqué.',
    revocation_unavailable:
      'Nous ne pouvons pas vérifier pour le moment si le certificat de votre attestation est toujours valable.',
    certificate_not_qualified:
      'Votre attestation n’a pas été signée avec un certificat qualifié de signature ou de cachet.',
    issuer_mismatch: 'Votre attestation désigne un émetteur, mais a été signée par un autre.',
    credential_not_yet_valid: 'Votre attestation n’est pas encore valable.',
    credential_expired: 'Votre attestation a expiré.',
    holder_mismatch: 'Cette attestation a été délivrée à une autre personne ou à un autre portefeuille.',
    signer_not_authorized:
      'Le signataire de votre attestation n’est pas habilité à accorder des pouvoirs au nom de votre entreprise.',
    attestation_invalid:
      'Un tiers se porte garant de votre attestation, mais nous n’avons pas pu confirmer sa déclaration.',
    delegation_too_deep: 'Vos pouvoirs ont été délégués par trop de personnes successives.',
    delegation_invalid: 'Nous n’avons pas pu confirmer l’autorité de la personne qui vous a délégué ces pouvoirs.',
    power_exceeds_source: 'Votre attestation accorde un pouvoir que la personne qui vous l’a délégué ne détient pas.',
    credential_revoked: 'Votre attestation a été révoquée.',
    credential_suspended: 'Votre attestation est temporairement suspendue.',
    status_unavailable:
      'Nous ne pouvons pas vérifier pour le moment auprès de l’émetteur si votre attestation est toujours valable.',
    organization_not_participant: 'Votre entreprise n’est pas inscrite comme participante.',
    nonce_mismatch: 'Votre portefeuille a répondu à une demande antérieure ou à celle d’une autre connexion.',
    audience_mismatch: 'La réponse de votre portefeuille était destinée à un autre service.',
    insufficient_power: 'Votre attestation est valable, mais ne couvre pas ce qu’exige cette application.',
    wallet_declined:
      'La demande a été refusée dans votre portefeuille, ou celui-ci ne contient aucune attestation adaptée.',
    organization_share_full: 'Votre organisation a trop de sessions ouvertes ici pour le moment.',
    other_browser:
      'Votre portefeuille a poursuivi dans un autre navigateur. Pour votre sécurité, sa réponse n’est plus valable.',
    wallet_clock: 'La date ou l’heure de l’appareil qui contient votre portefeuille semble incorrecte.',
    wallet_error: 'Votre portefeuille n’a pas pu traiter la demande.',
  },
  steps: {
    reissue: 'Demandez une nouvelle attestation à son émetteur, ajoutez-la à votre portefeuille, puis réessayez.',
    otherCredential:
      'Réessayez en choisissant la LEARCredential de votre entreprise. Si c’était le cas, transmettez les détails techniques ci-dessous à son émetteur.',
    trustedCertificate:
      'Demandez à votre entreprise une attestation signée avec un certificat qualifié eIDAS. Si c’est déjà le cas, contactez l’assistance avec la référence ci-dessous.',
    newCertificate: 'Demandez à l’émetteur de votre attestation de la délivrer à nouveau avec un certificat valable.',
    later:
      'Réessayez dans quelques minutes. Si le problème persiste, contactez l’assistance avec la référence ci-dessous.',
    waitForStart:
      'Consultez sa date de début dans votre portefeuille et revenez à cette date, ou demandez une attestation valable dès aujourd’hui.',
    ownCredential:
      'Réessayez avec votre propre attestation. Si vous avez changé de téléphone ou de portefeuille, demandez-en une nouvelle à votre entreprise.',
    representative:
      'Demandez à un représentant légal de votre entreprise de vous délivrer directement une attestation.',
    askCompany:
      'Si vous devez conserver votre accès, adressez-vous à la personne qui gère les attestations dans votre entreprise.',
    onboard:
      'Terminez d’abord l’inscription de votre entreprise. Si elle est déjà faite, contactez l’assistance avec la référence ci-dessous.',
    freshRequest: 'Fermez toute demande ouverte dans votre portefeuille, puis réessayez avec un nouveau code.',
    morePower:
      'Réessayez avec une autre attestation, ou demandez-en une à votre entreprise qui couvre la liste ci-dessus.',
    share:
      'Pour vous connecter, réessayez et confirmez dans votre portefeuille. Si vous n’avez pas encore d’attestation, demandez-la à votre entreprise.',
    sameBrowser:
      'Ouvrez l’application dans le navigateur que votre portefeuille a ouvert, et connectez-vous depuis celui-ci.',
    setClock: 'Activez le réglage automatique de la date et de l’heure sur cet appareil, puis réessayez.',
    updateWallet:
      'Mettez votre portefeuille à jour, puis réessayez. Si le problème persiste, contactez l’assistance avec la référence ci-dessous.',
  },
  problems: {
    unknown_client: {
      title: 'Cette application est inconnue',
      body: 'L’application dont vous venez n’est pas enregistrée auprès de ce service de connexion. Veuillez prévenir son assistance.',
    },
    unregistered_redirect: {
      title: 'Nous avons bloqué cette demande',
      body: 'Elle menait à une adresse que l’application n’a pas enregistrée. Ouvrez vous-même l’application et recommencez.',
    },
    bad_request: {
      title: 'Cette demande n’est pas valide',
      body: 'Le lien est incomplet ou endommagé. Revenez à l’application et recommencez.',
    },
    app_fault: {
      title: 'L’application a envoyé une demande que nous ne pouvons pas accepter',
      body: 'Vous n’y êtes pour rien. Revenez à l’application et réessayez. Si cela se reproduit, communiquez la référence ci-dessous à son assistance.',
    },
    login_gone: {
      title: 'Cette demande de connexion est terminée',
      body: 'Si vous l’avez achevée dans un autre onglet, vous pouvez fermer celui-ci. Sinon, revenez à l’application et recommencez.',
    },
    other_browser: {
      title: 'Cette connexion a commencé dans un autre navigateur',
      body: 'Pour votre sécurité, elle ne peut être terminée que dans celui-là. Retournez-y, ou ouvrez l’application ici, en autorisant les cookies, et recommencez.',
    },
    other_host: {
      title: 'L’application utilise une autre adresse pour ce service',
      body: 'La connexion ne peut pas continuer, et votre navigateur n’est pas en cause. Transmettez les détails techniques ci-dessous à l’assistance de l’application.',
    },
    unavailable: {
      title: 'La connexion est momentanément indisponible',
      body: 'Le problème vient de chez nous. Patientez un instant, puis actualisez cette page.',
    },
    rate_limited: {
      title: 'Trop de tentatives',
      body: 'Nous avons reçu trop de demandes depuis votre réseau. Patientez une minute, puis actualisez cette page.',
    },
    not_found: {
      title: 'Page introuvable',
      body: 'Il n’y a rien à cette adresse. Pour vous connecter, partez de l’application que vous souhaitez utiliser.',
    },
  },
  site: {
    logIn: (app) => `Se connecter à ${app}`,
    open: (app) => `Ouvrir ${app}`,
    otherMandate: 'Utiliser un autre mandat',
    loginNeeded: {
      title: 'Aucune session n’est ouverte',
      body: 'Connectez-vous avec votre portefeuille pour continuer. Si vous venez d’envoyer un formulaire, il n’a pas été enregistré.',
    },
    crossOrigin: {
      title: 'Nous avons bloqué cette demande',
      body: 'Elle venait d’un autre site et aurait pu modifier quelque chose en votre nom. Rien n’a été modifié.',
    },
    refused: {
      title: (app) => `Vous ne pouvez pas ouvrir cette page de ${app}`,
      closed:
        'Cette adresse est fermée à tous. Si elle devrait être ouverte, contactez l’assistance avec la référence ci-dessous.',
      body: 'Votre mandat ne donne pas accès à cette adresse. S’il le devrait, contactez l’assistance avec la référence ci-dessous.',
    },
  },
  logout: {
    title: 'Se déconnecter\u00A0?',
    titleFor: (app) => `Se déconnecter de ${app}\u00A0?`,
    body: 'Votre portefeuille sera nécessaire pour vous reconnecter. Pour garder votre session, fermez cette page.',
    confirm: 'Se déconnecter',
    notRedirected:
      'Le retour automatique n’a pas eu lieu, car l’application a indiqué une adresse qu’elle n’a pas enregistrée. Vous pouvez fermer cette page.',
    doneTitle: 'Votre session est fermée',
    doneBody: 'Vous pouvez fermer cette page.',
  },
};
