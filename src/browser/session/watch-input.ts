import { NOTICE_TAG } from './notice-box.js';

/**
 * `scroll` is not among them, because an app that scrolls its own log fires it too. A visitor scrolls by wheel, key or
 * pointer. Dictation and screen readers may fire only the last two.
 */
const INPUT_EVENTS = ['keydown', 'pointerdown', 'pointermove', 'touchmove', 'wheel', 'beforeinput', 'click'];

/** Calls `onInput` for what the visitor does in a window. Events that a script makes up do not count. */
export function watchInput(root: Window, onInput: () => void): void {
  const hear = (event: Event): void => {
    // Otherwise "I'm still here" would vanish under the pointer, and the click would land in the app.
    const aimsAtNotice = (event.target as Element).localName === NOTICE_TAG && event.type !== 'click';
    if (event.isTrusted && !aimsAtNotice) onInput();
  };
  // Editors often live in a frame that no server sent, and so has no script of ours. Focus leaves for it first.
  const followFocus = ({ currentTarget }: Event): void => {
    setTimeout(() => {
      const frame = (currentTarget as Window).document.activeElement as HTMLIFrameElement | null;
      if (frame?.contentDocument && frame.contentWindow) listen(frame.contentWindow);
    });
  };
  function listen(target: Window): void {
    for (const type of INPUT_EVENTS) target.addEventListener(type, hear, { capture: true, passive: true });
    target.addEventListener('blur', followFocus);
  }
  listen(root);
}
