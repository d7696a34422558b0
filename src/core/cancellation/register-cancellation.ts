import { check, rules } from '../arguments/rules.js';
import { registered } from './abort-errors.js';

/**
 * Teaches the library what another client throws when its signal aborts. After a cancel or a
 * time-out was requested, an error that `isCancellation` accepts counts as that cancel, and not as
 * a fault. So does an error that it caused. Dispose of the result to remove the rule.
 *
 * It holds in the thread that calls it, so call it in a worker's module too. A rule that throws
 * counts as false.
 *
 * @example
 * ```ts
 * import { registerCancellation } from 'taskloom';
 *
 * // PostgreSQL's code for a query that was canceled.
 * registerCancellation((error) => error instanceof Error && 'code' in error && error.code === '57014');
 * ```
 */
export function registerCancellation(isCancellation: (error: unknown) => boolean): Disposable {
  check('registerCancellation', 'isCancellation', isCancellation, rules.function);
  const rule = (error: unknown): boolean => {
    try {
      return isCancellation(error);
    } catch {
      return false;
    }
  };
  registered.add(rule);
  return { [Symbol.dispose]: () => void registered.delete(rule) };
}
