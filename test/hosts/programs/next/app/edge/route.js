import { runLimited } from '../limit.js';

export const runtime = 'edge';
export const GET = async () => new Response(await runLimited());
