import type { ScriptSettings } from '../../pool/script-protocol/keepalive.js';
import { startSession } from '../session/start-session.js';

/** The gateway wraps this bundle in a function with this parameter. */
declare const SCRIPT_SETTINGS: ScriptSettings;

startSession(SCRIPT_SETTINGS, new URL('..', (document.currentScript as HTMLScriptElement).src).href);
