import type { ChildRef } from './messages/ref.js';
export type RefOf<_Child> = ChildRef;
