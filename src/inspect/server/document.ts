/**
 * A page's fixed parts, which hold no data. The script fetches that, and shows it with
 * `textContent`: the policy makes the browser refuse `innerHTML`, so users' text stays text.
 */
export interface Page {
  readonly title: string;
  readonly style: string;
  readonly body: string;
  readonly script: string;
}

/**
 * A script that calls `main(parts)`. The functions go in as source text, so they may use nothing
 * from outside themselves. That needs no file beside the code, and so survives users' bundlers.
 */
export function scriptOf<Part>(main: (parts: Part[]) => unknown, parts: Part[] = []): string {
  return `${nameHelperStub()}(${String(main)})([${parts.join(',')}]);`;
}

/** The page as HTML, and the content security policy that lets nothing else run in it. */
export function buildDocument(
  { title, style, body, script }: Page,
  sha256: (text: string) => string,
): { html: string; policy: string } {
  return {
    html: `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${style}</style>
${body}
<script type="module">${script}</script>
</html>`,
    policy: [
      "default-src 'none'",
      `script-src 'sha256-${sha256(script)}'`,
      `style-src 'sha256-${sha256(style)}'`,
      "connect-src 'self'",
      "base-uri 'none'",
      "form-action 'none'",
      "frame-ancestors 'none'",
      "require-trusted-types-for 'script'",
    ].join('; '),
  };
}

/** A bundler that keeps names wraps inner functions in a helper, which the page would lack. */
function nameHelperStub(): string {
  const sample = (): unknown => {
    const inner = (): number => 0;
    return inner;
  };
  const [, helper] = /([\w$]+)\(\(\)\s*=>/.exec(String(sample)) ?? [];
  return helper === undefined ? '' : `const ${helper} = (named) => named;\n`;
}
