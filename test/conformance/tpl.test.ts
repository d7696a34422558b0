import { expect, it } from 'vitest';
import { programsIn } from './recordings.js';
import { recordedTpl, replayTpl } from './replay-tpl.js';

it.each(programsIn('tpl.jsonl', 'TPL_RECORDING'))('$name does what .NET did', (program) => {
  expect(replayTpl(program)).toEqual(recordedTpl(program));
});
