import * as taskloom from 'taskloom';
import * as xstate from 'xstate';
import { runChecks } from '../../../checks.cjs';
import { runLimited } from '../limit.js';

export const GET = async () => new Response(await runLimited());
export const POST = async () => new Response(await runChecks(taskloom, xstate));
