import type { ChildRef, ReceiveContext } from 'taskloom';

const JOBS_KEPT = 1000;

export type Job =
  { status: 'running' } | { status: 'done'; words: number } | { status: 'failed'; error: string };

interface Entries {
  jobs: Map<number, Job>;
  reading: number | undefined;
}

type Message =
  { type: 'job'; id: number; job: Job } | { type: 'reading'; reading: number } | { type: 'read' };

export type Ledger = ChildRef<Message, Entries, Entries>;

/** A mailbox actor: the one owner of what the service knows. */
export const ledgerChild = {
  name: 'ledger',
  init: (): Entries => ({ jobs: new Map(), reading: undefined }),
  receive(entries: Entries, message: Message, { reply }: ReceiveContext<Entries>): Entries | void {
    if (message.type === 'read') return reply(entries);
    if (message.type === 'reading') return { ...entries, reading: message.reading };
    entries.jobs.set(message.id, message.job);
    entries.jobs.delete(message.id - JOBS_KEPT);
  },
} as const;
