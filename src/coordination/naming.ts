import { quote, rules, type OptionRules } from '../core/index.js';

/** What every coordination type takes. */
export interface CoordinationOptions {
  /** Shown in errors and the inspector. */
  name?: string | undefined;
}

export const namingRules: OptionRules<CoordinationOptions> = { name: rules.string };

/** A noun phrase for messages, such as `a channel` or `the channel "jobs"`. */
export function nounFor(kind: string, name: string | undefined): string {
  return name === undefined ? `a ${kind}` : `the ${kind} ${quote(name)}`;
}
