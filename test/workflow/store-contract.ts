// What every store must do. Each store's own test file calls `describeStoreContract`.
import { WorkflowClaimError, type WorkflowClaim, type WorkflowStore } from 'taskloom';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { aborted, thrownBy } from '../support/turns.js';

export interface StoreFixture {
  /** A store over this fixture's data, as another process would open it. It starts empty. */
  open(): WorkflowStore;
  /** Ends the present claim on `id` behind its owner's back, as the end of a lease does. */
  revoke?(id: string): unknown;
  close?(): unknown;
}

const ODD_IDS = [
  ...['', ' ', '.', '..', '../x', '..\\x', '/', 'a/b', 'a%2Fb', 'a\0b', 'a\nb'],
  ...['order', 'Order', 'ORDER', 'order.', 'order ', 'order.json', 'order:lease', '{order}', '*'],
  ...['CON', '__proto__', 'constructor', '\u00e9', 'e\u0301', '\ud800', '\ud801', '\ufffd', '😀'],
  ...['x'.repeat(1000), `${'x'.repeat(999)}y`],
];

/** `losesClaims` adds the cases that need the fixture's `revoke`. */
export function describeStoreContract(
  name: string,
  createFixture: () => StoreFixture | Promise<StoreFixture>,
  { losesClaims = false } = {},
) {
  describe(`${name} keeps the store contract`, () => {
    let fixture: StoreFixture;
    const claims: WorkflowClaim[] = [];

    async function claim(id: string) {
      const made = await fixture.open().claim(id);
      claims.push(made);
      return made;
    }

    async function write(id: string, record: string) {
      await using owner = await claim(id);
      await owner.save(record);
    }

    async function read(id: string) {
      await using owner = await claim(id);
      return owner.record;
    }

    async function expectRefusal(work: Promise<unknown>, id: string, reason: string) {
      const error = await thrownBy(work);
      expect(error).toBeInstanceOf(WorkflowClaimError);
      expect(error).toMatchObject({ id, reason });
    }

    beforeEach(async () => {
      fixture = await createFixture();
    });

    afterEach(async () => {
      for (const each of claims.splice(0)) await each.release();
      await fixture.close?.();
    });

    it('has no record for a new id, even after a claim that saved nothing', async () => {
      expect(await read('a')).toBeUndefined();
      expect(await read('a')).toBeUndefined();
    });

    it('gives the next owner the last record saved', async () => {
      const owner = await claim('a');
      await owner.save('the first, which is longer');
      await owner.save('the second');
      await owner.release();
      expect(await read('a')).toBe('the second');
    });

    it('keeps any well-formed text as it is', async () => {
      for (const record of ['', '\ufeff"é😀"\r\n\0', 'é'.repeat(1_000_000)]) {
        await write('a', record);
        expect((await read('a')) === record).toBe(true);
      }
    });

    it('keeps every string apart as an id', async () => {
      const owners = await Promise.all(ODD_IDS.map(claim));
      await Promise.all(owners.map((owner, index) => owner.save(`record ${index}`)));
      await Promise.all(owners.map((owner) => owner.release()));
      expect(await Promise.all(ODD_IDS.map(read))).toEqual(ODD_IDS.map((_, at) => `record ${at}`));
    });

    it('refuses an id that has a live owner, and leaves that owner alone', async () => {
      const owner = await claim('a');
      await expectRefusal(claim('a'), 'a', 'taken');
      await owner.save('still mine');
      expect(owner.lost?.aborted ?? false).toBe(false);
    });

    it('gives an id to exactly one of those who ask together', async () => {
      const attempts = await Promise.allSettled(Array.from({ length: 12 }, () => claim('a')));
      const refusals = attempts.filter((attempt) => attempt.status === 'rejected');
      expect(refusals.map(({ reason }) => reason.reason)).toEqual(Array(11).fill('taken'));
    });

    it('lets a former owner neither write, remove nor release', async () => {
      const former = await claim('a');
      await former.release();
      await expectRefusal(former.save('late'), 'a', 'lost');
      const owner = await claim('a');
      await owner.save('new');
      await expectRefusal(former.save('late'), 'a', 'lost');
      await expectRefusal(former.remove(), 'a', 'lost');
      await former.release();
      await expectRefusal(claim('a'), 'a', 'taken');
      await owner.release();
      expect(await read('a')).toBe('new');
    });

    it('removes one record and keeps the claim', async () => {
      await write('a', 'gone');
      await write('b', 'kept');
      const owner = await claim('a');
      await owner.remove();
      await owner.remove();
      await expectRefusal(claim('a'), 'a', 'taken');
      await owner.release();
      expect([await read('a'), await read('b')]).toEqual([undefined, 'kept']);
    });

    if (!losesClaims) return;

    it('fences off an owner whose claim was taken over, and tells it', async () => {
      const former = await claim('a');
      await former.save('before');
      await fixture.revoke('a');
      const owner = await claim('a');
      expect(owner.record).toBe('before');
      await expectRefusal(former.save('late'), 'a', 'lost');
      await expectRefusal(former.remove(), 'a', 'lost');
      await aborted(former.lost);
      expect(former.lost.reason).toBeInstanceOf(WorkflowClaimError);
      await former.release();
      await expectRefusal(claim('a'), 'a', 'taken');
      await owner.release();
      expect(await read('a')).toBe('before');
    });
  });
}
