import type { ScriptSettings } from '../../pool/script-protocol/keepalive.js';
import { startSession } from '../session/start-session.js';

/** The gateway wraps this bundle in a function with this parameter. */
declare const SCRIPT_SETTINGS: ScriptSettings;

const tag = document.currentScript as HTMLScriptElement;
// React 18 fails to hydrate a document that has a tag which it did not render, or lacks one which it did. The injected
// tag is the page's first script, and is neither async nor deferred.
if (SCRIPT_SETTINGS.injected && tag === document.scripts[0] && !tag.async && !tag.defer) tag.remove();
startSession(SCRIPT_SETTINGS, new URL('..', tag.src).href);
