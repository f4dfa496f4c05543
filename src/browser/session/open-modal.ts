/** Bootstrap 3, which Shiny uses, marks its dialogs by class alone. */
const MODAL = 'dialog:modal, [aria-modal=true], .modal.in';

/** The modal dialog that has the keyboard now, if any. It may be the browser's own kind, or one that a script makes. */
export function openModal(): Element | undefined {
  let modal: Element | undefined;
  for (let focused = document.activeElement; focused; focused = focused.shadowRoot?.activeElement ?? null) {
    modal = focused.closest(MODAL) ?? modal;
  }
  // Nothing has the focus after the focused element was removed, as happens to a notice.
  return modal ?? [...document.querySelectorAll(MODAL)].findLast((one) => one.getClientRects().length > 0);
}
