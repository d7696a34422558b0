import { expose } from 'taskloom/browser';
import * as handlers from './primes.js';

expose(handlers);
