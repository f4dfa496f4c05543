import type { Texts } from './texts.js';

/** Translated from en.ts by a language model. */
export const es: Texts = {
  common: {
    tryAgain: 'Reintentar',
    reload: 'Recargar',
    newTicket: 'Obtener un nuevo ticket',
    notAllowed: {
      heading: 'No tiene acceso a esta aplicación',
      advice:
        'Su cuenta no está autorizada para usarla. Si debería estarlo, consulte a los responsables de la aplicación.',
    },
    cookies: {
      heading: 'Esta aplicación necesita cookies',
      advice:
        'Su navegador no guardó la cookie que contiene su ticket. Permita las cookies de este sitio y vuelva a intentarlo.',
      adviceInFrame: 'O abra la aplicación en su propia pestaña.',
      httpsOnly: 'Su cookie solo funciona con HTTPS.',
    },
  },
  maintenance: {
    starts: 'El {date} empieza un mantenimiento que finalizará todas las sesiones.',
    underWay: 'La aplicación está cerrada por mantenimiento.',
    ends: 'Se prevé que la aplicación vuelva el {date}.',
  },
  wait: {
    estimate: 'Espera estimada: {wait}',
    underMinute: 'menos de un minuto',
    minute: 'alrededor de un minuto',
    minutes: 'unos {count} minutos',
    hours: 'unas {count} horas',
  },
  room: {
    checking: {
      heading: 'Un momento',
      advice: 'Buscando un ticket libre.',
    },
    entering: {
      heading: 'Es su turno',
      advice: 'La aplicación se está abriendo.',
    },
    robot: {
      heading: 'Le damos la bienvenida',
      advice: 'Cada visitante recibe su propia sesión.',
      action: 'Abrir la aplicación',
    },
    hasSession: {
      heading: 'Ya tiene una sesión',
      advice: 'Abra esta dirección en ella o inicie otra.',
      action: 'Iniciar otra sesión',
    },
    tabTitle: 'N.º {position} en la cola',
    next: 'El próximo turno es suyo',
    waiting: {
      heading: 'Está en la cola',
      advice: 'Mantenga esta pestaña abierta. La aplicación se abrirá sola cuando sea su turno.',
    },
    podStarting: 'Se está iniciando otra instancia de la aplicación.',
    placeRanOut: 'Su puesto caducó mientras esta página estaba en reposo o sin conexión.',
    queuePaused: 'La cola está en pausa',
    queueHeldUp: 'La cola está detenida',
    delays: {
      Paused: 'Esta aplicación está en pausa y por ahora no admite a nadie más. Usted conserva su puesto.',
      AppUnavailable: 'La aplicación no puede iniciarse en este momento. Usted conserva su puesto.',
      ClusterUnavailable: 'El clúster no puede emitir tickets en este momento. Usted conserva su puesto.',
    },
    reconnecting: {
      heading: 'Reconectando',
      advice: 'Mantenga esta pestaña abierta. Su puesto se conserva durante una interrupción breve.',
    },
    signInAgain: {
      heading: 'Vuelva a iniciar sesión',
      advice: 'Su inicio de sesión ha caducado. Recargue la página para renovarlo.',
    },
    retries: 'Mantenga esta pestaña abierta: lo reintentará automáticamente.',
    paused: {
      heading: 'La aplicación está en pausa',
      advice: 'Por ahora no admite a nadie.',
    },
    full: {
      heading: 'La cola está llena',
      advice: 'Hay demasiadas personas esperando.',
    },
    limit: {
      heading: 'Demasiadas sesiones a la vez',
      advice:
        'Usted u otras personas de su red han alcanzado el límite de esta aplicación. Cierre una sesión que ya no necesite.',
    },
    unavailable: 'La aplicación no está disponible ahora',
    gone: {
      heading: 'La aplicación ya no está en esta dirección',
      advice: 'Se ha trasladado o se ha retirado. Recargue la página para buscarla.',
    },
    needsHostName: {
      heading: 'Esta dirección no funciona',
      advice: 'Abra la aplicación por su nombre de host, no por una dirección IP.',
    },
  },
  retry: {
    retrying: 'Esta página sigue intentándolo y abrirá la aplicación en cuanto responda.',
    releaseFailed: 'No se ha podido finalizar su sesión. Vuelva a intentarlo en un momento.',
  },
  page: {
    help: 'Obtener ayuda',
    position: 'Su posición',
    needsScript: 'Esta página necesita JavaScript para conseguirle un ticket. Actívelo y recargue la página.',
    backToSession: 'Volver a su sesión',
    backToApp: 'Volver a la aplicación',
    toDirectory: 'Ver todas las aplicaciones',
    signedIn: { heading: 'Se ha identificado', advice: 'Cierre esta pestaña y vuelva a la aplicación.' },
    notFound: {
      heading: 'No hay nada en esta dirección',
      advice: 'Puede que esté mal escrita, o que la aplicación se haya trasladado o retirado.',
    },
    noTicket: {
      heading: 'No tiene ticket para esta sesión',
      advice: 'Ha terminado o pertenece a otro navegador. Puede iniciar una propia.',
    },
    crossSiteForm: {
      heading: 'Un formulario de otro sitio no puede llegar a su sesión',
      advice:
        'Los navegadores omiten la cookie del ticket cuando otro sitio envía un formulario, como hacen algunos inicios de sesión (SameSite=Lax). Los responsables de la aplicación pueden permitirlo con el ajuste routing.embeddable.',
    },
    unreachable: {
      heading: 'La aplicación no responde',
      advice:
        'Puede que se esté iniciando, esté ocupada o haya fallado. Aún tiene su ticket: vuelva a intentarlo en un momento, o devuélvalo y empiece de nuevo.',
    },
    unchecked: {
      heading: 'Ahora no se puede comprobar su ticket',
      advice: 'Esto no pone fin a su sesión. Vuelva a intentarlo en unos segundos.',
    },
    signIn: {
      heading: 'Inicie sesión',
      advice:
        'Esta aplicación es para usuarios identificados. Inicie sesión y recargue la página. Si ya lo ha hecho, avise a los responsables de la aplicación.',
    },
  },
  ended: {
    reference: 'Referencia: {reference}',
    heading: 'Su sesión ha terminado',
    why: {
      released: 'Salió de la aplicación y su ticket se devolvió.',
      idle: 'La aplicación estuvo un tiempo cerrada o sin conexión, así que su ticket se devolvió.',
      unused: 'La aplicación no se abrió a tiempo, así que su ticket se devolvió.',
      inactive: 'No usó la aplicación durante un tiempo, así que su ticket se devolvió.',
      lifetime: 'Alcanzó el límite de tiempo de una sesión de esta aplicación.',
      'turn-over': 'Su turno se acabó y había otras personas esperando.',
      revoked: 'Un administrador la finalizó.',
      'pod-lost': 'La aplicación falló o fue detenida.',
      maintenance: 'La aplicación se cerró por mantenimiento.',
      'pool-deleted': 'La aplicación se ha retirado.',
    },
    startAgain: 'Puede iniciar una nueva sesión.',
    startAgainLater: 'Cuando vuelva, podrá iniciar una nueva sesión.',
  },
  directory: {
    heading: 'Elija una aplicación',
    oneFree: '1 plaza libre',
    free: '{count} plazas libres',
    onDemand: 'Se inicia al abrirla',
    noneFree: 'Ahora no hay plazas libres',
    waiting: '{count} en espera',
    paused: 'En pausa',
    unavailable: 'No disponible ahora',
    windowNow: 'Ahora: {name}',
    windowNext: 'Próximamente: {name}',
    slotsReady: '{ready} de {wanted} plazas listas',
    empty: 'Aquí no hay ninguna aplicación que pueda abrir.',
  },
  script: {
    label: 'Aviso de la sesión',
    dismiss: 'Cerrar',
    reconnecting: 'Se perdió la conexión. Reconectando…',
    reconnected: 'Conexión restablecida.',
    lost: 'No se pudo restablecer la conexión de la aplicación. Recargue la página para continuar.',
    signedOut:
      'Su inicio de sesión ha caducado. Identifíquese ahora en otra pestaña y su sesión continuará aquí.',
    signIn: 'Volver a iniciar sesión',
    stillHere: 'Sigo aquí',
    endsIn: {
      lifetime: 'Su sesión alcanzará su límite de tiempo en {time}. Guarde su trabajo.',
      inactive: 'Su sesión terminará en {time} si no usa la aplicación.',
      'turn-over': 'Hay otras personas esperando, así que su turno terminará en {time}. Guarde su trabajo.',
      maintenance: 'Su sesión terminará en {time} por mantenimiento. Guarde su trabajo.',
    },
    calledOff: 'Su sesión continúa.',
  },
};
