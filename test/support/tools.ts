import { join } from 'node:path';
import { ROOT, which } from './needs.js';

/** Where `.ci/install-tools` puts the outside programs that tests run. */
export const TOOLS = join(ROOT, '.ci/tools');

/** The path of such a program, there or on PATH, since it may be started without PATH. If it is missing, its name. */
export const tool = (name) => which(join(TOOLS, 'bin', name)) ?? which(name) ?? name;
