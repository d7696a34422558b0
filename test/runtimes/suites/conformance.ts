import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { recordedOtp, replayOtp } from '../../conformance/replay-otp.js';
import { recordedTpl, replayTpl } from '../../conformance/replay-tpl.js';
import { given } from './given.js';

describe('the recordings', () => {
  it('of tasks replay with no difference', () => {
    expect(given.tpl.length).toBeGreaterThan(0);
    for (const program of given.tpl)
      expect(replayTpl(program), program.name).toEqual(recordedTpl(program));
  });

  it('of supervisors replay with no difference', async () => {
    expect(given.otp.length).toBeGreaterThan(0);
    await withVirtualTime(async (clock) => {
      for (const program of given.otp) {
        expect(await replayOtp(program, () => clock.advance(0)), program.name).toEqual(
          recordedOtp(program),
        );
      }
    });
  });
});
