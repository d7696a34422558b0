export interface EmbeddedWorker {
  /** `worker/main.ts` and all that it imports, as the body of a function that takes `require`. */
  readonly code: string;
  /** The first line of the same build's worker file. */
  readonly firstLine: string;
}

/** The build replaces this file. See `tsup.config.ts`. */
export const embeddedWorker: EmbeddedWorker | undefined = undefined;
