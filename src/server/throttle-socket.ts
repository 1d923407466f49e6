import type { Socket } from 'node:net';

const MAX_SOCKET_BYTES_PER_TICK = 8 * 1024;

const throttledSockets = new WeakSet<Socket>();

function installSocketReadThrottle(socket: Socket): void {
  // Wait for a paused socket to resume: while Node.js's HTTP parser reads the socket directly, only the HTTP server can
  // resume it.
  if (socket.isPaused()) return void socket.once('resume', () => installSocketReadThrottle(socket));

  const parsers = socket.listeners('data') as ((bytes: Buffer) => void)[];
  let parsedThisTick = false;
  let shouldResume = true;
  socket.on('data', (bytes: Buffer) => {
    if (socket.destroyed) return;
    const byteBudget = parsedThisTick ? 0 : MAX_SOCKET_BYTES_PER_TICK;
    if (!parsedThisTick) {
      parsedThisTick = true;
      for (const parse of parsers) parse(bytes.subarray(0, byteBudget));
      setImmediate(() => {
        parsedThisTick = false;
        if (shouldResume) socket.resume();
      });
    }
    // Remember whether the HTTP server paused the socket. It does so when responses queue up, and throws if data
    // arrives before it has resumed the socket itself.
    shouldResume = !socket.isPaused();
    socket.pause();
    if (bytes.length > byteBudget) socket.unshift(bytes.subarray(byteBudget));
  });
  for (const parse of parsers) socket.off('data', parse);
}

/**
 * Limits how many bytes of a socket the HTTP parser gets per event-loop iteration, so that one chunked body cannot
 * starve other connections. Each chunk emits an event, and Node.js otherwise parses up to 2 MB of a socket at once.
 */
export function throttleSocketReads(socket: Socket): void {
  if (throttledSockets.has(socket)) return;
  throttledSockets.add(socket);
  installSocketReadThrottle(socket);
}
