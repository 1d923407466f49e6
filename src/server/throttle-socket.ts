import type { Socket } from 'node:net';

const BYTES_PER_TICK = 8 * 1024;

const throttledSockets = new WeakSet<Socket>();

function installThrottle(socket: Socket): void {
  // While the server's parser still reads the socket directly, only the server can start it again.
  if (socket.isPaused()) return void socket.once('resume', () => installThrottle(socket));

  const parsers = socket.listeners('data') as ((bytes: Buffer) => void)[];
  let hadTurn = false;
  let wanted = true;
  socket.on('data', (bytes: Buffer) => {
    if (socket.destroyed) return;
    const taken = hadTurn ? 0 : BYTES_PER_TICK;
    if (!hadTurn) {
      hadTurn = true;
      for (const parse of parsers) parse(bytes.subarray(0, taken));
      setImmediate(() => {
        hadTurn = false;
        if (wanted) socket.resume();
      });
    }
    // The server pauses a socket whose answers pile up, and throws if data comes before it has resumed it.
    wanted = !socket.isPaused();
    socket.pause();
    if (bytes.length > taken) socket.unshift(bytes.subarray(taken));
  });
  for (const parse of parsers) socket.off('data', parse);
}

/**
 * Each chunk of a chunked body is an event, and Node.js parses up to 2 MB of a socket in one go. From here on, the HTTP
 * server gets a little of this socket in each turn of the event loop, and others are served in between.
 */
export function throttleSocket(socket: Socket): void {
  if (throttledSockets.has(socket)) return;
  throttledSockets.add(socket);
  installThrottle(socket);
}
