import type { Texts } from './texts.js';

/** Translated from en.ts by a language model. */
export const de: Texts = {
  common: {
    tryAgain: 'Erneut versuchen',
    reload: 'Neu laden',
    newTicket: 'Neues Ticket holen',
    notAllowed: {
      heading: 'Sie haben keinen Zugang zu dieser App',
      advice:
        'Ihr Konto ist dafür nicht freigeschaltet. Falls es das sein sollte, wenden Sie sich an die Betreiber der App.',
    },
    cookies: {
      heading: 'Diese App braucht Cookies',
      advice:
        'Ihr Browser hat das Cookie mit Ihrem Ticket nicht gespeichert. Erlauben Sie Cookies für diese Website und versuchen Sie es erneut.',
      adviceInFrame: 'Oder öffnen Sie die App in einem eigenen Tab.',
      httpsOnly: 'Das Cookie funktioniert nur über HTTPS.',
    },
  },
  maintenance: {
    starts: 'Am {date} beginnt eine Wartung, die alle Sitzungen beendet.',
    underWay: 'Die App ist wegen Wartung geschlossen.',
    ends: 'Voraussichtlich ist die App am {date} wieder da.',
  },
  wait: {
    estimate: 'Geschätzte Wartezeit: {wait}',
    underMinute: 'weniger als eine Minute',
    minute: 'etwa eine Minute',
    minutes: 'etwa {count} Minuten',
    hours: 'etwa {count} Stunden',
  },
  room: {
    checking: {
      heading: 'Einen Moment',
      advice: 'Ein freies Ticket wird gesucht.',
    },
    entering: {
      heading: 'Sie sind dran',
      advice: 'Die App wird geöffnet.',
    },
    robot: {
      heading: 'Willkommen',
      advice: 'Jede Person bekommt eine eigene Sitzung.',
      action: 'App öffnen',
    },
    hasSession: {
      heading: 'Sie haben bereits eine Sitzung',
      advice: 'Öffnen Sie diese Adresse darin, oder starten Sie eine weitere.',
      action: 'Weitere Sitzung starten',
    },
    tabTitle: 'Platz {position} in der Warteschlange',
    next: 'Sie sind als Nächstes dran',
    waiting: {
      heading: 'Sie sind in der Warteschlange',
      advice: 'Lassen Sie diesen Tab geöffnet. Die App öffnet sich von selbst, sobald Sie dran sind.',
    },
    podStarting: 'Eine weitere Instanz der App wird gestartet.',
    placeRanOut: 'Ihr Platz ist verfallen, während diese Seite im Ruhezustand oder offline war.',
    queuePaused: 'Die Warteschlange ist angehalten',
    queueHeldUp: 'Die Warteschlange stockt',
    delays: {
      Paused: 'Diese App pausiert und lässt vorerst niemanden neu herein. Sie behalten Ihren Platz.',
      AppUnavailable: 'Die App kann gerade nicht starten. Sie behalten Ihren Platz.',
      ClusterUnavailable: 'Der Cluster kann gerade keine Tickets ausgeben. Sie behalten Ihren Platz.',
    },
    reconnecting: {
      heading: 'Verbindung wird neu aufgebaut',
      advice: 'Lassen Sie diesen Tab geöffnet. Bei einer kurzen Unterbrechung bleibt Ihr Platz erhalten.',
    },
    signInAgain: {
      heading: 'Bitte melden Sie sich erneut an',
      advice: 'Ihre Anmeldung ist abgelaufen. Laden Sie die Seite neu, um sie zu erneuern.',
    },
    retries: 'Lassen Sie diesen Tab geöffnet: Er versucht es von selbst erneut.',
    paused: {
      heading: 'Die App pausiert',
      advice: 'Sie lässt vorerst niemanden herein.',
    },
    full: {
      heading: 'Die Warteschlange ist voll',
      advice: 'Es warten zu viele Personen.',
    },
    limit: {
      heading: 'Zu viele Sitzungen gleichzeitig',
      advice:
        'Sie oder andere in Ihrem Netzwerk haben das Limit dieser App erreicht. Schließen Sie eine Sitzung, die Sie nicht mehr brauchen.',
    },
    unavailable: 'Die App ist gerade nicht verfügbar',
    gone: {
      heading: 'Die App ist nicht mehr unter dieser Adresse',
      advice: 'Sie ist umgezogen oder wurde abgeschaltet. Laden Sie die Seite neu, um sie zu suchen.',
    },
    needsHostName: {
      heading: 'Diese Adresse funktioniert nicht',
      advice: 'Öffnen Sie die App über ihren Hostnamen, nicht über eine IP-Adresse.',
    },
  },
  retry: {
    retrying: 'Diese Seite versucht es weiter und öffnet die App, sobald sie antwortet.',
    releaseFailed: 'Ihre Sitzung ließ sich gerade nicht beenden. Versuchen Sie es gleich noch einmal.',
  },
  page: {
    help: 'Hilfe',
    position: 'Ihre Position',
    needsScript:
      'Diese Seite braucht JavaScript, um Ihnen ein Ticket zu holen. Schalten Sie es ein und laden Sie die Seite neu.',
    backToSession: 'Zurück zu Ihrer Sitzung',
    backToApp: 'Zurück zur App',
    toDirectory: 'Alle Apps ansehen',
    signedIn: {
      heading: 'Sie sind angemeldet',
      advice: 'Schließen Sie diesen Tab, und kehren Sie zur App zurück.',
    },
    notFound: {
      heading: 'Unter dieser Adresse gibt es nichts',
      advice: 'Vielleicht ist sie vertippt, oder die App ist umgezogen oder wurde abgeschaltet.',
    },
    noTicket: {
      heading: 'Sie haben kein Ticket für diese Sitzung',
      advice: 'Sie ist beendet oder gehört zu einem anderen Browser. Sie können eine eigene starten.',
    },
    crossSiteForm: {
      heading: 'Ein Formular einer anderen Website erreicht Ihre Sitzung nicht',
      advice:
        'Browser lassen das Cookie des Tickets weg, wenn eine andere Website ein Formular sendet, wie es manche Anmeldungen tun (SameSite=Lax). Die Betreiber der App können das mit der Einstellung routing.embeddable erlauben.',
    },
    unreachable: {
      heading: 'Die App antwortet nicht',
      advice:
        'Vielleicht startet sie gerade, ist ausgelastet oder abgestürzt. Sie haben Ihr Ticket noch: Versuchen Sie es gleich erneut, oder geben Sie es zurück und fangen Sie neu an.',
    },
    unchecked: {
      heading: 'Ihr Ticket lässt sich gerade nicht prüfen',
      advice: 'Ihre Sitzung endet dadurch nicht. Versuchen Sie es in ein paar Sekunden erneut.',
    },
    signIn: {
      heading: 'Bitte melden Sie sich an',
      advice:
        'Diese App ist für angemeldete Personen. Melden Sie sich an und laden Sie die Seite neu. Falls Sie das schon getan haben, informieren Sie die Betreiber der App.',
    },
  },
  ended: {
    reference: 'Referenz: {reference}',
    heading: 'Ihre Sitzung ist beendet',
    why: {
      released: 'Sie haben die App verlassen, und Ihr Ticket wurde zurückgegeben.',
      idle: 'Die App war eine Weile geschlossen oder ohne Verbindung, daher wurde Ihr Ticket zurückgegeben.',
      unused: 'Die App wurde nicht rechtzeitig geöffnet, daher wurde Ihr Ticket zurückgegeben.',
      inactive: 'Sie haben die App eine Weile nicht benutzt, daher wurde Ihr Ticket zurückgegeben.',
      lifetime: 'Sie hat das Zeitlimit für eine Sitzung dieser App erreicht.',
      'turn-over': 'Ihre Zeit war um, und andere haben gewartet.',
      revoked: 'Die Administration hat sie beendet.',
      'pod-lost': 'Die App ist abgestürzt oder wurde gestoppt.',
      maintenance: 'Die App wurde wegen Wartung geschlossen.',
      'pool-deleted': 'Die App wurde abgeschaltet.',
    },
    startAgain: 'Sie können eine neue Sitzung starten.',
    startAgainLater: 'Sobald sie wieder da ist, können Sie eine neue Sitzung starten.',
  },
  directory: {
    heading: 'Wählen Sie eine App',
    oneFree: '1 Platz frei',
    free: '{count} Plätze frei',
    onDemand: 'Startet beim Öffnen',
    noneFree: 'Gerade kein Platz frei',
    waiting: '{count} in der Warteschlange',
    paused: 'Pausiert',
    unavailable: 'Gerade nicht verfügbar',
    windowNow: 'Jetzt: {name}',
    windowNext: 'Als Nächstes: {name}',
    slotsReady: '{ready} von {wanted} Plätzen bereit',
    empty: 'Hier gibt es keine App, die Sie öffnen können.',
  },
  script: {
    label: 'Hinweis zur Sitzung',
    dismiss: 'Schließen',
    reconnecting: 'Die Verbindung ist abgebrochen und wird wiederhergestellt …',
    reconnected: 'Wieder verbunden.',
    lost: 'Die Verbindung der App ließ sich nicht wiederherstellen. Laden Sie die Seite neu, um weiterzumachen.',
    signedOut:
      'Ihre Anmeldung ist abgelaufen. Melden Sie sich jetzt in einem anderen Tab an, dann läuft Ihre Sitzung hier weiter.',
    signIn: 'Erneut anmelden',
    stillHere: 'Ich bin noch da',
    endsIn: {
      lifetime: 'Ihre Sitzung erreicht in {time} ihr Zeitlimit. Speichern Sie Ihre Arbeit.',
      inactive: 'Ihre Sitzung endet in {time}, wenn Sie die App nicht benutzen.',
      'turn-over': 'Andere warten, daher endet Ihre Sitzung in {time}. Speichern Sie Ihre Arbeit.',
      maintenance: 'Wegen einer Wartung endet Ihre Sitzung in {time}. Speichern Sie Ihre Arbeit.',
    },
    calledOff: 'Ihre Sitzung läuft weiter.',
  },
};
