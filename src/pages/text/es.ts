import type { PageText } from './en.js';

export const es: PageText = {
  product: 'Acceso con cartera digital',
  help: '¿Necesita ayuda?',
  cancel: 'Cancelar y volver',
  tryAgain: 'Volver a intentarlo',
  backTo: (app) => `Volver a ${app}`,
  reference: 'Referencia para soporte:',
  details: 'Detalles técnicos (en inglés)',
  waiting: {
    title: (app) => `Inicie sesión en ${app}`,
    lead: 'Use su cartera digital para acreditar que puede actuar en nombre de su empresa.',
    pickWallet: '¿Qué cartera utiliza?',
    open: 'Abrir mi cartera',
    notOpened:
      '¿No se ha abierto nada? Puede que este dispositivo no tenga una cartera. Instale una o elija otra opción.',
    openNamed: (wallet) => `Continuar con ${wallet}`,
    useBrowser: 'Buscar mi cartera con el navegador',
    browserFailed: 'El navegador no ha recibido ninguna credencial. Vuelva a intentarlo o elija otra opción.',
    or: 'o',
    scan: 'Escanee con la cartera de su móvil',
    qrLabel: 'Código QR para escanear con su cartera',
    timeLeft: 'Tiempo restante',
    soon: 'Queda menos de un minuto. Después podrá obtener un código nuevo.',
    offline: 'Se ha perdido la conexión. Seguimos intentándolo.',
    confirmed: '¿Ya ha confirmado en su cartera?',
    continue: 'Continuar',
    caution:
      'Escanee solo si ha iniciado usted este acceso. Nunca escanee un código que le hayan enviado: otra persona entraría en su nombre.',
  },
  wallets: {
    oid4vp: 'Cartera estándar',
    haip: 'Cartera europea (EUDI)',
    draft: 'Cartera antigua',
    dome: 'Cartera DOME',
  },
  asks: {
    needs: 'Qué necesita',
    credential: 'La credencial de su empresa (LEARCredential)',
    credentialOfType: (types) => `La credencial de su empresa (${types})`,
    employee: 'de empleado',
    machine: 'de máquina',
    or: 'o',
    power: 'El poder',
    inDomain: (domain) => `en ${domain}`,
    participant: 'Una empresa registrada como participante',
    learns: 'Qué va a compartir',
    company: 'Su empresa y sus poderes',
    shares: {
      name: 'Su nombre',
      email: 'Su correo electrónico',
      credential: 'El resto de los datos de la credencial',
      receipt: 'Su credencial completa, en un justificante que la aplicación puede conservar',
    },
  },
  approval: {
    title: (app) => `Aprobación para ${app}`,
    lead: 'Lea esto primero. Al confirmar en su cartera, lo aprueba en nombre de su empresa.',
    documents: 'Documentos',
    caution:
      'Escanee solo si ha iniciado usted esta aprobación. Nunca escanee un código que le hayan enviado: podría aprobar otra cosa.',
    expired: (app) =>
      `Por su seguridad, un código solo vale durante poco tiempo. Obtenga uno nuevo para aprobar esto en ${app}.`,
    refused: (app) => `No se ha aprobado nada para ${app}`,
    share:
      'Para aprobar, inténtelo de nuevo y confirme en su cartera. Si aún no tiene credencial, pídala a su empresa.',
  },
  expired: {
    title: 'El código ha caducado',
    body: (app) => `Por su seguridad, cada código dura poco tiempo. Obtenga uno nuevo para iniciar sesión en ${app}.`,
    renew: 'Obtener un código nuevo',
  },
  returning: {
    title: 'Termine en su cartera',
    body: (app) => `Su credencial ha sido aceptada. Ahora su cartera le llevará a ${app}, quizá en otra pestaña.`,
    stuck: 'Si no ocurre nada o la cartera abre otro navegador, vuelva a intentarlo.',
  },
  refused: {
    title: (app) => `No hemos podido iniciar su sesión en ${app}`,
    declinedTitle: 'No se ha compartido nada',
    next: 'Qué puede hacer',
  },
  reasons: {
    malformed: 'Lo que ha enviado su cartera está incompleto o dañado y no hemos podido leerlo.',
    too_large: 'Su credencial supera el tamaño que admite este servicio.',
    unsupported: 'Este servicio no admite este tipo de credencial o de firma.',
    signature_invalid: 'Una firma digital no coincide. Puede que la credencial se haya modificado después de firmarse.',
    certificate_untrusted: 'Su credencial se firmó con un certificado en el que este servicio no confía.',
    certificate_expired: 'Un certificado que respalda su credencial ha caducado o aún no es válido.',
    certificate_revoked: 'Se ha revocado un certificado que respalda su credencial.',
    revocation_unavailable:
      'En este momento no podemos comprobar si el certificado que respalda su credencial sigue vigente.',
    certificate_not_qualified: 'Su credencial no se firmó con un certificado cualificado de firma o de sello.',
    issuer_mismatch: 'Su credencial indica un emisor, pero la ha firmado otro.',
    credential_not_yet_valid: 'Su credencial todavía no es válida.',
    credential_expired: 'Su credencial ha caducado.',
    holder_mismatch: 'Esta credencial se emitió para otra persona o para otra cartera.',
    signer_not_authorized: 'Quien firmó su credencial no está facultado para otorgar poderes en nombre de su empresa.',
    attestation_invalid: 'Un tercero avala su credencial, pero no hemos podido confirmar su declaración.',
    delegation_too_deep: 'Sus poderes se han delegado a través de demasiadas personas.',
    delegation_invalid: 'No hemos podido confirmar la autoridad de quien le delegó estos poderes.',
    power_exceeds_source: 'Su credencial otorga un poder que no tiene la persona que se lo delegó.',
    credential_revoked: 'Su credencial ha sido revocada.',
    credential_suspended: 'Su credencial está suspendida temporalmente.',
    status_unavailable: 'En este momento no podemos comprobar con el emisor si su credencial sigue vigente.',
    organization_not_participant: 'Su empresa no está registrada como participante.',
    nonce_mismatch: 'Su cartera ha respondido a una solicitud anterior o de otro inicio de sesión.',
    audience_mismatch: 'La respuesta de su cartera iba dirigida a otro servicio.',
    insufficient_power: 'Su credencial es válida, pero no cubre lo que exige esta aplicación.',
    wallet_declined: 'La solicitud se ha rechazado en su cartera, o esta no contiene ninguna credencial adecuada.',
    organization_share_full: 'Su organización tiene ahora demasiadas sesiones abiertas en este servicio.',
    other_browser:
      'Su cartera ha continuado en otro navegador, así que, por su seguridad, su respuesta ya no es válida.',
    wallet_clock: 'La fecha o la hora del dispositivo donde está su cartera parece incorrecta.',
    wallet_error: 'Su cartera no ha podido procesar la solicitud.',
  },
  steps: {
    reissue: 'Pida una credencial nueva a quien se la emitió, añádala a su cartera y vuelva a intentarlo.',
    otherCredential:
      'Vuelva a intentarlo y elija la LEARCredential de su empresa. Si ya lo hizo, facilite al emisor los detalles técnicos de abajo.',
    trustedCertificate:
      'Pida a su empresa una credencial firmada con un certificado cualificado eIDAS. Si la suya ya lo está, contacte con soporte e indique la referencia de abajo.',
    newCertificate: 'Pida a quien emitió su credencial que la emita de nuevo con un certificado vigente.',
    later:
      'Vuelva a intentarlo en unos minutos. Si el problema continúa, contacte con soporte e indique la referencia de abajo.',
    waitForStart:
      'Consulte la fecha de inicio en su cartera y vuelva entonces, o pida una credencial que sea válida hoy.',
    ownCredential:
      'Vuelva a intentarlo con su propia credencial. Si ha cambiado de móvil o de cartera, pida una nueva a su empresa.',
    representative: 'Pida a un representante legal de su empresa que le emita una credencial directamente.',
    askCompany: 'Si debería seguir teniendo acceso, consulte a quien gestiona las credenciales en su empresa.',
    onboard:
      'Complete primero el alta de su empresa. Si ya está hecha, contacte con soporte e indique la referencia de abajo.',
    freshRequest: 'Cierre las solicitudes abiertas en su cartera y vuelva a intentarlo con un código nuevo.',
    morePower: 'Vuelva a intentarlo con otra credencial o pida a su empresa una que cubra lo indicado arriba.',
    share:
      'Para iniciar sesión, vuelva a intentarlo y confirme en su cartera. Si aún no tiene credencial, pídala a su empresa.',
    sameBrowser: 'Abra la aplicación en el navegador que abrió su cartera e inicie sesión allí.',
    setClock: 'Active la fecha y la hora automáticas en ese dispositivo y vuelva a intentarlo.',
    updateWallet:
      'Actualice su cartera y vuelva a intentarlo. Si el problema continúa, contacte con soporte e indique la referencia de abajo.',
  },
  problems: {
    unknown_client: {
      title: 'No reconocemos esta aplicación',
      body: 'La aplicación de la que viene no está registrada en este servicio de acceso. Avise a su equipo de soporte.',
    },
    unregistered_redirect: {
      title: 'Hemos detenido esta solicitud',
      body: 'Le habría llevado a una dirección que la aplicación no ha registrado. Abra la aplicación directamente y empiece desde allí.',
    },
    bad_request: {
      title: 'Esta solicitud no es válida',
      body: 'El enlace está incompleto o dañado. Vuelva a la aplicación y empiece de nuevo.',
    },
    app_fault: {
      title: 'La aplicación ha enviado una solicitud que no podemos aceptar',
      body: 'Usted no ha hecho nada mal. Vuelva a la aplicación e inténtelo de nuevo. Si se repite, facilite a su soporte la referencia que aparece abajo.',
    },
    login_gone: {
      title: 'Este inicio de sesión ha finalizado',
      body: 'Si lo completó en otra pestaña, puede cerrar esta. Si no, vuelva a la aplicación y empiece de nuevo.',
    },
    other_browser: {
      title: 'Este acceso se inició en otro navegador',
      body: 'Por su seguridad, solo puede completarse allí. Vuelva a ese navegador, o abra la aplicación en este, con las cookies permitidas, y empiece de nuevo.',
    },
    other_host: {
      title: 'La aplicación usa otra dirección para este servicio',
      body: 'No se puede continuar con el acceso, y la causa no es su navegador. Facilite al soporte de la aplicación los detalles técnicos que aparecen abajo.',
    },
    unavailable: {
      title: 'El acceso no está disponible ahora',
      body: 'El problema es nuestro. Espere un momento y vuelva a cargar esta página.',
    },
    rate_limited: {
      title: 'Demasiados intentos',
      body: 'Hemos recibido demasiadas solicitudes desde su red. Espere un minuto y vuelva a cargar esta página.',
    },
    not_found: {
      title: 'Página no encontrada',
      body: 'No hay nada en esta dirección. Para iniciar sesión, empiece desde la aplicación que quiere usar.',
    },
  },
  site: {
    logIn: (app) => `Iniciar sesión en ${app}`,
    open: (app) => `Abrir ${app}`,
    otherMandate: 'Usar otro mandato',
    loginNeeded: {
      title: 'No ha iniciado sesión',
      body: 'Inicie sesión con su cartera para continuar. Si acaba de enviar un formulario, no se ha guardado.',
    },
    crossOrigin: {
      title: 'Hemos detenido esta solicitud',
      body: 'Venía de otro sitio y podría haber cambiado algo en su nombre. No se ha cambiado nada.',
    },
    refused: {
      title: (app) => `No puede abrir esta página de ${app}`,
      closed:
        'Esta dirección está cerrada para todos. Si debería estar abierta, contacte con soporte e indique la referencia de abajo.',
      body: 'Su mandato no da acceso a esta dirección. Si debería darlo, contacte con soporte e indique la referencia de abajo.',
    },
  },
  logout: {
    title: '¿Cerrar la sesión?',
    titleFor: (app) => `¿Cerrar la sesión en ${app}?`,
    body: 'Necesitará su cartera para volver a entrar. Para mantener la sesión, cierre esta página.',
    confirm: 'Cerrar sesión',
    notRedirected:
      'No le hemos devuelto a la aplicación porque indicó una dirección que no tiene registrada. Ya puede cerrar esta página.',
    doneTitle: 'Ha cerrado la sesión',
    doneBody: 'Ya puede cerrar esta página.',
  },
};
