import type { WaitTexts, With } from './texts.js';

export function fill<Name extends string>(
  text: With<NoInfer<Name>>,
  name: Name,
  value: string | number,
): string {
  return text.replace(`{${name}}`, () => String(value));
}

export function waitInWords(texts: WaitTexts, seconds: number): string {
  if (seconds < 50) return texts.underMinute;
  const minutes = Math.round(seconds / 60);
  if (minutes < 90) return minutes === 1 ? texts.minute : fill(texts.minutes, 'count', minutes);
  return fill(texts.hours, 'count', Math.round(minutes / 60));
}

export function estimateInWords(texts: WaitTexts, seconds: number): string {
  return fill(texts.estimate, 'wait', waitInWords(texts, seconds));
}
