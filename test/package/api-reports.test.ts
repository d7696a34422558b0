// The reports in the folder api are the public API. After a change on purpose, run: npm test -- -u
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { describeWithPackages } from '../support/programs.js';
import { root } from '../support/types.js';

const folder = mkdtempSync(join(tmpdir(), 'taskloom-api-'));
afterAll(() => rmSync(folder, { recursive: true }));

function reportOf(entry: string) {
  const load = createRequire(join(root, 'test/tools/package.json'));
  const { Extractor, ExtractorConfig } = load('@microsoft/api-extractor');
  const file = join(root, `dist/${entry}.d.ts`);
  const compilerOptions = {
    module: 'nodenext',
    target: 'es2022',
    strict: true,
    types: ['node'],
    skipLibCheck: true,
  };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(root, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: file,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [file] } },
      apiReport: {
        enabled: true,
        reportFileName: entry,
        reportFolder: folder,
        reportTempFolder: join(folder, 'new'),
        includeForgottenExports: entry === 'index',
      },
    },
  });
  Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => (message.handled = true),
  });
  return readFileSync(join(folder, `${entry}.api.md`), 'utf8');
}

describeWithPackages('tools', 'the API reports', () => {
  it.each(['index', ...Object.keys(manifest.typesVersions['*'])])(
    'the API of %s is as reported, and each export is documented',
    { timeout: 180_000 },
    async (entry) => {
      const report = reportOf(entry);
      expect(report.match(/@public \(undocumented\)\nexport .*/g)).toBeNull();
      await expect(report).toMatchFileSnapshot(join(root, `test/package/api/${entry}.api.md`));
    },
  );
});
