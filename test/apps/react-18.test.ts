import { vi } from 'vitest';
import { describeHooks } from './react-hooks.js';

// The hooks' own import of React would find the root's.
vi.mock('../../node_modules/react/index.js', async () => {
  const { requireFor } = await import('./react-support.js');
  return requireFor(18)('react');
});

describeHooks(18);
