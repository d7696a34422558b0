const SPECIMEN: symbol = Symbol('specimen');

/**
 * Keeps one instance of a class alive. Once a collection finds none, V8 forgets the class's shape and
 * throws away the optimised code that knew it, so each burst of tasks would start cold.
 */
export function keepShapeOf(specimen: object): void {
  Object.defineProperty(specimen.constructor, SPECIMEN, { value: specimen });
}
