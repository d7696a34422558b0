import { postNextTurn } from '../../core/index.js';
import type { PipelineProgress, StageProgress } from '../types.js';

/** A stage's live counts. */
export type Counts = { -readonly [Key in keyof StageProgress]: StageProgress[Key] };

/** Reports the stages' counts at most once a turn of the event loop, so an item costs no report. */
export class Progress {
  /** A set, as merged branches share the stages before their fork. */
  readonly stages = new Set<Counts>();
  private due = false;

  constructor(private readonly report: (progress: PipelineProgress) => void) {}

  add(name: string): Counts {
    const counts = { name, waiting: 0, running: 0, completed: 0, failed: 0, retried: 0 };
    this.stages.add(counts);
    return counts;
  }

  changed(): void {
    if (this.due) return;
    this.due = true;
    postNextTurn(flush, this);
  }

  flush(): void {
    this.due = false;
    this.report({ stages: [...this.stages].map((counts) => ({ ...counts })) });
  }
}

function flush(progress: Progress): void {
  progress.flush();
}
