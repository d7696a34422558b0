// Lists the broken links of a site. With no URL it checks a demo site of its own.
//
//   node --import tsx recipes/crawl-site/main.ts [URL]
import { parseArgs } from 'node:util';
import type { PipelineProgress } from 'taskloom';
import { shutdownSignal } from 'taskloom/node';
import { crawl, type Limits } from './crawl.js';
import { serveDemoSite } from './demo-site.js';
import { resolve } from './parse.js';
import { SiteMap } from './site-map.js';

const USAGE = `Usage: crawl-site [URL] [--rate=10] [--fetches=4] [--parsers=2] [--max-urls=10000]
--rate is requests a second. The exit code is 1 if URL's site has a broken link.`;

interface Settings extends Limits {
  readonly start: string | undefined;
  readonly mostUrls: number;
}

function readSettings(): Settings {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      rate: { type: 'string', default: '10' },
      fetches: { type: 'string', default: '4' },
      parsers: { type: 'string', default: '2' },
      'max-urls': { type: 'string', default: '10000' },
    },
  });
  const count = (name: keyof typeof values): number => {
    if (/^[1-9]\d{0,8}$/.test(values[name])) return Number(values[name]);
    throw new RangeError(`--${name} must be a whole number, 1 or more, but got ${values[name]}.`);
  };
  const [url, ...extra] = positionals;
  if (
    extra.length > 0 ||
    (url !== undefined && !(/^https?:\/\//i.test(url) && URL.canParse(url)))
  ) {
    throw new TypeError(`Expected one http or https address, but got ${positionals.join(' ')}.`);
  }
  return {
    start: url && resolve(url, url),
    mostUrls: count('max-urls'),
    fetches: count('fetches'),
    parsers: count('parsers'),
    rate: { limit: count('rate'), intervalMs: 1000 },
  };
}

/** A page's text could hold characters that control a terminal. */
function plain(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, encodeURIComponent);
}

/** Prints the broken links, and gives the exit code. */
async function check(start: string, settings: Settings): Promise<number> {
  const signal = shutdownSignal();
  const map = new SiteMap(start, settings.mostUrls);
  const { isTTY } = process.stderr;
  let checked = 0;
  let shownAt = -Infinity;

  function onProgress({ stages: [visits] }: PipelineProgress): void {
    checked = visits === undefined ? 0 : visits.completed + visits.failed;
    if (performance.now() - shownAt < (isTTY ? 100 : 2000)) return;
    shownAt = performance.now();
    process.stderr.write(`Checked ${checked} of ${map.size} so far${isTTY ? '\r' : '\n'}`);
  }

  await crawl(start, map, { ...settings, signal, onProgress }).catch((error: unknown) => {
    if (!signal.aborted) throw error;
  });
  if (isTTY) process.stderr.write('\x1b[K');
  const broken = map.broken();
  for (const { url, problem, pages } of broken) {
    console.log(plain(`${url}: ${problem}`));
    for (const page of pages) console.log(`  linked from ${page}`);
  }
  console.error(`Checked ${checked}, and found ${broken.length} broken.`);
  if (map.isPartial) console.error('There are more addresses. Raise --max-urls to check them.');
  if (signal.aborted) return 130;
  return broken.length > 0 ? 1 : 0;
}

async function checkDemoSite(settings: Settings): Promise<number> {
  // A server counts arrivals, not starts. Those in flight can be late, so a rate needs that margin.
  const quota = { ...settings.rate, limit: settings.rate.limit + settings.fetches };
  await using site = await serveDemoSite(quota);
  const code = await check(site.url, settings);
  const over = site.log.filter(({ status }) => status === 429).length;
  console.error(
    `The server logged ${site.log.length} requests, and ${over} over its quota of ${quota.limit} a second.`,
  );
  // Its links are broken on purpose.
  return code === 130 ? code : Math.sign(over);
}

let settings: Settings;
try {
  settings = readSettings();
} catch (error) {
  console.error(`crawl-site: ${plain((error as Error).message)}\n${USAGE}`);
  process.exit(2);
}
process.exitCode = await (settings.start === undefined
  ? checkDemoSite(settings)
  : check(settings.start, settings));
