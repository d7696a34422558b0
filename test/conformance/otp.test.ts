import { expect, it } from 'vitest';
import { programsIn } from './recordings.js';
import { recordedOtp, replayOtp } from './replay-otp.js';

it.each(programsIn('otp.jsonl', 'OTP_RECORDING'))('$name does what OTP did', async (program) => {
  expect(await replayOtp(program)).toEqual(recordedOtp(program));
});
