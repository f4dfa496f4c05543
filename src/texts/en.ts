import type { Texts } from './texts.js';

export const en: Texts = {
  common: {
    tryAgain: 'Try again',
    reload: 'Reload',
    newTicket: 'Get a new ticket',
    notAllowed: {
      heading: 'You have no access to this app',
      advice: 'Your account is not among those allowed to use it. If it should be, ask whoever runs the app.',
    },
    cookies: {
      heading: 'This app needs cookies',
      advice:
        'Your browser did not keep the cookie that holds your ticket. Allow cookies for this site and try again.',
      adviceInFrame: 'Or open the app in a tab of its own.',
      httpsOnly: 'Its cookie works over HTTPS only.',
    },
  },
  maintenance: {
    starts: 'Maintenance starts on {date} and ends every session.',
    underWay: 'The app is closed for maintenance.',
    ends: 'The app should be back on {date}.',
  },
  wait: {
    estimate: 'Estimated wait: {wait}',
    underMinute: 'less than a minute',
    minute: 'about a minute',
    minutes: 'about {count} minutes',
    hours: 'about {count} hours',
  },
  room: {
    checking: {
      heading: 'One moment',
      advice: 'Looking for a free ticket.',
    },
    entering: {
      heading: 'It is your turn',
      advice: 'The app is opening.',
    },
    robot: {
      heading: 'Welcome',
      advice: 'Each visitor gets a session of their own.',
      action: 'Open the app',
    },
    hasSession: {
      heading: 'You have a session already',
      advice: 'Open this address in it, or start another one.',
      action: 'Start another session',
    },
    tabTitle: '#{position} in line',
    next: 'You are next',
    waiting: {
      heading: 'You are in line',
      advice: 'Keep this tab open. The app opens by itself when it is your turn.',
    },
    podStarting: 'Another copy of the app is starting.',
    placeRanOut: 'Your place ran out while this page was asleep or offline.',
    queuePaused: 'The line is paused',
    queueHeldUp: 'The line is held up',
    delays: {
      Paused: 'This app is paused and admits nobody new for now. You keep your place.',
      AppUnavailable: 'The app cannot start at the moment. You keep your place.',
      ClusterUnavailable: 'The cluster cannot hand out tickets at the moment. You keep your place.',
    },
    reconnecting: {
      heading: 'Reconnecting',
      advice: 'Keep this tab open. Your place is kept through a short break.',
    },
    signInAgain: {
      heading: 'Please sign in again',
      advice: 'Your sign-in has run out. Reload to renew it.',
    },
    retries: 'Keep this tab open: it tries again by itself.',
    paused: {
      heading: 'The app is paused',
      advice: 'It admits nobody for now.',
    },
    full: {
      heading: 'The line is full',
      advice: 'Too many people are waiting.',
    },
    limit: {
      heading: 'Too many sessions at once',
      advice:
        'You, or others on your network, have reached this app’s limit. Close a session that you no longer need.',
    },
    unavailable: 'The app is not available just now',
    gone: {
      heading: 'The app is no longer at this address',
      advice: 'It has moved or was taken offline. Reload to look for it.',
    },
    needsHostName: {
      heading: 'This address does not work',
      advice: 'Open the app by its host name, not by an IP address.',
    },
  },
  retry: {
    retrying: 'This page keeps trying, and opens the app once it answers.',
    releaseFailed: 'Your session could not be ended just now. Try again in a moment.',
  },
  page: {
    help: 'Get help',
    position: 'Your position',
    needsScript: 'This page needs JavaScript to get you a ticket. Turn it on and reload.',
    backToSession: 'Back to your session',
    backToApp: 'Back to the app',
    toDirectory: 'See all apps',
    signedIn: { heading: 'You are signed in', advice: 'Close this tab, and go back to the app.' },
    notFound: {
      heading: 'There is nothing at this address',
      advice: 'It may be mistyped, or the app has moved or was taken offline.',
    },
    noTicket: {
      heading: 'You have no ticket for this session',
      advice: 'It has ended, or it belongs to another browser. You can start one of your own.',
    },
    crossSiteForm: {
      heading: 'A form from another site cannot reach your session',
      advice:
        'Browsers leave out the ticket’s cookie when another site posts a form, as some sign-ins do (SameSite=Lax). Whoever runs the app can allow it with the setting routing.embeddable.',
    },
    unreachable: {
      heading: 'The app does not answer',
      advice:
        'It may be starting, be busy or have crashed. You still have your ticket: try again in a moment, or give it back and start afresh.',
    },
    unchecked: {
      heading: 'Your ticket cannot be checked just now',
      advice: 'This does not end your session. Try again in a few seconds.',
    },
    signIn: {
      heading: 'Please sign in',
      advice:
        'This app is for signed-in users. Sign in and reload. If you did already, tell whoever runs the app.',
    },
  },
  ended: {
    reference: 'Reference: {reference}',
    heading: 'Your session has ended',
    why: {
      released: 'You left the app, and your ticket was given back.',
      idle: 'The app was closed or disconnected for a while, so your ticket was given back.',
      unused: 'The app was not opened in time, so your ticket was given back.',
      inactive: 'You did not use the app for a while, so your ticket was given back.',
      lifetime: 'It reached the time limit for a session of this app.',
      'turn-over': 'Your turn was over, and others were waiting.',
      revoked: 'An administrator ended it.',
      'pod-lost': 'The app crashed, or was stopped.',
      maintenance: 'The app was closed for maintenance.',
      'pool-deleted': 'The app was taken offline.',
    },
    startAgain: 'You can start a new session.',
    startAgainLater: 'Once it is back, you can start a new session.',
  },
  directory: {
    heading: 'Choose an app',
    oneFree: '1 slot free',
    free: '{count} slots free',
    onDemand: 'Starts when you open it',
    noneFree: 'No slot free just now',
    waiting: '{count} waiting',
    paused: 'Paused',
    unavailable: 'Not available just now',
    windowNow: 'Now: {name}',
    windowNext: 'Next: {name}',
    slotsReady: '{ready} of {wanted} slots ready',
    empty: 'There is no app here that you can open.',
  },
  script: {
    label: 'Session notice',
    dismiss: 'Dismiss',
    reconnecting: 'The connection was lost. Reconnecting…',
    reconnected: 'Connected again.',
    lost: 'The app’s connection could not be restored. Reload the page to go on.',
    signedOut: 'Your sign-in has run out. Sign in now in another tab, and your session goes on here.',
    signIn: 'Sign in again',
    stillHere: "I'm still here",
    endsIn: {
      lifetime: 'Your session reaches its time limit in {time}. Save your work.',
      inactive: 'Your session ends in {time} unless you use the app.',
      'turn-over': 'Others are waiting, so your turn ends in {time}. Save your work.',
      maintenance: 'Maintenance ends your session in {time}. Save your work.',
    },
    calledOff: 'Your session goes on.',
  },
};
