import { NOTICE_TAG } from './notice-box.js';

/**
 * `scroll` is not among them, because an app that scrolls its own log fires it too. A visitor scrolls by wheel, key or
 * pointer. Dictation and screen readers may fire only the last two.
 */
const INPUT_EVENTS = ['keydown', 'pointerdown', 'pointermove', 'touchmove', 'wheel', 'beforeinput', 'click'];

/**
 * Editors and maps often live in a frame that no server sent, and so has no script of ours. No event tells of every
 * such frame, or that `document.open()` has removed its listeners, so the script looks for them.
 */
const FIND_FRAMES_EVERY_MS = 1000;

/** Calls `onInput` for what the visitor does in a window and its frames. Events that a script makes up do not count. */
export function watchInput(root: Window, onInput: () => void): void {
  const hear = (event: Event): void => {
    // Otherwise "I'm still here" would vanish under the pointer, and the click would land in the app.
    const aimsAtNotice = (event.target as Element).localName === NOTICE_TAG && event.type !== 'click';
    if (event.isTrusted && !aimsAtNotice) onInput();
  };
  function listen(target: Window): void {
    // A listener that is there already is not added again.
    for (const type of INPUT_EVENTS) target.addEventListener(type, hear, { capture: true, passive: true });
    for (const frame of Array.from(target.document.querySelectorAll<HTMLIFrameElement>('iframe, frame'))) {
      // A frame from another origin shows no document.
      if (frame.contentDocument && frame.contentWindow) listen(frame.contentWindow);
    }
  }
  listen(root);
  setInterval(() => listen(root), FIND_FRAMES_EVERY_MS);
}
