import type { Texts } from './texts.js';

/** Translated from en.ts by a language model. */
export const fr: Texts = {
  common: {
    tryAgain: 'Réessayer',
    reload: 'Recharger',
    newTicket: 'Obtenir un nouveau ticket',
    notAllowed: {
      heading: 'Vous n’avez pas accès à cette application',
      advice:
        'Votre compte n’est pas autorisé à l’utiliser. S’il devrait l’être, contactez les responsables de l’application.',
    },
    cookies: {
      heading: 'Cette application a besoin de cookies',
      advice:
        'Votre navigateur n’a pas conservé le cookie qui contient votre ticket. Autorisez les cookies pour ce site et réessayez.',
      adviceInFrame: 'Ou ouvrez l’application dans son propre onglet.',
      httpsOnly: 'Son cookie ne fonctionne qu’en HTTPS.',
    },
  },
  maintenance: {
    starts: 'Une maintenance commence le {date} et mettra fin à toutes les sessions.',
    underWay: 'L’application est fermée pour maintenance.',
    ends: 'L’application devrait rouvrir le {date}.',
  },
  wait: {
    estimate: 'Attente estimée\u00a0: {wait}',
    underMinute: 'moins d’une minute',
    minute: 'environ une minute',
    minutes: 'environ {count} minutes',
    hours: 'environ {count} heures',
  },
  room: {
    checking: {
      heading: 'Un instant',
      advice: 'Recherche d’un ticket libre.',
    },
    entering: {
      heading: 'C’est votre tour',
      advice: 'L’application s’ouvre.',
    },
    robot: {
      heading: 'Bienvenue',
      advice: 'Chaque personne dispose de sa propre session.',
      action: 'Ouvrir l’application',
    },
    hasSession: {
      heading: 'Vous avez déjà une session',
      advice: 'Ouvrez-y cette adresse, ou démarrez-en une autre.',
      action: 'Démarrer une autre session',
    },
    tabTitle: 'N°\u00a0{position} dans la file',
    next: 'C’est bientôt à vous',
    waiting: {
      heading: 'Vous êtes dans la file d’attente',
      advice: 'Gardez cet onglet ouvert. L’application s’ouvrira d’elle-même quand ce sera votre tour.',
    },
    podStarting: 'Une autre instance de l’application démarre.',
    placeRanOut: 'Votre place a expiré pendant que cette page était en veille ou hors ligne.',
    queuePaused: 'La file est en pause',
    queueHeldUp: 'La file est bloquée',
    delays: {
      Paused: 'Cette application est en pause et n’admet personne pour l’instant. Vous gardez votre place.',
      AppUnavailable: 'L’application ne peut pas démarrer pour le moment. Vous gardez votre place.',
      ClusterUnavailable:
        'Le cluster ne peut pas délivrer de tickets pour le moment. Vous gardez votre place.',
    },
    reconnecting: {
      heading: 'Reconnexion en cours',
      advice: 'Gardez cet onglet ouvert. Votre place est conservée pendant une brève coupure.',
    },
    signInAgain: {
      heading: 'Veuillez vous reconnecter',
      advice: 'Votre authentification a expiré. Rechargez la page pour la renouveler.',
    },
    retries: 'Gardez cet onglet ouvert\u00a0: il réessaie tout seul.',
    paused: {
      heading: 'L’application est en pause',
      advice: 'Elle n’admet personne pour l’instant.',
    },
    full: {
      heading: 'La file est pleine',
      advice: 'Trop de personnes attendent.',
    },
    limit: {
      heading: 'Trop de sessions à la fois',
      advice:
        'Vous, ou d’autres personnes de votre réseau, avez atteint la limite de cette application. Fermez une session dont vous n’avez plus besoin.',
    },
    unavailable: 'L’application est indisponible pour le moment',
    gone: {
      heading: 'L’application n’est plus à cette adresse',
      advice: 'Elle a été déplacée ou mise hors ligne. Rechargez la page pour la retrouver.',
    },
    needsHostName: {
      heading: 'Cette adresse ne fonctionne pas',
      advice: 'Ouvrez l’application par son nom d’hôte, et non par une adresse IP.',
    },
  },
  retry: {
    retrying: 'Cette page continue d’essayer et ouvrira l’application dès qu’elle répondra.',
    releaseFailed: 'Votre session n’a pas pu être terminée. Réessayez dans un instant.',
  },
  page: {
    help: 'Obtenir de l’aide',
    position: 'Votre position',
    needsScript:
      'Cette page a besoin de JavaScript pour vous obtenir un ticket. Activez-le et rechargez la page.',
    backToSession: 'Revenir à votre session',
    backToApp: 'Revenir à l’application',
    toDirectory: 'Voir toutes les applications',
    signedIn: {
      heading: 'Authentification réussie',
      advice: 'Fermez cet onglet et revenez à l’application.',
    },
    notFound: {
      heading: 'Il n’y a rien à cette adresse',
      advice: 'Elle est peut-être mal saisie, ou l’application a été déplacée ou mise hors ligne.',
    },
    noTicket: {
      heading: 'Vous n’avez pas de ticket pour cette session',
      advice: 'Elle est terminée ou appartient à un autre navigateur. Vous pouvez démarrer la vôtre.',
    },
    crossSiteForm: {
      heading: 'Un formulaire d’un autre site ne peut pas atteindre votre session',
      advice:
        'Les navigateurs omettent le cookie du ticket quand un autre site envoie un formulaire, comme le font certaines authentifications (SameSite=Lax). Les responsables de l’application peuvent l’autoriser avec le réglage routing.embeddable.',
    },
    unreachable: {
      heading: 'L’application ne répond pas',
      advice:
        'Elle est peut-être en train de démarrer, occupée ou en panne. Vous avez toujours votre ticket\u00a0: réessayez dans un instant, ou rendez-le et recommencez.',
    },
    unchecked: {
      heading: 'Votre ticket ne peut pas être vérifié pour le moment',
      advice: 'Cela ne met pas fin à votre session. Réessayez dans quelques secondes.',
    },
    signIn: {
      heading: 'Veuillez vous connecter',
      advice:
        'Cette application est réservée aux personnes connectées. Connectez-vous et rechargez la page. Si c’est déjà fait, prévenez les responsables de l’application.',
    },
  },
  ended: {
    reference: 'Référence\u00a0: {reference}',
    heading: 'Votre session est terminée',
    why: {
      released: 'Vous avez quitté l’application et votre ticket a été rendu.',
      idle: 'L’application est restée fermée ou déconnectée un moment\u00a0; votre ticket a donc été rendu.',
      unused: 'L’application n’a pas été ouverte à temps\u00a0; votre ticket a donc été rendu.',
      inactive:
        'Vous n’avez pas utilisé l’application pendant un moment\u00a0; votre ticket a donc été rendu.',
      lifetime: 'Elle a atteint la durée maximale d’une session de cette application.',
      'turn-over': 'Votre tour était terminé et d’autres personnes attendaient.',
      revoked: 'Un administrateur y a mis fin.',
      'pod-lost': 'L’application a planté ou a été arrêtée.',
      maintenance: 'L’application a été fermée pour maintenance.',
      'pool-deleted': 'L’application a été mise hors ligne.',
    },
    startAgain: 'Vous pouvez démarrer une nouvelle session.',
    startAgainLater: 'Dès son retour, vous pourrez démarrer une nouvelle session.',
  },
  directory: {
    heading: 'Choisissez une application',
    oneFree: '1 place libre',
    free: '{count} places libres',
    onDemand: 'Démarre à l’ouverture',
    noneFree: 'Aucune place libre pour le moment',
    waiting: '{count} en attente',
    paused: 'En pause',
    unavailable: 'Indisponible pour le moment',
    windowNow: 'En cours\u00a0: {name}',
    windowNext: 'À venir\u00a0: {name}',
    slotsReady: 'Places prêtes\u00a0: {ready} sur {wanted}',
    empty: 'Aucune application ne vous est accessible ici.',
  },
  script: {
    label: 'Avis de session',
    dismiss: 'Fermer',
    reconnecting: 'La connexion a été perdue. Reconnexion…',
    reconnected: 'Connexion rétablie.',
    lost: 'La connexion de l’application n’a pas pu être rétablie. Rechargez la page pour continuer.',
    signedOut:
      'Votre authentification a expiré. Reconnectez-vous maintenant dans un autre onglet, et votre session continuera ici.',
    signIn: 'Se reconnecter',
    stillHere: 'Je suis toujours là',
    endsIn: {
      lifetime: 'Votre session atteint sa durée maximale dans {time}. Enregistrez votre travail.',
      inactive: 'Votre session se termine dans {time} si vous n’utilisez pas l’application.',
      'turn-over':
        'D’autres personnes attendent\u00a0: votre tour se termine dans {time}. Enregistrez votre travail.',
      maintenance: 'Une maintenance met fin à votre session dans {time}. Enregistrez votre travail.',
    },
    calledOff: 'Votre session continue.',
  },
};
