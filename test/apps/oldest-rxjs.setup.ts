import * as rx from 'rxjs';
import { expect } from 'vitest';

// Later versions have this operator, so it shows whether the alias has taken effect.
expect(Object.keys(rx)).not.toContain('onErrorResumeNextWith');
