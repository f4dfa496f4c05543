import { destination, isRobot, load } from '../../browser/pages/navigation.js';
import { notice } from '../../browser/pages/notice.js';
import { queueUp } from '../../browser/pages/queue-client.js';
import { cookiesWork, note } from '../../browser/pages/storage.js';
import { cookiesView, refusedView, show, waitingView, waitInWords } from '../../browser/pages/view.js';
import { waitingRoom } from '../../browser/pages/waiting-room.js';

/** A script that runs `main`, without indentation and comments. `parts` are all the functions that it calls. */
function script(main: () => void, parts: readonly ((...args: never[]) => unknown)[]): string {
  const lines = [...parts, main].flatMap((part) => part.toString().split('\n')).map((line) => line.trim());
  const code = lines.filter((line) => !/^(\/\/.*|\/\*.*\*\/|)$/.test(line));
  return ["'use strict';", ...code, `${main.name}();`].join('\n');
}

export const WAITING_ROOM_SCRIPT = script(waitingRoom, [
  cookiesView,
  cookiesWork,
  destination,
  isRobot,
  load,
  note,
  queueUp,
  refusedView,
  show,
  waitingView,
  waitInWords,
]);

export const NOTICE_SCRIPT = script(notice, [cookiesView, load, show]);
