import { waitingRoom } from '../pages/waiting-room.js';

waitingRoom();
