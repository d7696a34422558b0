import { expose } from 'taskloom/browser';

expose({ double: (n: number) => n * 2 });
