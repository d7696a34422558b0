// Five things that every app needs, in one component each. Start it with: npm run app
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { Autosave } from './autosave.js';
import { Order } from './order.js';
import { PrimeCounter } from './prime-counter.js';
import { Search } from './search.js';
import { Uploads } from './uploads.js';

createRoot(document.getElementById('root') as HTMLElement).render(
  <StrictMode>
    <header>
      <h1>taskloom in React</h1>
      <p>The server is slow on purpose. Type fast, click twice, and cancel things.</p>
    </header>
    <main>
      <Search />
      <Order />
      <Autosave />
      <Uploads />
      <PrimeCounter />
    </main>
  </StrictMode>,
);
