import { useState, type ReactNode } from 'react';
import { useTask } from 'taskloom/react';
import { callApi } from './call-api.js';
import { Card, Status } from './card.js';

const MOST_SHOWN = 8;

export function Search(): ReactNode {
  const [query, setQuery] = useState('');
  const { status, result, error } = useTask(
    ({ signal }) => callApi<string[]>(`zones?${new URLSearchParams({ query })}`, { signal }),
    [query],
    { debounceMs: 100 },
  );

  return (
    <Card
      id="search"
      title="Search"
      uses="useTask"
      hint="Short queries are slower, so answers would cross. Each key cancels the last request."
    >
      <input
        type="search"
        aria-label="Time zone"
        placeholder="A time zone, such as Lisbon"
        value={query}
        onChange={(event) => setQuery(event.target.value)}
      />
      <ul className="matches" aria-busy={status === 'running'}>
        {result?.slice(0, MOST_SHOWN).map((zone) => (
          <li key={zone}>{zone}</li>
        ))}
      </ul>
      <Status status={status} error={error}>
        {status === 'ranToCompletion' ? `${result.length} found` : 'Searching…'}
      </Status>
    </Card>
  );
}
