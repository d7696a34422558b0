import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { CancelInbox, type Cancel, type SharedWorkerState } from '../../../pool/index.js';

/** An inbox for the cancels that arrive on a port. A loop that never yields can read them too. */
export function cancelInboxOn(port: MessagePort, state: SharedWorkerState): CancelInbox {
  const inbox = new CancelInbox({
    state,
    readLatest() {
      let latest: Cancel | undefined;
      for (let next; (next = receiveMessageOnPort(port));) latest = next.message;
      return latest;
    },
  });
  port.on('message', (cancel: Cancel) => inbox.receive(cancel));
  return inbox;
}
