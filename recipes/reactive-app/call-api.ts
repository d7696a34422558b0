/** Calls the server in `server.ts`, and throws its message if it refuses. */
export async function callApi<Answer>(path: string, init: RequestInit): Promise<Answer> {
  const response = await fetch(`/api/${path}`, init);
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as Answer;
}
