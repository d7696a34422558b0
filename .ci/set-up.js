// node .ci/set-up.js [--types] [--packages=FOLDER]
import { parseArgs } from 'node:util';
import { setUp } from './project.js';

setUp(parseArgs({ options: { types: { type: 'boolean' }, packages: { type: 'string' } } }).values);
