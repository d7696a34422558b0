import type { ReactNode } from 'react';
import { useTaskRunner } from 'taskloom/react';
import { callApi } from './call-api.js';
import { Card, Status } from './card.js';

export function Autosave(): ReactNode {
  const { run, status, result, error } = useTaskRunner(
    (body: string, { signal }) => callApi<string>('draft', { method: 'PUT', body, signal }),
    { policy: 'latest', debounceMs: 200, retry: { attempts: 3, backoff: { initialMs: 300 } } },
  );

  return (
    <Card
      id="autosave"
      title="Autosave"
      uses="latest"
      hint="Saves never overlap, and the last thing that you type is always saved."
    >
      <textarea
        aria-label="Draft"
        placeholder="Write something"
        onChange={(event) => run(event.target.value)}
      />
      <blockquote>
        <span className="hint">On the server:</span> <span id="saved">{result}</span>
      </blockquote>
      <Status status={status} error={error}>
        {status === 'running' ? 'Saving…' : status === 'ranToCompletion' ? 'Saved' : 'No changes'}
      </Status>
    </Card>
  );
}
