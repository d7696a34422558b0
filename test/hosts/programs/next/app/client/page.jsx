'use client';
import { Task } from 'taskloom';
import { useTask } from 'taskloom/react';

export default function Page() {
  const { status, result } = useTask(() => Task.delay(5).then(() => 'loaded'), []);
  return <p>{result ?? status}</p>;
}
