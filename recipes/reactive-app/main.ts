// After npm run build, start the page with: npx vite recipes/reactive-app
import { mountCounter } from './counter.js';
import { mountSearch } from './search.js';

mountCounter();
mountSearch();
