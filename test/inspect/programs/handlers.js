/** Says that it has begun, and keeps its worker until it is canceled. */
export function hold(_input, { report, signal }) {
  report('begun');
  return new Promise((resolve) => signal.addEventListener('abort', () => resolve()));
}
