import { defineConfig } from 'vite';
import { serveApi } from './server.js';

// These make the page cross-origin isolated, which lets a worker's busy loop see a cancel.
const headers = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

export default defineConfig({
  server: { headers },
  preview: { headers },
  plugins: [
    {
      name: 'api',
      configureServer: ({ middlewares }) => void middlewares.use('/api', serveApi),
      configurePreviewServer: ({ middlewares }) => void middlewares.use('/api', serveApi),
    },
  ],
});
