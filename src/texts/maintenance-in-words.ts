import type { MaintenanceNotice } from '../pool/schedule/maintenance.js';
import { fill } from './fill.js';
import type { MaintenanceTexts } from './texts.js';

/** When it starts, unless it has, and when it ends. It runs in the browser, so the times are in the visitor's zone. */
export function maintenanceInWords(
  texts: MaintenanceTexts,
  notice: MaintenanceNotice,
  language: string,
): string {
  const format = new Intl.DateTimeFormat(language, { dateStyle: 'medium', timeStyle: 'short' });
  const at = (time: string): string => format.format(new Date(time));
  const start = notice.startsInSeconds > 0 ? fill(texts.starts, 'date', at(notice.start)) : texts.underWay;
  return notice.end === undefined ? start : `${start} ${fill(texts.ends, 'date', at(notice.end))}`;
}
