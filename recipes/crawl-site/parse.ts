// The handlers of the worker pool that parses pages.
import { parse, type DefaultTreeAdapterTypes as Html } from 'parse5';

const LINK_ATTRIBUTES = new Map([
  ...['a', 'area', 'link'].map((tag) => [tag, 'href'] as const),
  ...['img', 'script', 'iframe', 'source', 'audio', 'video'].map((tag) => [tag, 'src'] as const),
]);
/** These name a host to connect to early, not a page. */
const HINTS = /\b(preconnect|dns-prefetch)\b/i;

/** An address without its fragment. Text that is no address is kept, to be reported. */
export function resolve(reference: string, base: string): string {
  if (!URL.canParse(reference, base)) return reference;
  const url = new URL(reference, base);
  url.hash = '';
  return url.href;
}

/** Every address that a page links to or embeds, each once. */
export function linksIn({ html, url }: { html: string; url: string }): string[] {
  const references: string[] = [];
  let base: string | undefined;
  const ahead: Html.Node[] = [parse(html)];
  for (let node = ahead.pop(); node !== undefined; node = ahead.pop()) {
    if ('childNodes' in node) for (const child of node.childNodes.reverse()) ahead.push(child);
    if (!('attrs' in node)) continue;
    const attributes = new Map(node.attrs.map(({ name, value }) => [name, value]));
    if (node.tagName === 'base') base ??= attributes.get('href');
    const reference = attributes.get(LINK_ATTRIBUTES.get(node.tagName) ?? '');
    if (reference !== undefined && !HINTS.test(attributes.get('rel') ?? ''))
      references.push(reference);
  }
  const from = base !== undefined && URL.canParse(base, url) ? resolve(base, url) : url;
  return [...new Set(references.map((reference) => resolve(reference, from)))];
}
