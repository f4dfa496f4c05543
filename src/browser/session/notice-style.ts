/** Sizes are in pixels, since `rem` would follow the app's root font size. */
export const NOTICE_STYLE = `
:host { all: initial !important; }
section {
  --back: #fff; --text: #17211f; --accent: #9a5b00;
  position: fixed; inset: 16px 0 auto; z-index: 2147483647;
  display: flex; align-items: flex-start; gap: 12px;
  box-sizing: border-box; width: max-content; max-width: min(560px, 100vw - 24px); margin: 0 auto;
  padding: 8px 8px 8px 16px; border: 1px solid var(--accent); border-left-width: 6px; border-radius: 8px;
  font: 15px/24px system-ui, sans-serif; direction: ltr; color: var(--text); background: var(--back);
  box-shadow: 0 4px 20px #0004;
}
.ended { --accent: #b3261e; }
.good { --accent: #0b6b5d; }
div { padding: 4px 0; overflow-wrap: anywhere; }
p { margin: 0; }
small { display: block; }
.detail { margin-top: 4px; max-height: 30vh; overflow-y: auto; white-space: pre-line; }
span { font-weight: 700; font-variant-numeric: tabular-nums; }
button { border: 0; cursor: pointer; }
.action {
  display: inline-block; margin: 8px 0 4px; padding: 6px 16px; border-radius: 6px;
  font: inherit; font-weight: 600; text-decoration: none; color: var(--back); background: var(--text);
}
.dismiss {
  flex: none; width: 32px; height: 32px; padding: 0; border-radius: 6px;
  font: 22px/1 system-ui, sans-serif; color: inherit; background: none;
}
.dismiss:hover { background: #8883; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
@media (prefers-color-scheme: dark) {
  section { --back: #1b2523; --text: #eef3f2; --accent: #f2b84b; }
  .ended { --accent: #ff8a80; }
  .good { --accent: #5fd4c0; }
}
@media print { section { display: none; } }
`;
