import * as taskloom from 'taskloom';
import * as xstate from 'xstate';
import { runChecks } from '../checks.cjs';

export const config = { matcher: '/middleware' };

export async function middleware() {
  return new Response(await runChecks(taskloom, xstate));
}
