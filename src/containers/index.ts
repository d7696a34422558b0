// Plain data structures. They know nothing of tasks, and import nothing.
export { byPriority, Heap, type HeapItem } from './heap.js';
export { LinkedList, type Linked } from './linked-list.js';
export { Ring } from './ring.js';
