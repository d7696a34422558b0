import { parse } from 'node:path';

export default {
  // The project's packages are links, which Turbopack follows only below its root.
  turbopack: { root: parse(import.meta.dirname).root },
  experimental: { cpus: 1 },
  // This saves time. Turbopack's build is minified.
  webpack: (config) => ({
    ...config,
    cache: false,
    optimization: { ...config.optimization, minimize: false },
  }),
};
