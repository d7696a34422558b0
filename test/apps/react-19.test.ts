import { describeHooks } from './react-hooks.js';

describeHooks(19);
