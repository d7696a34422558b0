import { Task } from 'taskloom';
import { expose } from 'taskloom/browser';
import * as handlers from './handlers.js';

if (self.name === 'throws') throw new RangeError('no settings');
if (self.name.startsWith('late')) await Task.delay(30);
if (self.name === 'late, and throws') throw new RangeError('no settings');

expose({
  ...handlers,
  'two\nlines': handlers.echo,
  exposeAgain: () => expose(handlers),
  forgetFault: () => void Task.run(() => handlers.throwInput(new Error('lost')), { name: 'audit' }),
});
