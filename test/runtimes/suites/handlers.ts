import { Task } from 'taskloom';

export * from '../../executors/handlers.js';
export {
  allocate,
  exit,
  nextNumber,
  returnShared,
  spin,
  spinUntilAsked,
  throwUncaught,
  touch,
} from '../../node/workers/handlers.mjs';

export const forgetFault = () => void Task.run(() => Promise.reject(new Error('lost')));
