import { useState, type ReactNode } from 'react';
import { useTaskRunner } from 'taskloom/react';
import { callApi } from './call-api.js';
import { Card, Status } from './card.js';

export function Order(): ReactNode {
  const [item, setItem] = useState('A pot of tea');
  const [clicks, setClicks] = useState(0);
  const { run, status, result, error } = useTaskRunner(
    (body: string, { signal }) => callApi<number>('orders', { method: 'POST', body, signal }),
    { policy: 'exhaust' },
  );

  return (
    <Card
      id="order"
      title="Submit"
      uses="exhaust"
      hint="The button is never disabled, yet a double click places one order. An empty one fails."
    >
      <form
        onSubmit={(event) => {
          event.preventDefault();
          setClicks(clicks + 1);
          run(item);
        }}
      >
        <input aria-label="Item" value={item} onChange={(event) => setItem(event.target.value)} />
        <button>Order</button>
      </form>
      <dl>
        <div>
          <dt>Clicks</dt>
          <dd>{clicks}</dd>
        </div>
        <div>
          <dt>Orders on the server</dt>
          <dd>{result ?? '–'}</dd>
        </div>
      </dl>
      <Status status={status} error={error}>
        {status === 'running' ? 'Ordering…' : status === 'ranToCompletion' ? 'Ordered' : 'Ready'}
      </Status>
    </Card>
  );
}
