import { startDemo } from '../demo/index.js';
import { EXIT_CODES, parsePort, waitForStopSignal } from './command.js';

const DEFAULT_DEMO_PORT = '3000';

export async function run({ port = DEFAULT_DEMO_PORT }: { port?: string }): Promise<number> {
  const stopped = waitForStopSignal();
  const demo = await startDemo(parsePort(port));

  const usesOtherPort = Number(port) !== 0 && Number(new URL(demo.url).port || 80) !== Number(port);
  process.stdout.write(
    `${usesOtherPort ? `Port ${port} is not free, so the demo took another.\n` : ''}The demo is running. Open\n\n` +
      `    ${demo.url}/\n\nand choose "Log in with wallet". Ctrl+C stops it and forgets its keys.\n`,
  );

  await stopped;
  await demo.close();
  return EXIT_CODES.done;
}
