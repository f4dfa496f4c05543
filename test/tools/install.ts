/** `npm run tools`: builds the tools unless they are there, and says where they are. */
import { installKro, installTools } from './tools.js';

// Ctrl-C ends the build, and we stay to remove what it left.
process.on('SIGINT', () => undefined);

console.log(await installTools());
console.log(await installKro());
