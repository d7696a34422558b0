/** As `instanceof`, for a value that was thrown: on a revoked proxy, the operator itself throws. */
export function isInstance<T>(
  value: unknown,
  type: abstract new (...args: never[]) => T,
): value is T {
  try {
    return value instanceof type;
  } catch {
    return false;
  }
}
