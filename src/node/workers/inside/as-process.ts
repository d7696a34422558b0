import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { frameOf, FrameReader, Pipe } from '../links/frames.js';
import type { Reply, Request, Setup } from '../protocol.js';
import { Runner } from './runner.js';
import { startWatchdog } from './watchdog.js';

/** Resolves once the parent has sent the set-up, which is its first frame. */
export function joinAsProcess(): Promise<Runner> {
  const cancels = startWatchdog();
  return new Promise((resolve) => {
    let runner: Runner | undefined;
    const reader = new FrameReader<Setup | Request>((message) => {
      if (runner === undefined) resolve((runner = new Runner(message as Setup, cancels, { send })));
      else void runner.serve(message as Request);
    });
    new Socket({ fd: Pipe.Requests, writable: false })
      .on('data', (chunk: Buffer) => reader.push(chunk))
      // The parent has gone, which is the watchdog's business.
      .on('error', () => undefined);
  });
}

// A blocking write leaves a busy loop at once, and holds the handler to its parent's pace.
function send(reply: Reply): void {
  const frame = frameOf(reply);
  try {
    for (let sent = 0; sent < frame.length;) sent += writeSync(Pipe.Replies, frame, sent);
  } catch {
    // The parent has gone, and the watchdog is about to end this process.
  }
}
