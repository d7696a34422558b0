import { useState, type ReactNode } from 'react';
import type { Task, TaskContext } from 'taskloom';
import { useTaskRunner, useTaskState } from 'taskloom/react';
import { callApi } from './call-api.js';
import { Card, Status } from './card.js';

const PART_BYTES = 64 * 1024;
const SAMPLE_PARTS = {
  'beach.jpg': 24,
  'notes.txt': 10,
  'talk.mp4': 48,
  'map.pdf': 18,
  'song.ogg': 30,
};

interface Upload {
  name: string;
  task: Task<void, number>;
}

async function upload(file: File, { signal, report }: TaskContext<number>): Promise<void> {
  const path = `parts?${new URLSearchParams({ name: file.name })}`;
  for (let sent = 0; sent < file.size; sent += PART_BYTES) {
    report(sent / file.size);
    await callApi(path, { method: 'PUT', body: file.slice(sent, sent + PART_BYTES), signal });
  }
  report(1);
}

function sampleFiles(): File[] {
  return Object.entries(SAMPLE_PARTS).map(
    ([name, parts]) => new File([new Uint8Array(parts * PART_BYTES)], name),
  );
}

export function Uploads(): ReactNode {
  const [uploads, setUploads] = useState<Upload[]>([]);
  const { run, cancel, running, queued } = useTaskRunner(upload, {
    policy: 'merge',
    concurrency: 3,
  });

  function add(files: File[]): void {
    setUploads([...uploads, ...files.map((file) => ({ name: file.name, task: run(file) }))]);
  }

  return (
    <Card
      id="uploads"
      title="Uploads"
      uses="merge, concurrency: 3"
      hint="Three go at once, and each row watches its own task. The server keeps nothing."
    >
      <div className="row">
        <button onClick={() => add(sampleFiles())}>Add samples</button>
        <label className="button secondary">
          Choose files
          <input
            type="file"
            multiple
            onChange={({ target }) => {
              add([...(target.files ?? [])]);
              target.value = '';
            }}
          />
        </label>
        <button className="secondary" disabled={running === 0} onClick={() => cancel()}>
          Cancel all
        </button>
      </div>
      <ul className="uploads">
        {uploads.map((each) => (
          <UploadRow key={each.task.id} {...each} />
        ))}
      </ul>
      <Status status={running > 0 ? 'running' : 'idle'}>
        {running} uploading, {queued} waiting
      </Status>
    </Card>
  );
}

function UploadRow({ name, task }: Upload): ReactNode {
  const { status, queued, progress = 0, error } = useTaskState(task);
  const going = queued > 0 ? 'Waiting' : `${Math.round(progress * 100)}%`;
  return (
    <li>
      <span className="name">{name}</span>
      <progress aria-label={name} value={progress} />
      <Status status={queued > 0 ? 'idle' : status} error={error}>
        {status === 'running' ? going : status === 'canceled' ? 'Canceled' : 'Done'}
      </Status>
      <button
        className="secondary"
        aria-label={`Cancel ${name}`}
        disabled={status !== 'running'}
        onClick={() => task.cancel()}
      >
        ×
      </button>
    </li>
  );
}
