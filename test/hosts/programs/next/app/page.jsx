import { runLimited } from './limit.js';

export const dynamic = 'force-dynamic';

export default async function Page() {
  return <p>{await runLimited()}</p>;
}
