import { expose } from 'comlink';

expose({ echo: (input) => input });
