/** How tests and benchmarks start Chromium. */
import { onPath } from './on-path.js';

/** Every name under .test and .localhost is this machine, and no other name resolves. */
const HOSTS = 'MAP *.test 127.0.0.1, MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1';

/** The address bar's pop-ups take more time than our pages. This list replaces Playwright's own. */
const FEATURES_OFF =
  'WebUIOmniboxPopup,WebUIOmniboxAimPopup,HttpsUpgrades,MediaRouter,OptimizationHints,Translate';

export function launchOptions() {
  return {
    executablePath:
      process.env.CHROMIUM ??
      onPath(['chromium', 'chromium-browser', 'google-chrome'], 'Install it, or set CHROMIUM to its path.'),
    args: [
      '--disable-background-networking',
      `--disable-features=${FEATURES_OFF}`,
      '--no-proxy-server',
      `--host-resolver-rules=${HOSTS}`,
    ],
  };
}
