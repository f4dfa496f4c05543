import { isTimeZone } from './time-zones.js';
import type { DefaultedSpec } from './types.generated.js';

/** A rule that the schema cannot state: once in CEL for the API server, and once in code for everyone else. */
export interface SpecRule<Subject = DefaultedSpec> {
  /** The field to blame, below the subject. */
  readonly field: readonly string[];
  readonly message: string;
  /** Unset for a rule that came after its field: the API server would refuse edits to pools that it has stored. */
  readonly cel?: string;
  readonly holds: (subject: Subject) => boolean;
}

const DOT_SEGMENT = '/([.]|%2[eE]){1,2}(/|$)';
const hasDotSegment = (path = ''): boolean => new RegExp(DOT_SEGMENT).test(path);

export const SPEC_RULES: readonly SpecRule[] = [
  {
    field: ['ticketsPerPod'],
    message: 'podReuse: Never needs ticketsPerPod: 1',
    cel: "self.podReuse != 'Never' || self.ticketsPerPod == 1",
    holds: (spec) => spec.podReuse !== 'Never' || spec.ticketsPerPod === 1,
  },
  {
    field: ['podSelector'],
    message: 'an empty podSelector would take every Pod of the namespace; name a label, or remove it',
    cel: '!has(self.podSelector) || (has(self.podSelector.matchLabels) && size(self.podSelector.matchLabels) > 0) || (has(self.podSelector.matchExpressions) && size(self.podSelector.matchExpressions) > 0)',
    holds: ({ podSelector: selector }) =>
      !selector ||
      Object.keys(selector.matchLabels ?? {}).length + (selector.matchExpressions?.length ?? 0) > 0,
  },
  {
    field: ['podSelector', 'matchExpressions'],
    message: 'In and NotIn need values; Exists and DoesNotExist take none',
    cel: "!has(self.podSelector) || !has(self.podSelector.matchExpressions) || self.podSelector.matchExpressions.all(e, (e.operator == 'In' || e.operator == 'NotIn') == (has(e.values) && size(e.values) > 0))",
    holds: (spec) =>
      (spec.podSelector?.matchExpressions ?? []).every(
        ({ operator, values = [] }) => (operator === 'In' || operator === 'NotIn') === values.length > 0,
      ),
  },
  {
    field: ['routing', 'basePath'],
    message: 'basePath must have no "." or ".." segment',
    cel: `!has(self.routing.basePath) || !self.routing.basePath.matches('${DOT_SEGMENT}')`,
    holds: (spec) => !hasDotSegment(spec.routing.basePath),
  },
  {
    field: ['backend', 'path'],
    message: 'backend.path must have no "." or ".." segment',
    cel: `!self.backend.path.matches('${DOT_SEGMENT}')`,
    holds: (spec) => !hasDotSegment(spec.backend.path),
  },
  {
    field: ['routing', 'basePath'],
    message: 'basePath must have no "_ticket" segment, since the gateway answers there itself',
    holds: (spec) => !spec.routing.basePath?.split('/').includes('_ticket'),
  },
  {
    field: ['identity', 'allowGroups'],
    message: 'allowGroups needs identity.groupsHeader; name the header that holds the groups',
    cel: '!has(self.identity.allowGroups) || has(self.identity.groupsHeader)',
    holds: ({ identity }) => !identity.allowGroups || identity.groupsHeader !== undefined,
  },
  {
    field: ['identity', 'allowUsers'],
    message: "allowUsers needs identity.header; name the header that holds the user's name",
    cel: '!has(self.identity.allowUsers) || has(self.identity.header)',
    holds: ({ identity }) => !identity.allowUsers || identity.header !== undefined,
  },
  {
    field: ['session', 'sidecar'],
    message: 'sidecar needs session.reconnectSeconds; set how long a socket may take to resume',
    cel: '!self.session.sidecar || has(self.session.reconnectSeconds)',
    holds: ({ session }) => !session.sidecar || session.reconnectSeconds !== undefined,
  },
  {
    field: ['maintenance', 'end'],
    message: 'maintenance.end must be after maintenance.start',
    cel: '!has(self.maintenance) || !has(self.maintenance.end) || timestamp(self.maintenance.end) > timestamp(self.maintenance.start)',
    holds: ({ maintenance }) =>
      !maintenance?.end || Date.parse(maintenance.end) > Date.parse(maintenance.start),
  },
];

/** The rules for each window of `spec.schedule`. */
export const WINDOW_RULES: readonly SpecRule<NonNullable<DefaultedSpec['schedule']>[number]>[] = [
  {
    field: ['timeZone'],
    message: 'timeZone must be a name from the IANA database, such as "Europe/Berlin" or "America/New_York"',
    // CEL cannot ask whether a zone exists, but it fails on one that does not. "Local" is the API server's own.
    cel: "self.timeZone != 'Local' && timestamp('2000-01-01T00:00:00Z').getHours(self.timeZone) >= 0",
    holds: (window) => isTimeZone(window.timeZone),
  },
  {
    field: ['until'],
    message: 'until must not be before from; swap them, or fix the year',
    // The first ten characters are the day, and days sort as text.
    cel: '!has(self.from) || !has(self.until) || self.from.substring(0, 10) <= self.until.substring(0, 10)',
    holds: ({ from, until }) => !from || !until || from.slice(0, 10) <= until.slice(0, 10),
  },
];
