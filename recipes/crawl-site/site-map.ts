interface Entry {
  /** The pages that link here. */
  readonly pages: string[];
  problem?: string;
  redirect?: string;
}

export interface BrokenLink {
  readonly url: string;
  readonly problem: string;
  readonly pages: readonly string[];
}

/** Every address that has been met, and what came of it. */
export class SiteMap {
  /** Some address was left unchecked because of the limit. */
  isPartial = false;
  readonly #entries = new Map<string, Entry>();

  constructor(
    private readonly start: string,
    private readonly mostUrls: number,
  ) {
    this.#entries.set(start, { pages: [] });
  }

  get size(): number {
    return this.#entries.size;
  }

  /** Notes a link, and says whether its address is still to be fetched. */
  add(url: string, page?: string): boolean {
    const known = this.#entries.get(url);
    if (known !== undefined) {
      if (page !== undefined) known.pages.push(page);
      return false;
    }
    const isValid = URL.canParse(url);
    if (isValid && !/^https?:/.test(url)) return false;
    this.isPartial ||= this.size >= this.mostUrls;
    if (this.isPartial) return false;
    const pages = page === undefined ? [] : [page];
    this.#entries.set(url, isValid ? { pages } : { pages, problem: 'not a valid address' });
    return isValid;
  }

  note(url: string, outcome: { problem: string } | { redirect: string }): void {
    Object.assign(this.#entries.get(url) as Entry, outcome);
  }

  /** The links that lead nowhere, directly or through redirects, in order of address. */
  broken(): BrokenLink[] {
    return [...this.#entries]
      .filter(([url, { pages }]) => pages.length > 0 || url === this.start)
      .flatMap(([url, { pages }]) => {
        const problem = this.#problemBehind(url);
        return problem === undefined ? [] : [{ url, problem, pages: [...pages].sort() }];
      })
      .sort((a, b) => (a.url < b.url ? -1 : 1));
  }

  #problemBehind(url: string): string | undefined {
    const passed = new Set<string>();
    for (let at = url; !passed.has(at);) {
      passed.add(at);
      const { problem, redirect } = this.#entries.get(at) ?? {};
      if (redirect === undefined) return at === url ? problem : problem && `${problem} at ${at}`;
      at = redirect;
    }
    return 'redirect loop';
  }
}
