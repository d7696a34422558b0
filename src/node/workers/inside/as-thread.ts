import { movableIn } from '../../../serialization/index.js';
import { Board } from '../board.js';
import type { ThreadData } from '../links/thread-link.js';
import { Said, type Request } from '../protocol.js';
import { Turns } from '../turns.js';
import { Cancels } from './cancels.js';
import { Runner } from './runner.js';

export function joinAsThread(data: ThreadData, threadId: number): Runner {
  const { port } = data;
  const turns = new Turns(data.turns);
  const board = new Board(data.board);
  const runner = new Runner(data, new Cancels(data.cancels, turns), {
    send(reply) {
      port.postMessage(reply, movableIn(reply[1]));
      if (reply[0] === Said.Progress) turns.progressSent();
    },
    claimNext(ended, next) {
      // After a cancel a kill may be on its way, and it must find no other call here.
      const ticket = turns.tryEnd(ended) ? board.claim(threadId) : undefined;
      if (ticket === undefined) return undefined;
      turns.begin(next);
      return { ticket, request: board.read(ticket) };
    },
  });
  port.on('message', (request: Request) => void runner.serve(request));
  return runner;
}
