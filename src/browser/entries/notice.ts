import { notice } from '../pages/notice.js';

notice();
