// What hosting must do on every store. Each store's own test file calls `describeHostingContract`.
import { describe } from 'vitest';
import { worldOf } from '../support.js';
import { clientCases } from './client.js';
import { eventCases } from './events.js';
import { lifecycleCases } from './lifecycle.js';
import { versionCases } from './versions.js';

/** `createDatabase` makes an empty database, and returns what opens a store on it. */
export function describeHostingContract(name: string, createDatabase: () => () => unknown) {
  describe(`${name} keeps the hosting contract`, () => {
    for (const cases of [clientCases, eventCases, lifecycleCases, versionCases]) {
      cases(() => worldOf(createDatabase()));
    }
  });
}
