import { expose } from 'taskloom/browser';

expose({ echo: (input) => input });
