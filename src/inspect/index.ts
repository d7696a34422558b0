export * from './public.js';
export { scriptOf, type Page } from './server/document.js';
export {
  listenGuarded,
  type GuardedRequest,
  type GuardedServer,
  type Site,
} from './server/guard.js';
